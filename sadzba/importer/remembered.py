"""The flags of each layout, kept in the DATA folder by `--remember`."""

import json
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, field_validator

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from sadzba.importer.options import COLUMNS, NO_SERIES, UNITS, Options
from sadzba.importer.parsing.clock_changes import zone_named
from sadzba.tabular.sheets import header_key
from schemas.inputs import QUALITIES, SERIES

FILE = "layouts.json"
_Series = Literal[*SERIES, NO_SERIES]  # type: ignore[valid-type]


class _Flags(BaseModel):
    """Those that hold for any file of a layout."""

    model_config = ConfigDict(extra="forbid")

    stamp: Literal["start", "end"] | None = None
    unit: Literal[*UNITS] | None = None  # type: ignore[valid-type]
    timezone: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    dial: bool | None = None
    points: Literal["columns", "sheets"] | None = None
    columns: dict[Literal[*COLUMNS], str] = {}  # type: ignore[valid-type]
    ignored: list[str] = []
    qualities: dict[str, Literal[*QUALITIES]] = {}  # type: ignore[valid-type]
    series_words: dict[str, _Series] = {}
    renames: dict[str, str] = {}

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, zone: str | None) -> str | None:
        return zone and zone_named(zone)


class _Layout(BaseModel):
    model_config = ConfigDict(extra="forbid")

    headers: list[str]
    flags: _Flags = _Flags()
    unnamed_points: list[str] = []
    """The points of its files that name none. Only a sole one is used."""
    ratios: dict[str, Annotated[Decimal, Field(gt=0, lt=10**7, decimal_places=6)]] = {}
    """By point, as each has its own transformers."""


_LAYOUTS = TypeAdapter(list[_Layout])


class Memory:
    """A layout is known by its headers. What a command adds takes effect once it is saved."""

    def __init__(self, data: Path, flags: Options) -> None:
        self.path, self._flags = data / FILE, flags
        try:
            layouts = _LAYOUTS.validate_json(self.path.read_bytes()) if self.path.is_file() else []
        except (ValidationError, InputError) as error:
            first = error.errors()[0] if isinstance(error, ValidationError) else None
            cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}" if first else error
            raise InputError(
                f"{self.path}: it can't be read ({str(cause).strip(': ')}). Correct it, or delete "
                "it and import with --remember again."
            ) from None
        self._saved = {_key(it.headers): it for it in layouts}
        self._updated = {key: it.model_copy(deep=True) for key, it in self._saved.items()}

    @property
    def named_headers(self) -> list[str]:
        saved = (it.flags.columns for it in self._saved.values())
        return [header for it in (self._flags.columns, *saved) for header in it.values()]

    def options_for(self, headers: list[str]) -> Options:
        """The command's flags, over those remembered."""
        layout = self._saved.get(_key(headers))
        if not layout:
            return self._flags
        values, remembered = {}, set()
        for name, saved in layout.flags:
            given = getattr(self._flags, name)
            if isinstance(saved, dict):
                # A header that is given a new meaning loses its old one.
                moved = given.values() if name == "columns" else ()
                values[name] = {key: it for key, it in saved.items() if it not in moved} | given
            else:
                values[name] = saved if given in (None, []) else given
            remembered |= {name} if values[name] != given else set()
        return replace(self._flags, **values, remembered=frozenset(remembered))

    def point_for(self, headers: list[str]) -> str | None:
        points = self._saved.get(_key(headers), _Layout(headers=[])).unnamed_points
        return points[0] if len(points) == 1 else None

    def ratio_for(self, headers: list[str], point: str) -> Decimal | None:
        return self._saved.get(_key(headers), _Layout(headers=[])).ratios.get(point)

    def note(self, headers: list[str], options: Options, point: str, is_named: bool) -> None:
        """How a file was read. `point` is its only one, as it or else a flag names it."""
        layout = self._updated.setdefault(_key(headers), _Layout(headers=headers))
        renames = layout.flags.renames | options.renames
        layout.flags = _Flags(**{it: getattr(options, it) for it in _Flags.model_fields})
        layout.flags.renames = renames
        if point and not is_named:
            layout.unnamed_points = sorted({*layout.unnamed_points, point})
        if options.ratio:
            layout.ratios[point] = options.ratio

    def note_rename(self, headers: list[str], name: str, point: str) -> None:
        self._updated[_key(headers)].flags.renames[name] = point

    def save(self) -> None:
        layouts = _LAYOUTS.dump_python(
            [*self._updated.values()], mode="json", exclude_defaults=True
        )
        with atomic_write(self.path) as draft:
            draft.write_text(json.dumps(layouts, ensure_ascii=False, indent=2) + "\n", "utf-8")


def _key(headers: list[str]) -> tuple[str, ...]:
    return tuple(filter(None, map(header_key, headers)))
