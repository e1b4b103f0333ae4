"""The seller and the customers of invoices. Only `issue` checks that they are complete."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from schemas.model import InputTable, optional, required

# TOML reads an id without quotes as a number.
_Digits = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
_Year = Annotated[str, Field(pattern=r"^\d{4}$")]
MAX_NUMBER = 9_999_999_999
"""A variable symbol has ten digits at most."""
FOOTER_PLACEHOLDER = "YOUR-WEB-PAGE"
"""What the example of a footer in `init`'s settings.toml has in place of an address."""


class Customers(InputTable):
    """One row per customer. Only `sadzba issue` needs it; reports take the names from it."""

    customer_id: str = required("As in `contracts`.")
    name: str = required("The firm's or the person's name.", "a name")
    street: str = required("Street and number.", "a street and number")
    city: str = required("Town or village.", "a town")
    postcode: str = required("PSČ, the postcode.", "a postcode")
    country: str = optional("Two letters; empty is SK.", form="code")
    ico: str = optional("IČO, the company number.", form="code")
    dic: str = optional("DIČ, the tax number. Without it there is no XML, only a PDF.", form="code")
    ic_dph: str = optional("IČ DPH, the VAT number.", form="code")


class Seller(BaseModel):
    """An operator's details for its invoices: `[sellers.OPERATOR]` in settings.toml."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    name: str | None = None
    street: str = ""
    city: str = ""
    postcode: _Digits = ""
    ico: _Digits = ""
    dic: _Digits = ""
    ic_dph: str = ""
    iban: str = ""
    # A model already has a method named `register`.
    register_entry: str = Field(default="", alias="register")
    contact: str = ""
    footer: str = ""
    due_days: int = Field(default=14, ge=0, le=365)
    first_number: dict[_Year, Annotated[int, Field(ge=1, le=MAX_NUMBER)]] = {}

    @field_validator("first_number", mode="before")
    @classmethod
    def _require_year(cls, value: object) -> object:
        if not isinstance(value, dict):
            raise ValueError("name the year that it starts, as first_number.2027 = 2027000501")
        return value
