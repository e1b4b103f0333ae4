"""Describes what a run of `sadzba issue` did, or would do."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from textwrap import wrap

from sadzba.common.text import align_columns, format_cell, format_count, join_first
from sadzba.invoicing.document import Document
from sadzba.invoicing.output import OutputFolder
from sadzba.invoicing.party_details import list_party_warnings
from sadzba.invoicing.pdf import find_missing_letters
from sadzba.ledger.store import Version

_MAX_LEGAL_DELAY = timedelta(days=15)
_MAX_SHOWN = 20
_HEADER = ["number", "kind", "point", "customer", "total", "corrects", "files"]


@dataclass
class IssueSummary:
    """The result of a run. It keeps the first few documents, and only counts the rest."""

    version: Version
    issue_date: date
    today: date
    output: OutputFolder
    left_out: dict[str, list[str]] = field(default_factory=dict)
    """For each reason, the points that got no document."""
    names_by_warning: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """For each warning, the parties or points that it is about."""
    is_first_issue: bool = False
    """Whether the ledger had issued nothing before."""
    _count_by_kind: Counter[str] = field(default_factory=Counter)
    _shown_rows: list[list[str]] = field(default_factory=list)
    _total: Decimal = Decimal("0.00")
    _late_count: int = 0

    def add(self, document: Document) -> None:
        """Count a document, and collect the warnings about it."""
        self._count_by_kind[document.kind.replace("_", " ")] += 1
        self._total += document.total
        # A note's 15 days run from the month in which its cause arose, which we don't know.
        if not document.original and document.issue_date > document.supply_date + _MAX_LEGAL_DELAY:
            self._late_count += 1
        parties = ((document.operator, document.seller), (document.customer_id, document.customer))
        for name, party in parties:
            for warning in list_party_warnings(party):
                self.names_by_warning[warning].add(name)
        for name, letter in find_missing_letters(document):
            warning = f"the PDF's font lacks '{letter}' (U+{ord(letter):04X}), so it isn't printed"
            self.names_by_warning[warning].add(name)
        if document.seller.ic_dph and not document.vat_percent:
            self.names_by_warning["a VAT payer charges 0 % VAT"].add(document.point_id)
        if len(self._shown_rows) < _MAX_SHOWN:
            row = (
                document.number,
                document.kind,
                document.point_id,
                document.customer_id,
                document.total,
                document.corrects,
                "xml, pdf" if document.customer.dic else "pdf",
            )
            self._shown_rows.append(list(map(format_cell, row)))

    @property
    def count(self) -> int:
        """The number of documents."""
        return self._count_by_kind.total()

    @property
    def needs_attention(self) -> bool:
        """Whether an invoice was left out, or a file in the output folder is not the issued one."""
        return bool(self.left_out or self.output.mismatched)

    @property
    def headline(self) -> str:
        """One line, as "2026-10 version 1: issued 5 invoices, dated 2026-11-05; 0 left out"."""
        kinds = ", ".join(format_count(count, kind) for kind, count in self._count_by_kind.items())
        verb = "would issue" if self.output.dry_run else "issued"
        done = f"{verb} {kinds}, dated {self.issue_date}" if kinds else "nothing new to issue"
        left_out = sum(map(len, self.left_out.values()))
        return f"{self.version.month} version {self.version.number}: {done}; {left_out:,} left out"

    def lines(self) -> Iterator[str]:
        """Yield the text for standard output: the documents, and what was left out and why."""
        output = self.output
        yield self.headline
        if self.count:
            rows = [_HEADER, *self._shown_rows]
            if hidden_count := self.count - len(self._shown_rows):
                rows.append(["...", f"{hidden_count:,} more", "", "", "", "", ""])
            rows.append(["", "", "", "", format_cell(self._total), "EUR", ""])
            yield from ["", *align_columns(rows, right={4})]
        for reason, points in self.left_out.items():
            yield from ["", f"Left out: {reason}", *_wrap_names(points)]
        if output.mismatched:
            yield (
                f"\nThese files in {output.path} are not the documents that were issued under "
                "their numbers. Move them away, and run again to get the true ones."
            )
            yield from _wrap_names(output.mismatched)
        if self.count and self.is_first_issue:
            yield (
                "\nThese are this ledger's first documents, so the numbers start anew.\nIf you "
                "have never issued with Sadzba, that is right. Otherwise, check --ledger and\n"
                "first_number before you send them."
            )
        if output.dry_run:
            yield "\nA dry run: nothing was written."
        elif self.count:
            yield f"\nFiles: {output.path}"

    def warnings(self) -> Iterator[str]:
        """Yield a sentence on each thing that deserves a look, but stopped no document."""
        if self._late_count:
            yield (
                f"late: {format_count(self._late_count, 'invoice')} dated more than "
                f"{_MAX_LEGAL_DELAY.days} days after the day of supply (VAT Act § 73)."
            )
        if self.count and self.issue_date > self.today:
            yield f"{self.issue_date} lies in the future."
        for warning, names in self.names_by_warning.items():
            yield f"{warning}: {join_first(sorted(names), _MAX_SHOWN)}."
        if self.output.redrawn:
            yield (
                f"{format_count(self.output.redrawn, 'PDF')} came out with the same content but "
                "other bytes, as Sadzba or its libraries have changed since the day of issue."
            )


def _wrap_names(names: list[str]) -> list[str]:
    """Return the names, joined by commas, as indented lines."""
    text, indent = ", ".join(names), "  "
    return wrap(text, 100, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)
