"""The percent formats of a workbook, which calamine does not report."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from data_loaders.cells.percentages import Percentages

_BUILT_IN = ("9", "10")  # 0% and 0.00%
# A percent sign that is quoted, escaped or only padding leaves the number as it is.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_NUMBER = rb"(-?\d*\.?\d+(?:[eE][-+]?\d+)?)"
_XLSX_CELL = re.compile(
    rb"<(?:\w+:)?c(\s[^<>]*)?(?<!/)>\s*"
    rb"(?:<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*)?<(?:\w+:)?v>" + _NUMBER + rb"<"
)
_STYLE = re.compile(rb"""\ss=["'](\d+)""")
_TYPE_OF_NO_NUMBER = re.compile(rb"""\st=["'][^n]""")
_ODS_CELL = re.compile(rb"""<[^<>]*value-type=["']percentage["'][^<>]*>""")
_ODS_VALUE = re.compile(rb"""office:value=["']""" + _NUMBER)


def percentages_in(data: bytes) -> Percentages:
    """Find the numbers that have a percent format. Those of .xls and .xlsb files are hidden."""
    if not data.startswith(b"PK"):
        return Percentages(are_hidden=True)
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    if "content.xml" in names:
        cells = _ODS_CELL.findall(archive.read("content.xml"))
        return Percentages(frozenset(map(float, _ODS_VALUE.findall(b"".join(cells)))))
    styles = next((name for name in names if name.lower().endswith("styles.xml")), None)
    if styles is None:
        return Percentages(are_hidden=any(name.endswith("styles.bin") for name in names))
    try:
        percent = _percent_styles(ElementTree.fromstring(archive.read(styles)))
    except ElementTree.ParseError:
        return Percentages(are_hidden=True)
    return Percentages(frozenset(_numbers_in_styles(archive, percent) if percent else ()))


def _percent_styles(styles: ElementTree.Element) -> set[int]:
    """Return the positions of the cell styles that show a number times 100."""
    is_percent: dict[str | None, bool] = dict.fromkeys(_BUILT_IN, True)
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        is_percent[each.get("numFmtId")] = "%" in _LITERAL.sub("", each.get("formatCode", ""))
    cell_styles = styles.iterfind("{*}cellXfs/{*}xf")
    return {at for at, style in enumerate(cell_styles) if is_percent.get(style.get("numFmtId"))}


def _numbers_in_styles(archive: zipfile.ZipFile, styles: set[int]) -> Iterator[float]:
    for name in archive.namelist():
        if not re.search(r"worksheets/[^/]*\.xml$", name):
            continue
        for cell in _XLSX_CELL.finditer(archive.read(name)):
            attributes = cell[1] or b""
            style = _STYLE.search(attributes)
            has_format = (int(style[1]) if style else 0) in styles
            if has_format and not _TYPE_OF_NO_NUMBER.search(attributes):
                yield float(cell[2])
