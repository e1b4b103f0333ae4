"""The output folder: NUMBER.xml and NUMBER.pdf. No file in it is ever replaced."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from sadzba.common.output_guard import check_outside_profiles
from sadzba.inputs.folder import sha256
from sadzba.invoicing.document import Document
from sadzba.invoicing.pdf import pdf_of
from sadzba.invoicing.ubl import xml_of
from sadzba.ledger.register import Register
from schemas.documents import Documents
from schemas.names import Item
from transforms.common.month import Month

_COLUMNS = list(Documents.polars_schema())


@dataclass(frozen=True)
class Rendered:
    document: Document
    xml: bytes | None
    pdf: bytes

    @classmethod
    def of(cls, document: Document) -> "Rendered":
        """An e-invoice is addressed to a DIČ, so a customer with none gets the PDF alone."""
        return cls(document, xml_of(document) if document.customer.dic else None, pdf_of(document))

    def row(self) -> dict[str, object]:
        """For the register. A PDF is mostly its font, so it is drawn again rather than kept."""
        document = self.document
        amounts = [*((it.item, it.amount) for it in document.lines), (Item.VAT.value, document.vat)]
        return {name: getattr(document, name) for name in _COLUMNS} | {
            "kind": document.kind.value,
            "amounts": [{"item": item, "amount": amount} for item, amount in amounts],
            "content": document.model_dump_json(),
            "xml": self.xml and self.xml.decode(),
            "pdf_sha256": sha256(self.pdf),
        }


@dataclass
class Output:
    path: Path
    dry_run: bool
    restored: int = 0
    """Lost files that were written again."""
    redrawn: int = 0
    """Those of them that are PDFs, and that today's libraries draw in other bytes."""
    foreign: list[str] = field(default_factory=list)
    """Files that bear a document's number, and are not that document."""

    def check_place(self, ledger: Path) -> None:
        check_outside_profiles(self.path, "--output")
        if self.path.is_file():
            raise InputError(f"{self.path} is a file. Give --output a folder.")
        if self.path.resolve().is_relative_to(ledger.resolve()):
            raise InputError(f"{self.path} is in the ledger. Give --output a folder outside it.")

    def check_free(self, number: str) -> None:
        for path in (self.path / f"{number}.xml", self.path / f"{number}.pdf"):
            if path.exists():
                raise InputError(
                    f"{path} exists, but this ledger has not issued that number. Check --ledger: "
                    "a second ledger would give the same numbers again. If the register has lost "
                    "documents, restore it from a backup. If the file is another system's, set "
                    "first_number in settings.toml."
                )

    def open(self) -> None:
        """Fails before a number is spent, if nothing can be written here."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            tempfile.TemporaryFile(dir=self.path).close()
        except OSError as error:
            error.filename = str(self.path)
            raise

    def write(self, files: Rendered) -> None:
        for ending, content in (("xml", files.xml), ("pdf", files.pdf)):
            if content:
                self._write(self.path / f"{files.document.number}.{ending}", content)

    def restore(self, register: Register, month: Month) -> Iterator[int]:
        """Writes the month's files that are missing. Yields the documents done, batch by batch."""
        for batch in register.batches([month]):
            rows = register.read(["number", "content", "xml", "pdf_sha256"], [batch])
            for number, content, xml, digest in rows.iter_rows():
                if xml:
                    self._restore(self.path / f"{number}.xml", xml.encode())
                path = self.path / f"{number}.pdf"
                if not path.is_file() or sha256(path.read_bytes()) != digest:
                    pdf = pdf_of(Document.model_validate_json(content))
                    self.redrawn += not path.exists() and sha256(pdf) != digest
                    self._restore(path, pdf)
            yield len(rows)

    def _restore(self, path: Path, content: bytes) -> None:
        self.restored += not path.exists()
        self._write(path, content)

    def _write(self, path: Path, content: bytes) -> None:
        if path.exists():
            if path.is_dir() or path.read_bytes() != content:
                self.foreign.append(path.name)
        elif not self.dry_run:
            self.path.mkdir(parents=True, exist_ok=True)
            with atomic_write(path, temporary_name=f".{path.name}.part") as temporary:
                temporary.write_bytes(content)
