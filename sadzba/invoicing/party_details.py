"""Cleans and checks the details of a seller or a customer for a tax document."""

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
from schemas.parties import FOOTER_PLACEHOLDER, Customers, Seller
from transforms.common.tables import InputRows

HOME_COUNTRY = "SK"
# The members of a VAT group share its IČ DPH, and each keeps its own DIČ.
_VAT_GROUP_PREFIX = "SK7"
_ADDRESS_FIELDS = ("name", "street", "city", "postcode")
_ID_FIELDS = ("ico", "dic", "ic_dph")
_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]+")


class LeftOutError(Exception):
    """An invoice gets no document in this run. The message gives the cause and the fix."""


def collapse_to_one_line(text: str) -> str:
    """Return the text with each run of white space or control characters as a single space."""
    return _UNPRINTABLE.sub(" ", unicodedata.normalize("NFC", text)).strip()


def deduplicate_customers(customers: InputRows) -> pl.DataFrame:
    """Return one row per `customer_id`, with its `source` and any `fault`.

    Two rows that give one customer different details are a fault.
    """
    rows = pl.concat([customers.valid, customers.rejected], how="diagonal")
    conflict_message = pl.format(
        "{}: they give one customer different details. Keep one row.",
        pl.col("source").str.join(" and ").over("customer_id"),
    )
    return (
        rows.unique(list(Customers.polars_schema()), keep="first", maintain_order=True)
        .with_columns(
            fault=pl.when(pl.col("customer_id").is_unique())
            .then("fault")
            .otherwise(conflict_message)
        )
        .unique("customer_id")
    )


def build_customer(row: Mapping[str, Any]) -> Party:
    """Return the customer in a row of `deduplicate_customers`, or raise LeftOutError."""
    if not row["source"]:
        raise LeftOutError(
            "Its customer has no row in the table customers. Add the name and address."
        )
    if row["fault"]:
        raise LeftOutError(row["fault"])
    party = Party(**_normalise_details(row))
    faults = list(_find_faults(party))
    if party.ic_dph.startswith(HOME_COUNTRY) and not party.dic:
        faults.append("it has an ic_dph but no dic, to which an e-invoice is addressed")
    if faults:
        raise LeftOutError(f"{row['source']}: {'; '.join(faults)}. Correct it.")
    return party


def build_seller(operator: str, seller: Seller | None, decision_name: str | None) -> Issuer:
    """Return an operator's details from its settings, or raise LeftOutError.

    If the settings have no name, the name in the operator's price decision is used.
    """
    section = f"[sellers.{operator}]"
    if not seller:
        raise LeftOutError(
            f"settings.toml has no {section}. Add the seller's address, ids and IBAN."
        )
    issuer = Issuer(
        **_normalise_details(seller.model_dump() | {"name": seller.name or decision_name}),
        iban=iban.compact(seller.iban),
        register_entry=collapse_to_one_line(seller.register_entry),
        contact=collapse_to_one_line(seller.contact),
        footer="\n".join(filter(None, map(collapse_to_one_line, seller.footer.splitlines()))),
    )
    required = {"ico": issuer.ico, "dic": issuer.dic, "iban": issuer.iban}
    faults = list(_find_faults(issuer, required | {"register": issuer.register_entry}))
    if issuer.iban and not iban.is_valid(issuer.iban):
        faults.append(f"iban '{seller.iban}' is mistyped, as its check digits don't fit")
    if FOOTER_PLACEHOLDER in issuer.footer:
        faults.append(f"its footer still has {FOOTER_PLACEHOLDER} in place of your own address")
    if faults:
        raise LeftOutError(f"settings.toml, {section}: {'; '.join(faults)}. Correct it.")
    return issuer


def list_party_warnings(party: Party) -> Iterator[str]:
    """Yield the warnings about a party's details that don't stop its documents."""
    is_own_slovak_vat_number = party.ic_dph.startswith(
        HOME_COUNTRY
    ) and not party.ic_dph.startswith(_VAT_GROUP_PREFIX)
    if is_own_slovak_vat_number and party.ic_dph != f"{HOME_COUNTRY}{party.dic}":
        yield (
            f"the DIČ {party.dic} contradicts the IČ DPH {party.ic_dph}, so the e-invoice may "
            "name another firm. Check dic and ic_dph"
        )
    if isinstance(party, Issuer) and not party.footer:
        yield (
            "a seller has no footer in settings.toml, but an invoice must say where the evaluation "
            "of quality standards is published (Decree 207/2023 § 7(11))"
        )
    if party.country != HOME_COUNTRY:
        if not party.dic:
            yield "a customer abroad gets a PDF alone, with Slovak VAT"
    elif party.ico and not party.dic:
        yield "a firm with no dic gets a PDF alone, which from 2027 is not a valid invoice"
    elif party.ico:
        weighted = sum(int(digit) * (8 - index) for index, digit in enumerate(party.ico[:7]))
        if (11 - weighted % 11) % 10 != int(party.ico[7]):
            yield "an IČO's check digit doesn't fit, so it may be mistyped"


def _normalise_details(details: Mapping[str, Any]) -> dict[str, str]:
    """Return the fields of a `Party`, with what spreadsheets do to ids and postcodes undone."""
    party = {
        name: collapse_to_one_line(details[name] or "") for name in (*_ADDRESS_FIELDS, *_ID_FIELDS)
    }
    party["postcode"] = _strip_zero_decimals(party["postcode"])
    party |= {
        name: _strip_zero_decimals(party[name]).replace(" ", "").upper() for name in _ID_FIELDS
    }
    party["country"] = details.get("country") or HOME_COUNTRY
    if party["country"] == HOME_COUNTRY:
        # A spreadsheet drops the leading zeros of 040 01 and of 00151742.
        if re.fullmatch(r"[0-9]{6,7}", party["ico"]):
            party["ico"] = party["ico"].zfill(8)
        if re.fullmatch(r"[1-9][0-9]{3}|[0-9]{3} ?[0-9]{2}", party["postcode"]):
            party["postcode"] = party["postcode"].replace(" ", "").zfill(5)
    return party


def _strip_zero_decimals(text: str) -> str:
    """Turn "94901.0" into "94901". Number columns with empty cells are often saved that way."""
    return re.sub(r"[.,]0{1,2}$", "", unicodedata.normalize("NFKC", text))


def _find_faults(party: Party, also_required: Mapping[str, str] | None = None) -> Iterator[str]:
    """Yield a phrase for each detail of a party that is missing or malformed."""
    required = {name: getattr(party, name) for name in _ADDRESS_FIELDS} | dict(also_required or {})
    if empty := [name for name, value in required.items() if not value]:
        yield f"it lacks {', '.join(empty)}"
    # SR is how Slovaks shorten their republic, and the code of Suriname.
    if party.country not in _read_country_codes() - {"SR"}:
        yield f"country '{party.country}' must be a code such as SK or CZ"
    lengths = {"dic": 10}
    if party.country == HOME_COUNTRY:
        lengths |= {"postcode": 5, "ico": 8}
    for name, length in lengths.items():
        if (value := getattr(party, name)) and not re.fullmatch(f"[0-9]{{{length}}}", value):
            yield f"{name} '{value}' must have {length} digits"
    if party.ic_dph and not _is_vat_number(party.ic_dph):
        yield f"ic_dph '{party.ic_dph}' is mistyped, or lacks its prefix, such as SK"


def _is_vat_number(number: str) -> bool:
    """Return whether a VAT number is valid. Outside the EU, only its country code is checked."""
    prefix = number[:2].replace("EL", "GR")  # Greek VAT numbers start with EL.
    if prefix == HOME_COUNTRY:
        return bool(re.fullmatch(r"SK[0-9]{10}", number)) and dph.is_valid(number)
    if prefix.lower() in eu_vat.MEMBER_STATES:
        return eu_vat.is_valid(number)
    return prefix in _read_country_codes()


@cache
def _read_country_codes() -> frozenset[str]:
    """Return the two-letter ISO country codes, from the time zone database."""
    table = files("tzdata").joinpath("zoneinfo/iso3166.tab").read_text("utf-8")
    return frozenset(re.findall(r"^([A-Z]{2})\t", table, re.MULTILINE))
