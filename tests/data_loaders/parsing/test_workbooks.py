import io
import zipfile

from data_loaders.parsing.sources import Source
from data_loaders.parsing.workbooks import sheet_grids

CONTENT = """<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x"
xmlns:calcext="c"><office:body><office:spreadsheet><table:table table:name="One"><table:table-row>
<table:table-cell office:value-type="float" office:value="2"/>
<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value=""
calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>
</table:table-row></table:table></office:spreadsheet></office:body></office:document-content>"""


def test_an_error_in_an_opendocument_sheet_keeps_its_text():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", CONTENT.replace(">\n", ">"))
    grids = sheet_grids(Source("book.ods", "book", data.getvalue()), None)
    assert grids["One"].row(0) == ["2", "#DIV/0!"]
