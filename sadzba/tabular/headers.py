"""Matches a file's headers to a table's columns, so that no column is dropped unnoticed."""

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

from sadzba.common.errors import InputError
from sadzba.tabular.sheets import header_key

_MISSPELLING_SIMILARITY = 0.8
# Tables from before these columns may have a "meter_id" or a "product" of their own.
_NEVER_SUGGESTED = ("meter", "producer")


def match_headers(
    file: str,
    headers: Sequence[str],
    columns: Collection[str],
    required: Collection[str],
    alike: float = _MISSPELLING_SIMILARITY,
    translations: Mapping[str, str] | None = None,
) -> dict[str, int]:
    """Return the index of each column among the file's headers.

    Raise an `InputError` if a column is there twice, is required but missing, or looks misspelt.

    Args:
        file: The file's name, for messages.
        headers: The file's header row.
        columns: The names of all the table's columns.
        required: The columns that must be there.
        alike: From this similarity on (0 to 1), an unknown header counts as a misspelling.
        translations: Another header for each column. It counts only if the column's own name is
            absent. Beside that name, it heads a column of the user's own.
    """
    file_keys = set(map(header_key, headers))
    translated = {
        name: translations[name]
        for name in columns
        if translations and name in translations and header_key(name) not in file_keys
    }
    translations_in_file = {
        name: header for name, header in translated.items() if header_key(header) in file_keys
    }
    # A table in English may have a column of its own that is nearly a translation. So absent
    # translations are expected only in a table that translates a required column.
    expected_headers = {name: name for name in columns}
    if any(name in required for name in translations_in_file):
        expected_headers |= translated
    name_by_key = {header_key(name): name for name in columns}
    name_by_key |= {header_key(header): name for name, header in translations_in_file.items()}
    name_by_key |= {header_key(header): name for name, header in expected_headers.items()}

    indexes: dict[str, int] = {}
    for index, header in enumerate(headers):
        if name := name_by_key.get(header_key(header)):
            if name in indexes:
                raise InputError(f"{file}: the column {name} is there twice. Keep one.")
            indexes[name] = index

    absent_keys = [
        key for key, name in name_by_key.items() if name not in (*indexes, *_NEVER_SUGGESTED)
    ]
    for header in headers:
        if header_key(header) in name_by_key:
            continue
        if similar := get_close_matches(header_key(header), absent_keys, 1, alike):
            suggestion = expected_headers[name_by_key[similar[0]]]
            raise InputError(
                f"{file}: the column '{header}' is unknown. Did you mean {suggestion}? "
                "Rename it to that, or, if it is your own, to something less alike."
            )
    if missing := [expected_headers[name] for name in required if name not in indexes]:
        found = ", ".join(header[:40] for header in headers[:30] if header)
        raise InputError(
            f"{file}: missing column {', '.join(missing)}. The header has: {found}. "
            "Add or rename it."
        )
    return indexes
