"""Writes what a DATA folder lacks, and nothing over what it has."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from sadzba.inputs.init.decision import blank_decision
from sadzba.inputs.init.workbook import workbook_of
from schemas import inputs
from schemas.model import Table
from schemas.parties import Customers


@dataclass(frozen=True)
class Blank:
    name: str
    content: bytes
    task: str
    """What the clerk does with it."""

    def rival_in(self, data: Path) -> Path | None:
        """A file that already has its role: the table in any format, or any decision."""
        path = data / self.name
        if path.parent != data:
            return next(path.parent.rglob(f"*{path.suffix}"), None)
        rivals = (it for it in data.iterdir() if it.stem.lower() == path.stem and not it.is_dir())
        return next(rivals, None)


def scaffold(data: Path, operator: str, year: int) -> dict[Blank, Path | None]:
    """Each blank, with the file that was kept in its place."""
    if data.is_file():
        raise InputError(f"{data} is a file. Give the name of a folder, new or not.")
    (data / "profiles").mkdir(parents=True, exist_ok=True)
    kept = {blank: blank.rival_in(data) for blank in _blanks(operator, year)}
    for blank in (blank for blank, rival in kept.items() if not rival):
        with atomic_write(data / blank.name) as draft:
            draft.write_bytes(blank.content)
    return kept


def _blanks(operator: str, year: int) -> Iterator[Blank]:
    def template(name: str, task: str) -> Blank:
        text = files("sadzba.inputs.init").joinpath(name).read_text("utf-8")
        return Blank(name, text.format(operator=operator, year=year).encode(), task)

    def headers(name: str, model: type[Table], task: str) -> Blank:
        return Blank(name, f"{','.join(model.polars_schema())}\n".encode(), task)

    decision = blank_decision(operator)
    suggested = {"operator": [operator], "rate": list(tomllib.loads(decision)["rates"])}
    yield Blank(
        "tariffs/decision.toml",
        decision.encode(),
        'fill in each "" from your price decision; delete the file if Sadzba ships yours',
    )
    yield template("levies.csv", f"enter {year}'s two empty prices per MWh, or delete their rows")
    yield Blank(
        "contracts.xlsx",
        workbook_of("contracts", inputs.Contracts, suggested),
        f"a row per point, with {operator} as its operator; each header has a note",
    )
    yield headers("customers.csv", Customers, "a row per customer: name, address and tax ids")
    yield template("settings.toml", "your own address, tax ids and IBAN")
    yield headers("readings.csv", inputs.Readings, "only for meters that are read by hand")
    yield headers("nt_windows.csv", inputs.NtWindows, "only for rates with two bands")
    yield headers("events.csv", inputs.Events, "only for waivers and confirmations")
