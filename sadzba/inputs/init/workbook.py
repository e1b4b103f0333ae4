"""Builds an empty table as an Excel workbook, with notes and drop-down lists from its model."""

import io
from collections.abc import Mapping
from typing import Any

import polars as pl
import xlsxwriter

from sadzba.tabular.columns import ColumnSpec
from schemas.model import Table

_ROWS = 10_000
_HEADER = {"bold": True, "bottom": 1, "num_format": "@"}
_REQUIRED = {"bg_color": "#17457A", "font_color": "#FFFFFF"}
_OPTIONAL = {"bg_color": "#EAF0F7"}


def build_empty_workbook(
    title: str, model: type[Table], suggested: Mapping[str, list[str]]
) -> bytes:
    """Return an XLSX file with a table's headers.

    `suggested` gives some columns a drop-down list that also accepts other values.
    """
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet(title)
        sheet.freeze_panes(1, 1)
        for index, (name, field) in enumerate(model.to_schema().columns.items()):
            column = ColumnSpec.from_field(name, field)
            header_format = _HEADER | (_REQUIRED if column.required else _OPTIONAL)
            sheet.set_column(
                index, index, max(len(name) + 4, 14), workbook.add_format(_cell_format(column))
            )
            sheet.write_string(0, index, name, workbook.add_format(header_format))
            note = _write_note(column, field.description)
            sheet.write_comment(0, index, note, {"width": 280, "height": 110, "author": "Sadzba"})
            if choices := suggested.get(name) or _list_choices(column):
                rule = {"validate": "list", "source": choices, "show_error": name not in suggested}
                sheet.data_validation(1, index, _ROWS, index, rule)
    return content.getvalue()


def _cell_format(column: ColumnSpec) -> dict[str, str]:
    """Return a column's Excel format. As text, an id keeps all its digits and zeros."""
    forms: dict[object, str] = {pl.String: "@", pl.Date: "d.m.yyyy"}
    return {"num_format": forms.get(column.dtype.base_type(), "General")}


def _list_choices(column: ColumnSpec) -> list[Any]:
    return ["áno", "nie"] if column.dtype == pl.Boolean else column.choices


def _write_note(column: ColumnSpec, description: str) -> str:
    need = "Required." if column.required else "May be empty."
    form = "" if column.dtype == pl.String else f" Enter {column.expected}."
    return f"{description.replace('`', '')}\n{need}{form}"
