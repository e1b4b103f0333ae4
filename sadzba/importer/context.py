"""Holds what is known while exports are read, and what the user must still be asked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.shell import format_command
from sadzba.importer.options import Options
from sadzba.importer.remembered import RememberedLayouts
from sadzba.inputs.table_files import find_input_files, read_table_content
from sadzba.tabular.table import make_empty_table, read_table
from schemas.inputs import Contracts

_FACTS_WITH_FLAGS = ("unit", "stamp", "series", "meter", "ratio")


class Remark(NamedTuple):
    """A text in an export that no known word explains, such as a title."""

    text: str
    """Its cells, joined by tabs."""
    place: str


@dataclass(frozen=True)
class ExportFacts:
    """What an export says about its own values, checked for contradictions.

    The layout, the lines above the header, the headers and the cells all record their facts here.
    Messages show the facts' names:

    - "point", "meter", "unit", "series", "ratio", "timezone" and "layout";
    - "stamp": whether a timestamp marks the "start" or the "end" of its interval;
    - "usual stamp": the same, but only as a default that --stamp may overrule;
    - "length": the seconds that a row lasts;
    - "power": "active" or "reactive";
    - "losses": "included" if the values already contain the transformer losses.
    """

    name: str
    """The file, and perhaps the sheet, as messages name it."""
    options: Options
    stated: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """Each fact's value, and the place in the file that says so."""
    remarks: Sequence[Remark] = ()

    def record(self, fact: str, value: object, source: str) -> None:
        """Record a fact, unless it is None. Raise an `InputError` if the file said otherwise."""
        if value is None:
            return
        first_value, first_source = self.stated.setdefault(fact, (value, source))
        if not _is_same_value(first_value, value):
            raise InputError(
                f"{self.name}: {first_source} gives the {fact} as {first_value}, but {source} as "
                f"{value}. Export it again, or correct the one that is wrong."
            )

    def __getitem__(self, fact: str) -> Any:
        """Return what the file says, or else what a flag says, or else None.

        Raise an `InputError` if the file and the flag disagree.
        """
        value, source = self.stated.get(fact, (None, ""))
        flag_value = getattr(self.options, fact) if fact in _FACTS_WITH_FLAGS else None
        if value is None:
            return flag_value
        if flag_value is None or _is_same_value(value, flag_value):
            return value
        if fact in self.options.remembered:
            flag, fix = f"the remembered --{fact}", f"Give --{fact} {str(value).lower()}"
        else:
            flag, fix = f"--{fact}", "Leave the flag out"
        raise InputError(
            f"{self.name}: {source} names another {fact} than {flag} {flag_value}. It says "
            f"{value}, where --{fact} says {flag_value}. {fix}, or check that this is the right "
            "file."
        )

    def copy(self) -> "ExportFacts":
        """Return a copy for one part of the file, which may then record more facts of its own."""
        return replace(self, stated=dict(self.stated))


def _is_same_value(first: object, second: object) -> bool:
    return first == second or str(first).lower() == str(second).lower()


@dataclass
class MissingFlags:
    """The flags that the user must add. Reading goes on with a guess, so one error lists all."""

    questions: dict[str, tuple[str, Sequence[str]]] = field(default_factory=dict)
    """The first question about each flag, with the arguments that it suggests."""
    times_asked: int = 0

    def ask(self, file_name: str, question: str, *arguments: str) -> None:
        """Record a question, and the `arguments` to add to the command, such as "--unit", "kw".

        They have the answer that the file supports, or else an upper-case placeholder.
        """
        self.times_asked += 1
        topic = arguments[0]
        # A flag of KEY=VALUE pairs is asked for once for each key.
        if len(arguments) > 1 and "=" in arguments[1]:
            topic += arguments[1].partition("=")[0]
        self.questions.setdefault(topic, (f"{file_name}: {question}", arguments))

    def raise_if_any(self, command: Sequence[str]) -> None:
        """Raise an `InputError` with all the questions, and the `command` with the flags added."""
        if not self.questions:
            return
        lines, words = [], list(command)
        for question, arguments in self.questions.values():
            lines.append(question)
            words += arguments
        raise InputError(
            "\n".join(lines)
            + "\nReplace any word in capitals, check the others, and run this. With --remember, "
            f"next month's file needs none of them.\n\n  {format_command(words)}"
        )


class ContractedPoints:
    """The points in the DATA folder's contracts. It has none if those can't be read yet."""

    def __init__(self, data: Path) -> None:
        self._data = data

    @cached_property
    def rows(self) -> pl.DataFrame:
        """All rows of the contracts table, the rejected ones included."""
        try:
            path = find_input_files(self._data)["contracts"]
            rows = read_table(path.name, read_table_content(path), Contracts).rows
        except InputError:
            rows = make_empty_table(Contracts).rows
        return pl.concat([rows.valid, rows.rejected], how="diagonal")

    @cached_property
    def points(self) -> frozenset[str]:
        """The ids of the points."""
        return frozenset(self.rows["point_id"].drop_nulls())

    @cached_property
    def by_lower_case(self) -> dict[str, str]:
        """The ids, each under its spelling in lower case."""
        return {point.lower(): point for point in self.points}

    def __contains__(self, point: object) -> bool:
        return point in self.points


@dataclass
class ImportContext:
    """What all the files of one import share while they are read."""

    options: Options
    contracted: ContractedPoints
    remembered: RememberedLayouts
    adds_meter: bool = False
    """Whether the files' values are to be added to another meter's."""
    missing_flags: MissingFlags = field(default_factory=MissingFlags)
    notes: list[str] = field(default_factory=list)
    """Sentences for the summary. Those that start with "Warning" are always shown."""
    report_progress: Callable[[float], None] = lambda _: None
    """Takes the fraction of the work on the current file that is done."""
