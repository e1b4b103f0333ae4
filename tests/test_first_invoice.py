"""Does what docs/first-invoice.md says, and compares the output with the page."""

import shlex
from pathlib import Path

import openpyxl
import pytest

from tests.sadzba.invoicing.desk import Desk, check_documents
from tests.support.manual import is_as_shown, list_commands, list_steps, parse_table
from tests.support.office import ROOT, sadzba


def type_into(path, table):
    workbook = openpyxl.load_workbook(path)
    columns = {cell.value: cell.column for cell in workbook.active[1]}
    for number, row in enumerate(parse_table(table), start=2):
        for name, value in row.items():
            workbook.active.cell(number, columns[name], value or None)
    workbook.save(path)


def run(console):
    for command, shown in list_commands(console):
        result = sadzba(*shlex.split(command)[1:])
        assert result.status == (3 if "stale" in result.out else 0), result
        assert is_as_shown(result.out, shown), result.out


@pytest.mark.slow
def test_the_clerks_path_ends_in_two_invoices_and_a_credit_note(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("flows.cli.issue.may_have_server", lambda: False)
    Path("sample_data").symlink_to(ROOT / "sample_data")
    for kind, file, text, table in list_steps("docs/first-invoice.md"):
        if table:
            type_into("park/contracts.xlsx", table)
        elif kind == "console":
            run(text)
        elif file:
            assert Path(file).exists(), "init writes each file that the page fills in"
            Path(file).write_text(text, "utf-8")
    desk = Desk(tmp_path)
    desk.ledger, desk.output = Path("ledger"), Path("invoices")
    check_documents(desk)
    # 5.00, and 218 kWh at 0.015, 0.017, 0.011, 0.014 and 0.00327.
    assert desk.documents("home") == [("invoice", "18.14", "4.17")]
    assert desk.documents("sawmill", "kind") == [("invoice",), ("credit_note",)]
