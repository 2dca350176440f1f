"""The encoding of a text file."""

import codecs
import io
import re
from itertools import islice

import charset_normalizer

from data_loaders.cells import vocabulary
from data_loaders.errors import DataError
from data_loaders.parsing.sources import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = ("gb18030", "cp1252", "cp932", "cp949", "cp950", "cp1251", "cp1250")
_HEADERS = vocabulary.FIELDS.union(vocabulary.DATE, vocabulary.TICKER)


def encoding_of(source: Source, stated: str | None) -> tuple[str, bool]:
    """An encoding that decodes the whole file, and whether it is certain."""
    data = source.data
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if known := marked or stated or _unmarked_utf16(data[:4096]):
        if not _decodes(data, known):
            remedy = "Save it again as UTF-8" if marked else "Give its encoding with --encoding"
            raise DataError(f"{source.name} is not {known} text. {remedy}.")
        return known, True
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", data[:4096].rstrip(b"\0"))) > 2:
        raise DataError(f"{source.name} is not text, a workbook or Parquet. Export it as CSV.")
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8", True

    # A legacy code page. Only words outside ASCII tell one from another.
    cells = (match[0] for match in re.finditer(rb"[^,;\t\r\n\"]+", data[: 2**20]))
    words = list(islice(dict.fromkeys(cell for cell in cells if not cell.isascii()), 500))
    possible = [name for name in _LEGACY if _decodes(data, name)]
    if not possible:
        raise DataError(f"The encoding of {source.name} is unknown. Give it with --encoding.")
    for name in possible:
        if any(vocabulary.key(word.decode(name, "replace")) in _HEADERS for word in words):
            return name, True
    return _guess(b" ".join(words), possible), False


def _guess(sample: bytes, possible: list[str]) -> str:
    """Return the likeliest of the possible encodings.

    A few names are too little for statistics, so the two commonest cases go by their shape.
    """
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if "cp1252" in possible and all(len(run) <= 2 for run in runs):
        return "cp1252"
    if "gb18030" in possible and _decodes(sample, "gb2312"):
        return "gb18030"
    best = charset_normalizer.from_bytes(sample, cp_isolation=possible).best()
    return best.encoding if best else possible[0]


def _unmarked_utf16(head: bytes) -> str | None:
    """Return the encoding of UTF-16 text that has no byte order mark, or None for other text.

    Digits in UTF-16 have a zero in every other byte.
    """
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        text = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
        while text.read(2**22):
            pass
    except LookupError:
        raise DataError(f"--encoding {encoding} is unknown. Try utf-8, gbk or cp1252.") from None
    except UnicodeError:
        return False
    return True


def is_unicode(data: bytes) -> bool:
    """Whether some bytes are Unicode text, and not text in a code page.

    Text in a code page is all but never valid UTF-8, and has no zeros as UTF-16 does.
    """
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return b"\0" in data.rstrip(b"\0")
    return True
