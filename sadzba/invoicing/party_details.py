"""Makes a seller or a customer fit for a tax document, or says what it lacks."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl
from stdnum import iban
from stdnum.eu import vat as eu_vat
from stdnum.sk import dph

from sadzba.invoicing.document import Issuer, Party
from schemas.parties import Customers, Seller
from transforms.common.tables import InputRows

HOME = "SK"
_ADDRESS = ("name", "street", "city", "postcode")
_CODES = ("ico", "dic", "ic_dph")
_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]+")


class LeftOut(Exception):
    """Why an invoice gets no document now, and the mend."""


def one_line(text: str) -> str:
    return _UNPRINTABLE.sub(" ", unicodedata.normalize("NFC", text)).strip()


def customer_rows(customers: InputRows) -> pl.DataFrame:
    """One row per `customer_id`, with its `source` and any `fault`."""
    rows = pl.concat([customers.valid, customers.rejected], how="diagonal")
    twice = pl.format(
        "{}: they give one customer different details. Keep one row.",
        pl.col("source").str.join(" and ").over("customer_id"),
    )
    return (
        rows.unique(list(Customers.polars_schema()), keep="first", maintain_order=True)
        .with_columns(
            fault=pl.when(pl.col("customer_id").is_unique()).then("fault").otherwise(twice)
        )
        .unique("customer_id")
    )


def customer_of(row: Mapping[str, Any]) -> Party:
    if not row["source"]:
        raise LeftOut("Its customer has no row in the table customers. Add the name and address.")
    if row["fault"]:
        raise LeftOut(row["fault"])
    party = Party(**_tidied(row))
    faults = list(_faults(party))
    if party.ic_dph.startswith(HOME) and not party.dic:
        faults.append("it has an ic_dph but no dic, to which an e-invoice is addressed")
    if faults:
        raise LeftOut(f"{row['source']}: {'; '.join(faults)}. Correct it.")
    return party


def seller_of(operator: str, seller: Seller | None, decision_name: str | None) -> Issuer:
    section = f"[sellers.{operator}]"
    if not seller:
        raise LeftOut(f"settings.toml has no {section}. Add the seller's address, ids and IBAN.")
    issuer = Issuer(
        **_tidied(seller.model_dump() | {"name": seller.name or decision_name}),
        iban=iban.compact(seller.iban),
        register_entry=one_line(seller.register_entry),
        contact=one_line(seller.contact),
    )
    needed = {"ico": issuer.ico, "dic": issuer.dic, "iban": issuer.iban}
    faults = list(_faults(issuer, needed | {"register": issuer.register_entry}))
    if issuer.iban and not iban.is_valid(issuer.iban):
        faults.append(f"iban '{seller.iban}' is mistyped, as its check digits don't fit")
    if faults:
        raise LeftOut(f"settings.toml, {section}: {'; '.join(faults)}. Correct it.")
    return issuer


def oddity_of(party: Party) -> str | None:
    """What deserves a look, but stops no document."""
    if party.country != HOME:
        return None if party.dic else "a customer abroad gets a PDF alone, with Slovak VAT"
    if party.ico and not party.dic:
        return "a firm with no dic gets a PDF alone, which from 2027 is no lawful invoice"
    if party.ico:
        weighted = sum(int(digit) * (8 - at) for at, digit in enumerate(party.ico[:7]))
        if (11 - weighted % 11) % 10 != int(party.ico[7]):
            return "an IČO's check digit doesn't fit, so it may be mistyped"
    return None


def _tidied(given: Mapping[str, Any]) -> dict[str, str]:
    party = {name: one_line(given[name] or "") for name in (*_ADDRESS, *_CODES)}
    party["postcode"] = _as_digits(party["postcode"])
    party |= {name: _as_digits(party[name]).replace(" ", "").upper() for name in _CODES}
    party["country"] = given.get("country") or HOME
    if party["country"] == HOME:
        # A spreadsheet drops the leading zeros of 040 01 and of 00151742.
        if re.fullmatch(r"[0-9]{6,7}", party["ico"]):
            party["ico"] = party["ico"].zfill(8)
        if re.fullmatch(r"[1-9][0-9]{3}|[0-9]{3} ?[0-9]{2}", party["postcode"]):
            party["postcode"] = party["postcode"].replace(" ", "").zfill(5)
    return party


def _as_digits(text: str) -> str:
    """A column of numbers with empty cells is often written as 94901.0."""
    return re.sub(r"[.,]0{1,2}$", "", unicodedata.normalize("NFKC", text))


def _faults(party: Party, also_needed: Mapping[str, str] | None = None) -> Iterator[str]:
    needed = {name: getattr(party, name) for name in _ADDRESS} | dict(also_needed or {})
    if empty := [name for name, value in needed.items() if not value]:
        yield f"it lacks {', '.join(empty)}"
    # SR is how Slovaks shorten their republic, and the code of Suriname.
    if party.country not in _countries() - {"SR"}:
        yield f"country '{party.country}' must be a code such as SK or CZ"
    lengths = {"dic": 10} | ({"postcode": 5, "ico": 8} if party.country == HOME else {})
    for name, length in lengths.items():
        if (value := getattr(party, name)) and not re.fullmatch(f"[0-9]{{{length}}}", value):
            yield f"{name} '{value}' must have {length} digits"
    if party.ic_dph and not _is_vat_number(party.ic_dph):
        yield f"ic_dph '{party.ic_dph}' is mistyped, or lacks its prefix, such as SK"


def _is_vat_number(number: str) -> bool:
    prefix = number[:2].replace("EL", "GR")
    if prefix == HOME:
        return bool(re.fullmatch(r"SK[0-9]{10}", number)) and dph.is_valid(number)
    return (
        eu_vat.is_valid(number)
        if prefix.lower() in eu_vat.MEMBER_STATES
        else prefix in _countries()
    )


@cache
def _countries() -> frozenset[str]:
    table = files("tzdata").joinpath("zoneinfo/iso3166.tab").read_text("utf-8")
    return frozenset(re.findall(r"^([A-Z]{2})\t", table, re.MULTILINE))
