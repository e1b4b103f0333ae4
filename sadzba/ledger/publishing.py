"""Keeps Delta tables equal to the ledger's newest versions.

Each commit replaces one month of one table, and sets three marks in that table:

- the month's, which says what its rows were made from;
- `all`, a digest of all months, so that one look-up shows that there is nothing to do;
- `ledger`, which says that Sadzba owns the table, and where the ledger was.

Nothing else is recorded anywhere, so the next run finishes one that was killed.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl
import xxhash

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, Url
from sadzba.common.locks import holding_lock
from sadzba.common.object_stores import require_lake_extra
from sadzba.common.output_guard import check_output
from sadzba.common.text import format_count, join_first
from sadzba.ledger.delta_tables import CommitConflict, MonthlyDeltaTable
from sadzba.ledger.register import Register
from sadzba.ledger.store import Ledger, Version
from schemas.documents import Documents
from schemas.ledger import TABLES
from transforms.common.month import Month

_DOCUMENTS = "documents"
_SCHEMAS = {
    **{name: pl.Schema({**model.polars_schema(), "version": pl.Int32()})
       for name, model in TABLES.items()},
    _DOCUMENTS: Documents.polars_schema(),
}  # fmt: skip
_CHANGES = pl.Schema({"month": pl.String(), "version": pl.Int32(), "tables": pl.String()})
_SHAPE_BITS = 20
_FOOTER_BYTES = 16_384
_ATTEMPTS = 5


@dataclass(frozen=True)
class PublishResult:
    """What a publish did."""

    place: Location
    changes: pl.DataFrame
    """One row for each month that changed: `month`, `version` (null if removed) and `tables`."""

    @property
    def headline(self) -> str:
        """The result in one line."""
        if self.changes.is_empty():
            return f"Nothing new to publish to {self.place}"
        removed = self.changes["version"].null_count()
        published = f"Published {format_count(len(self.changes) - removed, 'month')}"
        return f"{published} to {self.place}" + (f", and removed {removed:,}" if removed else "")


@dataclass(frozen=True)
class _Source:
    """What one month of one table is made from."""

    identity: str
    read: Callable[[], pl.DataFrame]


def check_place(place: Location) -> None:
    """Raise an `InputError` if it is clear before any work that `place` can't be published to."""
    store_modules = ("obstore", "botocore") if isinstance(place, Url) else ()
    require_lake_extra("Publishing writes Delta tables", "deltalake", *store_modules)
    if isinstance(place, Path):
        if place.is_file():
            raise InputError(f"{place} is a file. Give --to a folder.")
        for folder in (place, *(place / name for name in _SCHEMAS)):
            check_output(folder, "--to")


def publish_ledger(
    ledger: Ledger, place: Location, withheld: Collection[Month] = ()
) -> PublishResult:
    """Make the Delta tables in `place` equal to the ledger, apart from the `withheld` months.

    Nothing is written if `place` holds someone else's table, or another ledger's months.
    """
    check_place(place)
    tables_by_month: dict[str, dict[str, None]] = defaultdict(dict)
    numbers: dict[str, int] = {}

    def publish() -> None:
        tables = {name: MonthlyDeltaTable(place / name) for name in _SCHEMAS}
        # The ledger is listed last, so that it is no older than what the tables hold.
        newest = {str(month): ledger.version(month) for month in ledger.months()}
        numbers.update({month: version.number for month, version in newest.items()})
        for month, name in _update_tables(ledger, newest, tables, set(map(str, withheld))):
            tables_by_month[month][name] = None

    if isinstance(place, Path):
        place.mkdir(parents=True, exist_ok=True)
        lock = holding_lock(place / ".lock", "publishing to this place")
    # A store has no locks. There, the loser of a conditional put looks at the tables again.
    with lock if isinstance(place, Path) else nullcontext():
        for _ in range(_ATTEMPTS - 1):
            with suppress(CommitConflict):
                publish()
                break
        else:
            publish()
    changes = [
        (month, numbers.get(month), ", ".join(names))
        for month, names in sorted(tables_by_month.items())
    ]
    return PublishResult(place, pl.DataFrame(changes, _CHANGES, orient="row"))


def _update_tables(
    ledger: Ledger,
    newest: Mapping[str, Version],
    tables: Mapping[str, MonthlyDeltaTable],
    withheld: set[str],
) -> Iterator[tuple[str, str]]:
    """Commit what differs, and yield the month and the table's name after each commit."""
    for table in tables.values():
        _check_is_ours(table)
    counts = {name: table.count_rows() for name, table in tables.items()}
    home = _hash(str(ledger.path.resolve()), [v.settled_from() for v in newest.values()][:1])
    sources = {
        name: {month: source for month, source in by_month.items() if month not in withheld}
        for name, by_month in _list_sources(ledger, newest).items()
    }
    outdated = {
        name: _find_outdated_months(name, table, sources[name], counts[name]) - withheld
        for name, table in tables.items()
    }
    months = sorted(set().union(*outdated.values()))
    if months:
        _check_same_ledger(ledger, tables, set().union(*counts.values()), home)
    # Month by month, so that the tables disagree about a month for as short a time as possible.
    for month in months:
        for name, table in tables.items():
            if month not in outdated[name]:
                continue
            source = sources[name].get(month)
            rows = source.read() if source else pl.DataFrame(schema=_SCHEMAS[name])
            counts[name][month] = len(rows)
            is_last = month == max(outdated[name])
            marks = {
                month: _mark_month(name, source.identity, len(rows)) if source else 0,
                "all": _mark_all(name, sources[name], counts[name]) if is_last else 0,
                "ledger": home,
            }
            table.replace_month(month, rows, marks)
            yield month, name


def _list_sources(ledger: Ledger, newest: Mapping[str, Version]) -> dict[str, dict[str, _Source]]:
    """Return the source of each month, by table and then by month."""
    identities = {month: version.identify() for month, version in newest.items()}
    sources = {
        name: {
            month: _Source(identities[month], partial(_read_table, version, name))
            for month, version in newest.items()
        }
        for name in TABLES
    }
    register = Register(ledger)
    batches_by_month = defaultdict(list)
    for batch in register.batches():
        batches_by_month[batch.stem.partition("-")[2]].append(batch)
    sources[_DOCUMENTS] = {
        month: _Source(
            " ".join(map(_identify_batch, batches)),
            partial(register.read, _SCHEMAS[_DOCUMENTS].names(), batches),
        )
        for month, batches in batches_by_month.items()
    }
    return sources


def _read_table(version: Version, name: str) -> pl.DataFrame:
    return version.table(name).with_columns(version=pl.lit(version.number, pl.Int32))


def _identify_batch(batch: Path) -> str:
    """Return a digest of a register file's end, where its sizes and statistics are."""
    with batch.open("rb") as file:
        file.seek(max(batch.stat().st_size - _FOOTER_BYTES, 0))
        return xxhash.xxh3_64_hexdigest(file.read())


def _find_outdated_months(
    name: str, table: MonthlyDeltaTable, sources: Mapping[str, _Source], counts: Mapping[str, int]
) -> set[str]:
    """Return the months that a table lacks, holds in another state, or should no longer hold."""
    surplus = {month for month, count in counts.items() if count and month not in sources}
    if table.read_mark("all") == _mark_all(name, sources, counts):
        return surplus
    return surplus | {
        month
        for month, source in sources.items()
        if table.read_mark(month) != _mark_month(name, source.identity, counts.get(month, 0))
    }


def _mark_month(name: str, identity: str, row_count: int) -> int:
    """Return a month's mark. Its high bits hash the source, and its low bits the rows' shape.

    So a month is also replaced if a release has added a column, or if someone has deleted rows.
    """
    shape = _hash(_SCHEMAS[name].names(), row_count) % (1 << _SHAPE_BITS)
    return _hash(identity) >> _SHAPE_BITS << _SHAPE_BITS | shape


def _mark_all(name: str, sources: Mapping[str, _Source], counts: Mapping[str, int]) -> int:
    """Return a digest of the marks of all months."""
    marks = {
        month: _mark_month(name, source.identity, counts.get(month, 0))
        for month, source in sources.items()
    }
    return _hash(sorted(marks.items()))


def _hash(*values: object) -> int:
    """Return a digest that fits a signed 64-bit integer."""
    return xxhash.xxh3_64_intdigest(json.dumps(values).encode()) >> 1


def _check_is_ours(table: MonthlyDeltaTable) -> None:
    """Refuse a table's folder that holds anything which Sadzba didn't publish."""
    if table.read_mark("ledger") is None and (table.exists or table.has_other_files()):
        raise InputError(
            f"{table.folder} holds a table or files that Sadzba didn't publish, so nothing was "
            "written. Move them away, or publish to another place."
        )


def _check_same_ledger(
    ledger: Ledger, tables: Mapping[str, MonthlyDeltaTable], published: set[str], home: int
) -> None:
    """Refuse tables that were published from another ledger.

    They are this ledger's if they hold any one of its versions, wherever it lies now. They also are
    if all their months were settled anew, from the same DATA into the same folder.
    """
    existing = [table for table in tables.values() if table.exists]
    if not existing:
        return
    months = ledger.months()
    for table in existing:
        for month in months:
            own = {_hash(version.identify()) >> _SHAPE_BITS for version in ledger.versions(month)}
            if (table.read_mark(str(month)) or 0) >> _SHAPE_BITS in own:
                return
    if published <= set(map(str, months)) and existing[0].read_mark("ledger") == home:
        return
    raise InputError(
        f"{existing[0].folder.parent} holds another ledger's months "
        f"({join_first(sorted(published), 3) or 'with no rows'}): none of their versions is in "
        f"{ledger.path.resolve()}. Nothing was written. Check the ledger, or give it a place of "
        "its own. To replace those months for good, delete the tables there first."
    )
