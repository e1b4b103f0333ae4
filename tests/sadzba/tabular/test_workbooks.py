"""A workbook's cells read the same however they are stored, and what it expands to is limited."""

import io
import random
import re
import zipfile
from datetime import date, datetime, time

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from sadzba.common.errors import InputError
from sadzba.tabular import limits, parquet, xlsx, xlsx_calamine
from sadzba.tabular.cells import NUMBER_MARK
from sadzba.tabular.sheets import read_sheets
from sadzba.tabular.workbooks import read_workbook

# A value, its number format, and the text that it means.
CELLS = [
    ("Žilina & <syn> 'a'", "General", "Žilina & <syn> 'a'"),
    ('<c r="A1">', "0%", '<c r="A1">'),
    ("007", "@", "007"),
    (7, "000", "007"),
    (0.1 + 0.2, "General", NUMBER_MARK + "0.3"),
    (-12.5, '0.0" days %"', NUMBER_MARK + "-12.5"),
    (3, "[Red]0.0\\ \\k\\W\\h", NUMBER_MARK + "3"),
    (0.2, "0%", NUMBER_MARK + "20%"),
    (0.075, "0.0 %", NUMBER_MARK + "7.5%"),
    (True, "General", "true"),
    (False, "General", "false"),
    (date(2018, 2, 1), "d.m.yyyy", "2018-02-01 00:00:00"),
    (datetime(2018, 10, 28, 2, 15), "m/d/yy h:mm", "2018-10-28 02:15:00"),
    (time(22, 30), "h:mm", "22:30:00"),
    (1, "h:mm", "24:00:00"),
    (1.25, "[h]:mm:ss", "30:00:00"),
]
PLAIN_CELLS = [cell for cell in CELLS if cell[1] != "000" and not cell[2].endswith("%")] + [
    (" two\nlines ", "General", " two\nlines "),
    (1e-7, "General", NUMBER_MARK + "1e-07"),
    (12345678901234567, "0", NUMBER_MARK + "1.23456789012346e+16"),
    (0, "h:mm", "00:00:00"),
    (1 / 96, "h:mm", "00:15:00"),
    (1.5, "h:mm", "36:00:00"),
    (2, "d.m.yyyy", "1900-01-02 00:00:00"),
    (59, "d.m.yyyy", "1900-02-28 00:00:00"),
    (60, "d.m.yyyy", "1900-02-28 00:00:00"),
    (61, "d.m.yyyy", "1900-03-01 00:00:00"),
    (43131.99999999, "[$-41B]d\\.m\\.yyyy;@", "2018-02-01 00:00:00"),
]
# Calamine would misread each of these.
OTHER_CELLS = [cell for cell in CELLS if cell not in PLAIN_CELLS] + [
    (0.9999999999, "h:mm", "24:00:00"),
    (-1.5, "d.m.yyyy", NUMBER_MARK + "-1.5"),
    (5, "0.0 kWh", NUMBER_MARK + "5"),
    ("=1+1", "General", "a formula with no saved result"),
]


def write_with_xlsxwriter(rows, **options):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, options) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate(rows):
            for column, (value, code, _) in enumerate(cells):
                sheet.write(row, column, value, book.add_format({"num_format": code}))
    return content.getvalue()


def write_with_openpyxl(rows, **options):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, value in options.items():
        setattr(book, name, value)
    for row, cells in enumerate(rows, 1):
        for column, (value, code, _) in enumerate(cells, 1):
            book.active.cell(row, column, value).number_format = code
    book.save(content)
    return content.getvalue()


def write_xls(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet")
    for row, cells in enumerate(rows):
        for column, (value, code, _) in enumerate(cells):
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    book.save(content)
    return content.getvalue()


def write_parquet(texts, **options):
    content = io.BytesIO()
    pq.write_table(pa.table({"a": texts, "b": texts}), content, **options)
    return content.getvalue()


def edit_xml(content, edit, encoding="utf-8"):
    edited = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(edited, "w") as new:
        for path in old.namelist():
            xml = re.sub(r"<\?xml.*?\?>\s*", "", old.read(path).decode())
            new.writestr(path, edit(xml).encode(encoding))
    return edited.getvalue()


def with_cells(xml, after=""):
    content = write_with_xlsxwriter([[("shared", "General", "")]])
    data = f"<sheetData>{xml}</sheetData>{after}"
    return edit_xml(content, lambda old: re.sub("<sheetData>.*</sheetData>", lambda _: data, old))


def read_rows(content):
    return read_workbook("book", content)[0].top_rows


def edit_tags(edit):
    return lambda xml: re.sub("<[^>]*>", lambda tag: edit(tag[0]), xml)


RESPELLINGS = [
    edit_tags(lambda tag: re.sub(r' r="\w+"', "", tag)),
    edit_tags(lambda tag: tag.replace('="', ' = "').replace('">', '"\n>')),
    edit_tags(lambda tag: tag.replace('"', "'")),
    lambda xml: re.sub("(<row|<c |<v>|<si>|<is>)", r"\n <!-- <c><v>9</v></c> -->\1", xml),
    lambda xml: xml.replace(">007<", "><![CDATA[00]]>&#55;<"),
    lambda xml: xml.replace("<fills", "<fills><fill/></fills><fills"),
    lambda xml: xml.replace(
        "schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"
    ).replace(
        "schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"
    ),
    lambda xml: re.sub(r"<(/?)(\w+[\s/>])", r"<\1x:\2", re.sub(" xmlns ?=", " xmlns:x=", xml)),
]
WRITERS = {
    "shared strings": write_with_xlsxwriter,
    "inline strings": lambda rows: write_with_xlsxwriter(rows, constant_memory=True),
    "1904": lambda rows: write_with_openpyxl(rows, epoch=CALENDAR_MAC_1904),
    "ISO dates": lambda rows: write_with_openpyxl(rows, iso_dates=True),
    "XLS": write_xls,
}


@pytest.mark.parametrize(
    "write", [write_with_xlsxwriter, WRITERS["inline strings"], write_with_openpyxl]
)
def test_both_libraries_read_plain_cells_the_same(monkeypatch, write):
    rng = random.Random(1)
    rows = [rng.sample(PLAIN_CELLS, len(PLAIN_CELLS)) for _ in range(3)]
    meant = [[text for *_, text in row] for row in rows]
    content = write(rows)
    monkeypatch.setattr(xlsx, "_CHUNK_BYTES", 2000)
    with monkeypatch.context() as only_calamine:
        only_calamine.delattr("sadzba.tabular.xlsx_openpyxl.SheetReader")
        assert read_rows(content) == meant
    monkeypatch.setattr(xlsx_calamine, "is_plain_sheet", lambda *_: False)
    assert read_rows(content) == meant


@pytest.mark.parametrize("cell", OTHER_CELLS)
def test_one_cell_that_is_not_plain_is_read_right_among_plain_ones(cell):
    row = [*PLAIN_CELLS, cell]
    assert read_rows(write_with_xlsxwriter([row])) == [[text for *_, text in row]]


def test_both_libraries_agree_on_gaps_line_endings_and_merged_cells(monkeypatch):
    text = '<c r="{}" t="inlineStr"><is><t>{}</t></is></c>'.format
    xml = f"<row>{text('B3', 'a' + chr(13) + chr(10) + 'b')}{text('D3', '')}</row>"
    xml += f"<row>{text('A1', 'first')}</row><row>{text('A4', 'last')}</row>"
    content = with_cells(xml, '<mergeCells count="1"><mergeCell ref="B3:C4"/></mergeCells>')
    meant = [["first", None], [None, None], [None, "a\nb"], ["last", "a\nb"]]
    with monkeypatch.context() as only_calamine:
        only_calamine.delattr("sadzba.tabular.xlsx_openpyxl.SheetReader")
        assert read_rows(content) == meant
    monkeypatch.setattr(xlsx_calamine, "is_plain_sheet", lambda *_: False)
    assert read_rows(content) == meant


@pytest.mark.parametrize("writer", WRITERS)
def test_cells_read_the_same_however_they_are_stored(monkeypatch, writer):
    rng = random.Random(writer)
    rows = [rng.sample(CELLS, len(CELLS)) for _ in range(2)]
    meant = [[text for *_, text in row] for row in rows]
    content = WRITERS[writer](rows)
    assert read_rows(content) == meant
    if writer != "XLS":
        monkeypatch.setattr(xlsx, "_CHUNK_BYTES", 700)
        original = content
        for respell in RESPELLINGS:
            assert read_rows(edit_xml(original, respell)) == meant
            content = edit_xml(content, respell)
            assert read_rows(content) == meant
        assert read_rows(edit_xml(content, str, "utf-16")) == meant


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ('<c t="inlineStr"><is><t>a_x000D_b_x005F_x000D_</t></is></c>', "a\rb_x000D_"),
        (
            '<c t="inlineStr"><is><r><rPr><color rgb="FF"/></rPr><t>a </t></r> <r><t>b</t></r>'
            '<rPh sb="0" eb="1"><t>hint</t></rPh></is></c>',
            "a b",
        ),
        ('<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', "#DIV/0!"),
        ('<c s="99"><f>1+1</f><v>2</v></c>', NUMBER_MARK + "2"),
        ("<c><f>1+1</f><v/></c>", "a formula with no saved result"),
        ('<c><f t="shared" si="0"/><v>0</v></c>', "a formula with no saved result"),
        ('<c t="str"><f>""</f><v></v></c>', None),
        ('<c s="1"/>', None),
        ('<c t="inlineStr"><is><t> a </t></is></c>', " a "),
    ],
)
def test_an_unusual_cell_is_read(cell, text):
    xml = f'<row r="1"><c r="A1"{cell[2:]}<c r="B1" t="s"><v>0</v></c></row>'
    assert read_rows(with_cells(xml)) == [[text, "shared"]]


def test_a_cell_with_no_address_follows_the_one_before_and_a_merged_one_fills_its_rows():
    shared = 't="s"><v>0</v></c>'
    xml = f'<row r="2"><c r="B2" {shared}<c {shared}</row><row/><row><c {shared}</row>'
    assert read_rows(with_cells(xml, "<mergeCells><mergeCell ref='C2:C9'/></mergeCells>")) == [
        [None, None, None],
        [None, "shared", "shared"],
        [None, None, "shared"],
        ["shared", None, "shared"],
    ]


def test_a_sheet_with_no_cells_is_empty():
    assert read_rows(with_cells("")) == read_rows(with_cells("<row><c/></row>")) == []


@pytest.mark.parametrize(
    "xml", ["<row><c><v>1</v></row>", '<row><c t="s"><v>5</v></c></row>', '<row><c r="?"/></row>']
)
def test_broken_xml_is_refused(xml):
    with pytest.raises(InputError, match="not a readable workbook"):
        read_rows(with_cells(xml))


TEXTS = ["x" * 500] * 10
ROWS = [[(text, "General", text)] * 2 for text in TEXTS]
DELTA = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
TEN_BY_TWO = {
    "XLSX": lambda: write_with_xlsxwriter(ROWS),
    "XLSX with no addresses": lambda: edit_xml(write_with_xlsxwriter(ROWS), RESPELLINGS[0]),
    "XLS": lambda: write_xls(ROWS),
    "Parquet": lambda: write_parquet(TEXTS),
    "Parquet of categories": lambda: write_parquet(pa.array(TEXTS).dictionary_encode()),
    "Parquet of views": lambda: write_parquet(pa.array(TEXTS, pa.string_view())),
    "Parquet of deltas": lambda: write_parquet(TEXTS, **DELTA),
    "Parquet of fixed width": lambda: write_parquet(pa.array(TEXTS, pa.binary(500))),
}


@pytest.mark.parametrize("kind", TEN_BY_TWO)
@pytest.mark.parametrize(("limit", "size"), [("MAX_CELLS", 19), ("MAX_TEXT_BYTES", 9999)])
def test_what_a_file_expands_to_is_limited(monkeypatch, kind, limit, size):
    content = TEN_BY_TWO[kind]()
    assert len(read_sheets("file", content, len)[0].headers) == 2
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match=f"file: it is past the limit of {size:,} "):
        read_sheets("file", content, len)


@pytest.mark.parametrize(
    ("kind", "module", "function"),
    [("XLSX", xlsx_calamine, "read_worksheet"), ("Parquet", parquet, "_convert_to_series")],
)
def test_a_lack_of_memory_is_not_called_damage(monkeypatch, kind, module, function):
    def run_out(*_):
        raise pa.ArrowMemoryError

    monkeypatch.setattr(module, function, run_out)
    with pytest.raises(InputError, match="not enough memory"):
        read_sheets("file", TEN_BY_TWO[kind](), len)


def test_a_file_that_needs_more_memory_than_is_allowed_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "_find_memory_for_a_file", lambda: 5000)
    with pytest.raises(InputError, match="5,000 bytes of memory"):
        read_sheets("file", TEN_BY_TWO["Parquet"](), len)


def test_files_that_share_a_tally_are_limited_together(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 15)
    tally, content = limits.Tally("folder"), write_parquet(TEXTS)
    assert len(parquet.read_parquet_frame("a", content, tally)) == 10
    with pytest.raises(InputError, match="folder: it is past the limit of 15 rows"):
        parquet.read_parquet_frame("b", content, tally)
