"""Writes NUMBER.xml and NUMBER.pdf to the output folder. No file there is ever replaced."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from sadzba.common.locations import Location
from sadzba.common.output_guard import check_output
from sadzba.inputs.folder import sha256
from sadzba.invoicing.document import Document
from sadzba.invoicing.pdf import render_pdf
from sadzba.invoicing.ubl import render_xml
from sadzba.ledger.register import STORED_PUBLIC_COLUMNS, Register
from schemas.names import Item
from transforms.common.month import Month


@dataclass(frozen=True)
class DocumentFiles:
    """A document and the content of its files."""

    document: Document
    xml: bytes | None
    pdf: bytes

    @classmethod
    def render(cls, document: Document) -> "DocumentFiles":
        """Render the PDF, and the XML if the customer has a DIČ to address an e-invoice to."""
        xml = render_xml(document) if document.customer.dic else None
        return cls(document, xml, render_pdf(document))

    def to_register_row(self) -> dict[str, object]:
        """Return the document's row for the invoice register.

        Only the PDF's hash is kept. A PDF is mostly its font, and can be drawn again.
        """
        document = self.document
        amounts = [(line.item, line.amount) for line in document.lines]
        amounts.append((Item.VAT.value, document.vat))
        return {name: getattr(document, name) for name in STORED_PUBLIC_COLUMNS} | {
            "kind": document.kind.value,
            "amounts": [{"item": item, "amount": amount} for item, amount in amounts],
            "content": document.model_dump_json(),
            "xml": self.xml.decode() if self.xml else None,
            "pdf_sha256": sha256(self.pdf),
        }


@dataclass
class OutputFolder:
    """The folder of issued files, and what a run has found in it."""

    path: Path
    dry_run: bool
    restored: int = 0
    """The number of lost files that were written again."""
    redrawn: int = 0
    """How many of those are PDFs whose bytes differ from the issued ones, as after an upgrade."""
    mismatched: list[str] = field(default_factory=list)
    """The files that are named after a document's number, but are not that document."""

    def check_location(self, data: Location) -> None:
        """Refuse a path that is a file, or that no output may have."""
        check_output(self.path, data=data)
        if self.path.is_file():
            raise InputError(f"{self.path} is a file. Give --output a folder.")

    def check_number_unused(self, number: str) -> None:
        """Refuse a new number if the folder already has a file of that name."""
        for path in (self.path / f"{number}.xml", self.path / f"{number}.pdf"):
            if path.exists():
                raise InputError(
                    f"{path} exists, but this ledger has not issued that number. Check --ledger: "
                    "a second ledger would give the same numbers again. If the register has lost "
                    "documents, restore it from a backup. If the file is another system's, set "
                    "first_number in settings.toml."
                )

    def ensure_writable(self) -> None:
        """Create the folder and try to write in it, so as to fail before a number is used."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            tempfile.TemporaryFile(dir=self.path).close()
        except OSError as error:
            error.filename = str(self.path)
            raise

    def write(self, files: DocumentFiles) -> None:
        """Write a new document's files."""
        for suffix, content in (("xml", files.xml), ("pdf", files.pdf)):
            if content:
                self._write_if_missing(self.path / f"{files.document.number}.{suffix}", content)

    def restore_missing(self, register: Register, month: Month) -> Iterator[int]:
        """Check the month's issued files, and write those that are missing.

        Yield the number of documents checked, after each batch.
        """
        for batch in register.batches([month]):
            rows = register.read(["number", "content", "xml", "pdf_sha256"], [batch])
            for number, content, xml, issued_hash in rows.iter_rows():
                if xml:
                    self._restore_file(self.path / f"{number}.xml", xml.encode())
                path = self.path / f"{number}.pdf"
                # The issued PDF is recognised by its hash, however this release would draw it.
                if path.is_file() and sha256(path.read_bytes()) == issued_hash:
                    continue
                pdf = render_pdf(Document.model_validate_json(content))
                if not path.exists() and sha256(pdf) != issued_hash:
                    self.redrawn += 1
                self._restore_file(path, pdf)
            yield len(rows)

    def _restore_file(self, path: Path, content: bytes) -> None:
        if not path.exists():
            self.restored += 1
        self._write_if_missing(path, content)

    def _write_if_missing(self, path: Path, content: bytes) -> None:
        """Write a file unless it exists. If it exists with other content, note it as mismatched."""
        if path.exists():
            if path.is_dir() or path.read_bytes() != content:
                self.mismatched.append(path.name)
        elif not self.dry_run:
            self.path.mkdir(parents=True, exist_ok=True)
            with atomic_write(path, temporary_name=f".{path.name}.part") as temporary:
                temporary.write_bytes(content)
