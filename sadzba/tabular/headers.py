"""Matches a file's headers to a table's columns, and drops none in silence."""

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

from sadzba.common.errors import InputError
from sadzba.tabular.sheets import header_key

_ALIKE = 0.8


def matched(
    file: str,
    headers: Sequence[str],
    columns: Collection[str],
    required: Collection[str],
    alike: float = _ALIKE,
    translations: Mapping[str, str] | None = None,
) -> dict[str, int]:
    """Each column's position among the headers. One that looks misspelt is refused.

    A column's translation stands for it where its own name is absent. Beside it, it is the user's.
    """
    keys = set(map(header_key, headers))
    spelt = {it: it for it in columns}
    translated = {
        it: translations[it]
        for it in columns
        if translations and it in translations and header_key(it) not in keys
    }
    names = {header_key(name): name for name in columns}
    if any(header_key(it) in keys for name, it in translated.items() if name in required):
        spelt |= translated
    # A table in English may have a column of its own that is nearly a translation.
    names |= {header_key(it): name for name, it in translated.items() if header_key(it) in keys}
    names |= {header_key(it): name for name, it in spelt.items()}
    positions: dict[str, int] = {}
    for at, header in enumerate(headers):
        if name := names.get(header_key(header)):
            if name in positions:
                raise InputError(f"{file}: the column {name} is there twice. Keep one.")
            positions[name] = at
    absent = [key for key, name in names.items() if name not in positions]
    for header in headers:
        if header_key(header) not in names and (
            close := get_close_matches(header_key(header), absent, 1, alike)
        ):
            raise InputError(
                f"{file}: the column '{header}' is unknown. Did you mean {spelt[names[close[0]]]}? "
                "Rename it to that, or, if it is your own, to something less alike."
            )
    if missing := [spelt[name] for name in required if name not in positions]:
        found = ", ".join(header[:40] for header in headers[:30] if header)
        raise InputError(
            f"{file}: missing column {', '.join(missing)}. The header has: {found}. "
            "Add or rename it."
        )
    return positions
