"""Keeps each series' last number in DATA, so that a second or restored ledger can't repeat it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import polars as pl
from pydantic import BaseModel, TypeAdapter, ValidationError

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from sadzba.common.locations import Location
from sadzba.common.locks import LockError, holding_lock
from sadzba.common.terminal import escape_control_chars, log
from sadzba.ledger.register import Register
from sadzba.tabular.sheets import read_bytes
from schemas.names import LAST_NUMBERS_FILE


class LastNumber(BaseModel):
    """The last document of one seller in one year, and the ledger that issued it."""

    operator: str
    year: int
    number: str
    invoice_id: str
    ledger: str


_FILE_CONTENT = TypeAdapter(list[LastNumber])


class NumberRecord:
    """The file last_numbers.json of a DATA folder, and the register that it is compared with."""

    def __init__(self, path: Location, register: Register, is_writable: bool) -> None:
        self._path, self._register, self._is_writable = path, register, is_writable
        self._last: dict[tuple[str, int], LastNumber] = {}
        self._batches_seen = 0

    def check_register(self) -> None:
        """Refuse a register that lacks a recorded document, or has another under its number."""
        recorded = self._read()
        documents = self._register.scan(self._register.batches()).select("number", "invoice_id")
        is_recorded = pl.col("number").is_in([last.number for last in recorded])
        issued = dict(self._register.collect(documents.filter(is_recorded)).rows())
        for last in recorded:
            if issued.get(last.number) != last.invoice_id:
                raise InputError(self._explain_refusal(last, last.number in issued))

    def update(self) -> None:
        """Bring the file up to the register. Call it before a new document's files are written."""
        batches = self._register.batches()
        number = pl.col("number").cast(pl.Int64)
        newest = self._register.collect(
            self._register.scan(batches[self._batches_seen :])
            .group_by("operator", year=pl.col("issue_date").dt.year())
            .agg(pl.col("number", "invoice_id").get(number.arg_max()))
        )
        self._batches_seen, ledger = len(batches), str(self._register.path.parent.resolve())
        for row in newest.iter_rows(named=True):
            self._last[row["operator"], row["year"]] = LastNumber(**row, ledger=ledger)
        if not (self._last and self._is_writable and isinstance(self._path, Path)):
            return
        entries = [self._last[series] for series in sorted(self._last)]
        content = _FILE_CONTENT.dump_json(entries, indent=1) + b"\n"
        if not self._path.exists() or self._path.read_bytes() != content:
            with atomic_write(self._path, temporary_name=f".{LAST_NUMBERS_FILE}.new") as temporary:
                temporary.write_bytes(content)

    def _read(self) -> list[LastNumber]:
        if not self._path.exists():
            return []
        try:
            return _FILE_CONTENT.validate_json(read_bytes(self._path))
        except ValidationError:
            raise InputError(
                f"{self._path}: this record of the last numbers is damaged. If you are sure of the "
                "ledger, delete the file, and it is written again."
            ) from None

    def _explain_refusal(self, last: LastNumber, is_used: bool) -> str:
        ledger = self._register.path.parent.resolve()
        fault = "has another document under that number" if is_used else "doesn't have it"
        if str(ledger) == last.ledger:
            remedy = "If it was restored from a backup, restore a newer one."
        else:
            remedy = (
                f"It was issued from {last.ledger}: name that ledger, wherever it is now, with "
                "--ledger or with `ledger` in settings.toml."
            )
        return (
            f"{self._path} says that {last.operator}'s last document is {last.number}, but the "
            f"ledger {ledger} {fault}, so numbers would be issued twice. {remedy} To number from "
            "this ledger on purpose, give --new-series."
        )


@contextmanager
def open_number_record(data: Location, register: Register, dry_run: bool) -> Iterator[NumberRecord]:
    """Yield DATA's record, locked against a run that issues from another ledger."""
    with ExitStack() as stack:
        is_writable = False
        if not dry_run:
            is_writable = isinstance(data, Path) and _try_to_lock(data, stack)
            if not is_writable:
                warning = (
                    f"Warning: couldn't check that no other ledger has issued these numbers, as "
                    f"{LAST_NUMBERS_FILE} can't be written in {data}. Make sure of the ledger."
                )
                log.warning(escape_control_chars(warning))
        yield NumberRecord(data / LAST_NUMBERS_FILE, register, is_writable)


def _try_to_lock(data: Path, stack: ExitStack) -> bool:
    """Lock DATA's record until `stack` closes. Return false if the folder can't be written."""
    probe = data / f".{LAST_NUMBERS_FILE}.new"
    try:
        if data.is_dir():
            stack.enter_context(holding_lock(data / ".last_numbers.lock", "issuing for this DATA"))
        probe.touch()
        probe.unlink()
    except (LockError, OSError):
        return False
    return True
