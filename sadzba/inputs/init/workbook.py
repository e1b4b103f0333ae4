"""An empty table as a workbook, with the notes and drop-downs that its schema gives."""

import io
from collections.abc import Mapping
from typing import Any

import polars as pl
import xlsxwriter

from sadzba.tabular.columns import Column
from schemas.model import Table

_ROWS = 10_000
_HEADER = {"bold": True, "bottom": 1, "num_format": "@"}
_REQUIRED = {"bg_color": "#17457A", "font_color": "#FFFFFF"}
_OPTIONAL = {"bg_color": "#EAF0F7"}


def workbook_of(title: str, model: type[Table], suggested: Mapping[str, list[str]]) -> bytes:
    """A column's `suggested` values are offered, and others are taken too."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet(title)
        sheet.freeze_panes(1, 1)
        for at, (name, field) in enumerate(model.to_schema().columns.items()):
            column = Column.of(name, field)
            look = _HEADER | (_REQUIRED if column.required else _OPTIONAL)
            sheet.set_column(at, at, max(len(name) + 4, 14), workbook.add_format(_cells(column)))
            sheet.write_string(0, at, name, workbook.add_format(look))
            note = _note(column, field.description)
            sheet.write_comment(0, at, note, {"width": 280, "height": 110, "author": "Sadzba"})
            if choices := suggested.get(name) or _choices(column):
                rule = {"validate": "list", "source": choices, "show_error": name not in suggested}
                sheet.data_validation(1, at, _ROWS, at, rule)
    return content.getvalue()


def _cells(column: Column) -> dict[str, str]:
    """As text, an id keeps its leading zeros and all its digits."""
    forms: dict[object, str] = {pl.String: "@", pl.Date: "d.m.yyyy"}
    return {"num_format": forms.get(column.dtype.base_type(), "General")}


def _choices(column: Column) -> list[Any]:
    return ["áno", "nie"] if column.dtype == pl.Boolean else column.choices


def _note(column: Column, description: str) -> str:
    need = "Required." if column.required else "May be empty."
    form = "" if column.dtype == pl.String else f" Enter {column.expected}."
    return f"{description.replace('`', '')}\n{need}{form}"
