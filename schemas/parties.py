"""Who issues an invoice, and to whom."""

from pydantic import BaseModel, ConfigDict


class Seller(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    name: str | None = None
