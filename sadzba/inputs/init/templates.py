"""Writes the files that a DATA folder lacks, ready to be filled in. It overwrites nothing."""

import json
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from sadzba.inputs.init.workbook import build_empty_workbook
from sadzba.inputs.table_files import looks_like_table
from sadzba.inputs.table_folders import holds_table
from schemas import inputs
from schemas.model import Table
from schemas.parties import Customers

_DECISION_HEADING = """\
# Your price decision from ÚRSO, in the shape of Decree 154/2024. Fill in each "" from the paper:
# dates as 2027-01-01 and prices as 4.55, both without quotes, and each clause as "II.1".
# Delete the rates and terms that your decision doesn't have, and compare the other figures and the
# units with it. To see what is left to do, run `sadzba tariffs check` on this file.
"""
_INVENTED_KEYS = r"number|name|valid_from|valid_to|clause|price\w*|distribution_percent"
_TOML_VALUE = r'"[^"]*"|[\d.-]+'


@dataclass(frozen=True)
class Template:
    """One file of a new DATA folder."""

    name: str
    content: bytes
    task: str
    """What the clerk must do with it."""

    def find_existing(self, data: Path) -> Path | None:
        """Return a file that already has this role: the table in any format, or a decision."""
        path = data / self.name
        if path.parent != data:
            return next(path.parent.rglob(f"*{path.suffix}"), None)
        namesakes = (file for file in data.iterdir() if file.stem.lower() == path.stem)
        return next((file for file in namesakes if _is_same_kind(file, path)), None)


def _is_same_kind(existing: Path, template: Path) -> bool:
    """Return whether a file or folder can stand for a template. contracts.pdf is no table."""
    if not looks_like_table(template):
        return existing.suffix.lower() == template.suffix
    return holds_table(existing) if existing.is_dir() else looks_like_table(existing)


def write_templates(
    data: Path, operator: str, year: int, ledger: str
) -> tuple[list[Template], list[Path]]:
    """Write each file that the folder lacks. Return those written, and the user's own."""
    if data.is_file():
        raise InputError(f"{data} is a file. Give the name of a folder, new or not.")
    (data / "profiles").mkdir(parents=True, exist_ok=True)
    written, kept = [], []
    for template in _build_templates(operator, year, ledger):
        if existing := template.find_existing(data):
            kept.append(existing)
            continue
        with atomic_write(data / template.name) as temporary:
            temporary.write_bytes(template.content)
        written.append(template)
    return written, kept


def build_blank_decision(operator: str) -> str:
    """Return the example decision with its invented values emptied, so that none is ever billed."""
    example = files("tariffs").joinpath("example.toml").read_text("utf-8")
    body = re.sub(r"\A(#.*\n)+|  # .*invented$", "", example, flags=re.MULTILINE)
    body = re.sub(rf"\b({_INVENTED_KEYS}) = ({_TOML_VALUE})", r'\1 = ""', body)
    return _DECISION_HEADING + re.sub(r"(?m)^operator = .*", f'operator = "{operator}"', body)


def _build_templates(operator: str, year: int, ledger: str) -> Iterator[Template]:
    def from_file(name: str, task: str) -> Template:
        text = files("sadzba.inputs.init").joinpath(name).read_text("utf-8")
        quoted = json.dumps(ledger, ensure_ascii=False)
        filled = text.format(operator=operator, year=year, ledger=quoted)
        return Template(name, filled.encode(errors="replace"), task)

    def header_only(name: str, model: type[Table], task: str) -> Template:
        return Template(name, f"{','.join(model.polars_schema())}\n".encode(), task)

    decision = build_blank_decision(operator)
    suggested = {"operator": [operator], "rate": list(tomllib.loads(decision)["rates"])}
    yield Template(
        "tariffs/decision.toml",
        decision.encode(),
        'fill in each "" from your price decision; delete the file if Sadzba ships yours',
    )
    yield from_file("levies.csv", f"enter {year}'s two empty prices per MWh, or delete their rows")
    yield Template(
        "contracts.xlsx",
        build_empty_workbook("contracts", inputs.Contracts, suggested),
        f"a row per point, with {operator} as its operator; each header has a note",
    )
    yield header_only("customers.csv", Customers, "a row per customer: name, address and tax ids")
    yield from_file("settings.toml", "your own address, tax ids and IBAN")
    yield header_only("readings.csv", inputs.Readings, "only for meters that are read by hand")
    yield header_only("nt_windows.csv", inputs.NtWindows, "only for rates with two bands")
    yield header_only("events.csv", inputs.Events, "only for waivers and confirmations")
