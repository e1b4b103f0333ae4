"""Tables saved in any accepted form, and ways to mangle them.

SADZBA_FUZZ=100 makes the fuzz tests try a hundred times as many examples, with a new seed.
"""

import csv
import io
import os
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from unittest import mock

import polars as pl
import xlsxwriter
import xlwt
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

from sadzba.tabular import csv_files

_TIMES = int(os.environ.get("SADZBA_FUZZ", 1))
_ODD_CELLS = [
    "", "-", "Spolu", "kWh", "[kW]", "1,234", "1.234", "1e400", "9" * 30, "-5", "24:00", "25:61",
    "31.2.2018", "01/02/2018", "1.1.1900 00:00", "31.12.9999 23:45", "2018-03-25 02:15", "0",
    "2018-01-10T12:00+99:00", "00:00 - 01:00", '"', "{x}", "^a$", "*", "=1+1", "3x63", "\ue000",
    "٣", "²", "odhad", "Status", "Dátum", "time", "period", "unit", "meter", "EIC:", "export_kwh",
]  # fmt: skip


def fuzzed(examples):
    return settings(
        max_examples=examples * _TIMES,
        derandomize=_TIMES == 1,
        deadline=None,
        database=None,
        # Shrinking a failure takes minutes.
        phases=[Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )


@contextmanager
def csv_parser(is_polars):
    """Small files take the way of large ones too."""
    with mock.patch.object(csv_files, "LARGE_BYTES", 0 if is_polars else 10**9):
        yield


@st.composite
def saved(draw, rows, forms=("csv", "csv", "xlsx", "xls", "parquet")):
    """A header and its rows of texts, Decimals, dates and times, as a file's bytes."""
    form = draw(st.sampled_from(forms))
    title = draw(st.sampled_from([[], [["Prehľad za mesiac"], []]]))
    if form == "csv":
        return _csv(draw, title + rows)
    if form == "parquet" and len(set(rows[0])) == len(rows[0]):
        return _parquet(rows)
    if form == "xls":
        return xls(title + rows)
    return _xlsx(title + rows, has_percent=draw(st.booleans()))


def _csv(draw, rows):
    separator, mark = draw(st.sampled_from([",.", ";,", "\t.", "\t,", "|."]))
    day = draw(st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d. %m. %Y"]))
    clock = draw(st.sampled_from([" %H:%M", " %H:%M:%S"]))
    padding, trailing = draw(st.sampled_from(["", " "])), draw(st.sampled_from([[], [""]]))

    def text(cell):
        if isinstance(cell, date):
            return cell.strftime(day + clock * isinstance(cell, datetime))
        if isinstance(cell, Decimal):
            return f"{cell:f}".replace(".", mark)
        return "" if cell is None else str(cell)

    content = io.StringIO()
    csv.writer(
        content,
        delimiter=separator,
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows([text(it) + padding for it in row] + trailing for row in rows)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1250"]))
    return content.getvalue().encode(encoding, "replace")


def _xlsx(rows, has_percent):
    """A percentage anywhere takes the workbook to the other reader."""
    content = io.BytesIO()
    options = {"default_date_format": "d.m.yyyy h:mm", "strings_to_formulas": False}
    with xlsxwriter.Workbook(content, options) as book:
        book.set_properties({"created": datetime(2018, 1, 1)})
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
        if has_percent:
            sheet.write_blank(len(rows), 0, None, book.add_format({"num_format": "0%"}))
    return content.getvalue()


def xls(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, stamps = book.add_sheet("a"), xlwt.easyxf(num_format_str="D.M.YYYY h:mm")
    for number, row in enumerate(rows):
        for at, cell in enumerate(row):
            sheet.write(number, at, cell, *[stamps] * isinstance(cell, date))
    book.save(content)
    return content.getvalue()


def _parquet(rows):
    content = io.BytesIO()
    pl.DataFrame(rows[1:], rows[0], orient="row", infer_schema_length=None).write_parquet(content)
    return content.getvalue()


@st.composite
def mangled(draw, rows):
    """A table with odd cells, lost or repeated rows and columns, or damaged bytes."""
    rows = [list(row) for row in rows]
    for _ in range(draw(st.integers(0, 3))):
        row = rows[draw(st.integers(0, min(len(rows) - 1, 5)))]
        at = draw(st.integers(0, min(len(row), 6)))
        match draw(
            st.sampled_from(["cell", "cell", "cell", "column", "row", "cut", "header only"])
        ):
            case "cell":
                row[at : at + 1] = [draw(st.sampled_from(_ODD_CELLS) | st.text(max_size=5))]
            case "column":
                odd = draw(st.lists(st.sampled_from(_ODD_CELLS), min_size=2, max_size=2))
                for number, it in enumerate(rows):
                    it.insert(at, odd[number > 0])
            case "row":
                rows.append(row[:])
            case "cut":
                del row[at:]
            case _:
                del rows[at + 1 :]
    return draw(damaged(draw(saved(rows, ("csv", "csv", "csv", "xlsx", "xls")))))


@st.composite
def damaged(draw, content):
    for _ in range(draw(st.sampled_from([0, 0, 1, 3]))):
        at = len(content) * draw(st.integers(0, 10_000)) // 10_000
        lost = draw(st.sampled_from([0, 1, 9, 10**6]))
        content = content[:at] + draw(st.binary(max_size=2)) + content[at + lost :]
    return content
