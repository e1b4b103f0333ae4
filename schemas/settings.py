"""settings.toml: what should not hang on someone remembering a flag."""

from pydantic import BaseModel, ConfigDict, Field

from schemas.parties import Seller


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    hold_doubtful: bool = False
    estimate_gaps: bool = False
    sellers: dict[str, Seller] = Field(default_factory=dict)
