"""Keeps the options of each layout in DATA/layouts.json, for `import --remember`."""

import json
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    create_model,
    field_validator,
)

from sadzba.common.errors import InputError
from sadzba.common.files import atomic_write
from sadzba.importer.options import Options, list_declared_options, parse_timezone
from sadzba.inputs.config_files import describe_fault
from sadzba.tabular.sheets import header_key

LAYOUTS_FILE = "layouts.json"


class _FlagsBase(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @field_validator("timezone", check_fields=False)
    @classmethod
    def _check_timezone(cls, zone: str | None) -> str | None:
        return None if zone is None else parse_timezone(zone)


# The type and the default of each option that holds for every file of a layout.
_SAVED_FIELDS: dict[str, Any] = {
    option.name: (option.value_type, getattr(Options(), option.name))
    for option in list_declared_options()
    if option.flag.per_layout
}
_SavedFlags: Any = create_model("_SavedFlags", __base__=_FlagsBase, **_SAVED_FIELDS)


class _SavedLayout(BaseModel):
    """One entry of layouts.json."""

    model_config = ConfigDict(extra="forbid")

    headers: list[str]
    flags: _SavedFlags = _SavedFlags()
    unnamed_points: list[str] = []
    """The points that were given for files that name none. One is reused only if it is alone."""
    ratios: dict[str, Annotated[Decimal, Field(gt=0, lt=10**7, decimal_places=6)]] = {}
    """The ratio of each point, and of each name that a file gave it, such as its meter's."""


_SAVED_LAYOUTS = TypeAdapter(list[_SavedLayout])


class PointRatio(NamedTuple):
    """A ratio that is remembered for a point."""

    point: str
    ratio: Decimal
    fits: bool
    """Whether it was given for files like the one at hand."""


class RememberedLayouts:
    """The options that earlier imports saved, found by a file's headers.

    What the `record_*` methods add takes effect only in later commands, and only after `save`.
    """

    def __init__(self, data: Path, given_options: Options) -> None:
        self.path = data / LAYOUTS_FILE
        self._given_options = given_options
        self._saved = {_make_key(layout.headers): layout for layout in _load_layouts(self.path)}
        self._updated = {key: layout.model_copy(deep=True) for key, layout in self._saved.items()}

    @property
    def named_headers(self) -> list[str]:
        """Every header that --column names, in this command or in a saved layout."""
        headers = list(self._given_options.columns.values())
        for layout in self._saved.values():
            headers += layout.flags.columns.values()
        return headers

    def resolve_options(self, headers: list[str]) -> Options:
        """Return the command's options, completed by those that are saved for these headers."""
        layout = self._saved.get(_make_key(headers))
        if not layout:
            return self._given_options
        values, remembered = {}, set()
        for name, saved in layout.flags:
            given = getattr(self._given_options, name)
            if isinstance(saved, dict):
                # A header that is given a new meaning loses its old one.
                reassigned = given.values() if name == "columns" else ()
                kept = {key: value for key, value in saved.items() if value not in reassigned}
                values[name] = kept | given
            elif name == "ignored":
                read = self._given_options.columns.values()
                values[name] = list(
                    dict.fromkeys([*given, *(text for text in saved if text not in read)])
                )
            else:
                values[name] = saved if given is None else given
            if values[name] != given:
                remembered.add(name)
        return replace(self._given_options, **values, remembered=frozenset(remembered))

    def get_point(self, headers: list[str]) -> str | None:
        """Return the point for a file that names none, if this layout has only ever had one."""
        layout = self._saved.get(_make_key(headers))
        if layout and len(layout.unnamed_points) == 1:
            return layout.unnamed_points[0]
        return None

    def get_ratio(self, headers: list[str], point: str) -> Decimal | None:
        """Return the --ratio that is saved for this layout and this name of a point."""
        layout = self._saved.get(_make_key(headers))
        return layout.ratios.get(point) if layout else None

    def find_point_ratio(
        self, headers: list[str], value_headers: list[str], name: str, points: list[str]
    ) -> PointRatio | None:
        """Return a ratio that any layout has for one of the points, under any of its names.

        It fits if that layout has the same columns of values, unless this file's own layout and
        `name` were remembered with no ratio. The file's own layout is searched first.
        """
        own_key, wanted = _make_key(headers), set(points)
        own = self._saved.get(own_key)
        was_left_without = bool(
            own
            and name in (*own.flags.renames, *own.unnamed_points)
            and wanted.isdisjoint(own.ratios)
        )
        found = []
        for key, layout in sorted(self._saved.items(), key=lambda saved: saved[0] != own_key):
            is_alike = key == own_key or set(_make_key(value_headers) or [""]) <= set(key)
            # Version 0.1.0 kept a ratio only under the name in the file.
            by_old_name = {
                layout.flags.renames.get(old): ratio for old, ratio in layout.ratios.items()
            }
            for point, ratio in (by_old_name | layout.ratios).items():
                if point in wanted and (is_alike or ratio != 1):
                    found.append(PointRatio(str(point), ratio, is_alike and not was_left_without))
        return max(found, key=lambda saved: saved.fits, default=None)

    def record_options(
        self, headers: list[str], options: Options, point: str, file_names_point: bool
    ) -> None:
        """Record how a file was read. `point` is its only point, or "" if it has several."""
        layout = self._updated.setdefault(_make_key(headers), _SavedLayout(headers=headers))
        renames = layout.flags.renames | options.renames
        layout.flags = _SavedFlags(**{name: getattr(options, name) for name in _SAVED_FIELDS})
        layout.flags.renames = renames
        if point and not file_names_point:
            layout.unnamed_points = sorted({*layout.unnamed_points, point})

    def record_ratio(self, headers: list[str], names: list[str], ratio: Decimal) -> None:
        """Record a ratio for a point and for its name in the file, after `record_options`."""
        self._updated[_make_key(headers)].ratios |= dict.fromkeys(names, ratio)

    def record_rename(self, headers: list[str], name: str, point: str) -> None:
        """Record that `name`, in files of this layout, means `point`."""
        self._updated[_make_key(headers)].flags.renames[name] = point

    def save(self) -> None:
        """Write layouts.json, with all that has been recorded."""
        layouts = _SAVED_LAYOUTS.dump_python(
            list(self._updated.values()), mode="json", exclude_defaults=True
        )
        with atomic_write(self.path) as temporary:
            temporary.write_text(json.dumps(layouts, ensure_ascii=False, indent=2) + "\n", "utf-8")


def _load_layouts(path: Path) -> list[_SavedLayout]:
    """Read layouts.json, if there is one. Raise an `InputError` if it is invalid."""
    try:
        return _SAVED_LAYOUTS.validate_json(path.read_bytes()) if path.is_file() else []
    except (ValidationError, InputError) as error:
        cause = describe_fault(error.errors()[0]) if isinstance(error, ValidationError) else error
        raise InputError(
            f"{path}: it can't be read ({cause}). Correct it, or delete "
            "it and import with --remember again."
        ) from None


def _make_key(headers: list[str]) -> tuple[str, ...]:
    """Return what identifies a layout: its headers, without case, accents and empty ones."""
    return tuple(filter(None, map(header_key, headers)))
