"""What a run of `sadzba issue` did, or would do, in words."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from textwrap import wrap

from sadzba.common.text import align_columns, format_cell, format_count
from sadzba.invoicing.document import Document
from sadzba.invoicing.output import Output
from sadzba.invoicing.party_details import oddity_of
from sadzba.ledger.store import Version

_LAWFUL_DELAY = timedelta(15)
_SHOWN = 20
_HEADER = ["number", "kind", "point", "customer", "total", "corrects", "files"]


@dataclass
class Summary:
    """It keeps the first few documents, and only counts the rest."""

    version: Version
    day: date
    today: date
    output: Output
    left_out: dict[str, list[str]] = field(default_factory=dict)
    """Points, by the reason."""
    oddities: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """Parties or points, by what deserves a look."""
    is_first: bool = False
    """Whether the ledger had issued nothing before."""
    _kinds: Counter[str] = field(default_factory=Counter)
    _rows: list[list[str]] = field(default_factory=list)
    _total: Decimal = Decimal("0.00")
    _late: int = 0

    def note(self, it: Document) -> None:
        self._kinds[it.kind.replace("_", " ")] += 1
        self._total += it.total
        # A note's 15 days run from the month in which its cause arose, which we don't know.
        self._late += not it.original and it.issue_date > it.supply_date + _LAWFUL_DELAY
        for name, party in ((it.operator, it.seller), (it.customer_id, it.customer)):
            if oddity := oddity_of(party):
                self.oddities[oddity].add(name)
        if it.seller.ic_dph and not it.vat_percent:
            self.oddities["a VAT payer charges 0 % VAT"].add(it.point_id)
        if len(self._rows) < _SHOWN:
            files = "xml, pdf" if it.customer.dic else "pdf"
            row = (it.number, it.kind, it.point_id, it.customer_id, it.total, it.corrects, files)
            self._rows.append(list(map(format_cell, row)))

    @property
    def count(self) -> int:
        return self._kinds.total()

    @property
    def needs_attention(self) -> bool:
        return bool(self.left_out or self.output.foreign)

    @property
    def headline(self) -> str:
        kinds = ", ".join(format_count(count, kind) for kind, count in self._kinds.items())
        verb = "would issue" if self.output.dry_run else "issued"
        done = f"{verb} {kinds}, dated {self.day}" if kinds else "nothing new to issue"
        left_out = sum(map(len, self.left_out.values()))
        return f"{self.version.month} version {self.version.number}: {done}; {left_out:,} left out"

    def lines(self) -> Iterator[str]:
        output = self.output
        yield self.headline
        if self.count:
            more = self.count - len(self._rows)
            rest = [["...", f"{more:,} more", "", "", "", "", ""]] * bool(more)
            total = ["", "", "", "", format_cell(self._total), "EUR", ""]
            yield from ["", *align_columns([_HEADER, *self._rows, *rest, total], right={4})]
        for reason, points in self.left_out.items():
            yield from ["", f"Left out: {reason}", *_listed(points)]
        if output.foreign:
            yield (
                f"\nThese files in {output.path} are not the documents that were issued under "
                "their numbers. Move them away, and run again to get the true ones."
            )
            yield from _listed(output.foreign)
        if self.count and self.is_first:
            yield (
                "\nThese are this ledger's first documents, so the numbers start anew.\nIf you "
                "have issued before, check --ledger and first_number before you send them."
            )
        if output.dry_run:
            yield "\nA dry run: nothing was written."
        elif self.count:
            yield f"\nFiles: {output.path}"

    def warnings(self) -> Iterator[str]:
        if self._late:
            yield (
                f"late: {format_count(self._late, 'invoice')} dated more "
                f"than {_LAWFUL_DELAY.days} days "
                "after the day of supply (VAT Act § 73)."
            )
        if self.count and self.day > self.today:
            yield f"{self.day} lies in the future."
        for oddity, names in self.oddities.items():
            more = f" and {len(names) - _SHOWN:,} more" * (len(names) > _SHOWN)
            yield f"{oddity}: {', '.join(sorted(names)[:_SHOWN])}{more}."
        if self.output.redrawn:
            yield (
                f"{format_count(self.output.redrawn, 'PDF')} came out with the same content "
                "but other "
                "bytes, as Sadzba or its libraries have changed since the day of issue."
            )


def _listed(names: list[str]) -> list[str]:
    text, indent = ", ".join(names), "  "
    return wrap(text, 100, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)
