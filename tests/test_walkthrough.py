"""Does what docs/walkthrough.md says, and holds the output against the page."""

import re
import shlex
from pathlib import Path

import openpyxl
import pytest

from tests.sadzba.invoicing.desk import Desk, check_documents
from tests.support.office import ROOT, sadzba

STEPS = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```|^(\| point_id.*?)\n\n", re.M | re.S)


def type_into(path, table):
    header, _, *rows = ([it.strip() for it in row.split("|")[1:-1]] for row in table.splitlines())
    workbook = openpyxl.load_workbook(path)
    columns = {cell.value: cell.column for cell in workbook.active[1]}
    for number, row in enumerate(rows, start=2):
        for name, value in zip(header, row, strict=True):
            workbook.active.cell(number, columns[name], value or None)
    workbook.save(path)


def run(session):
    for step in re.split(r"^\$ sadzba ", session.replace("\\\n", ""), flags=re.M)[1:]:
        command, *shown = step.splitlines()
        result = sadzba(*shlex.split(command))
        assert result.status == (3 if "stale" in step else 0), result
        lines = (r"(.*\n)*" if it == "..." else re.escape(it) + r"\n" for it in shown)
        assert re.fullmatch("".join(lines), result.out), result.out


@pytest.mark.slow
def test_the_walk_through_ends_in_two_invoices_and_a_credit_note(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("flows.cli.issue.may_have_server", lambda: False)
    Path("sample_data").symlink_to(ROOT / "sample_data")
    for kind, file, text, table in STEPS.findall((ROOT / "docs/walkthrough.md").read_text("utf-8")):
        if table:
            type_into("park/contracts.xlsx", table)
        elif kind == "console":
            run(text)
        else:
            assert Path(file).exists(), "init writes each file that the page fills in"
            Path(file).write_text(text, "utf-8")
    desk = Desk(tmp_path)
    desk.ledger, desk.output = Path("ledger"), Path("invoices")
    check_documents(desk)
    # 5.00, and 218 kWh at 0.015, 0.017, 0.011, 0.014 and 0.00327.
    assert desk.documents("flat") == [("invoice", "18.14", "4.17")]
    assert desk.documents("sawmill", "kind") == [("invoice",), ("credit_note",)]
