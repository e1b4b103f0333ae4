"""What is known of an export, from whatever source, and what is still to be asked."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sadzba.common.errors import InputError
from sadzba.importer.options import Options

_FLAGGED = ("unit", "stamp", "series", "meter", "ratio")


@dataclass(frozen=True)
class Facts:
    """A layout, the lines above a header, a header, a column and a flag all state theirs here."""

    name: str
    options: Options
    stated: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """Each fact's value, and what in the file says so."""

    def state(self, fact: str, value: object, source: str) -> None:
        if value is None:
            return
        first, first_source = self.stated.setdefault(fact, (value, source))
        if not _same(first, value):
            raise InputError(
                f"{self.name}: {first_source} gives the {fact} as {first}, but {source} as "
                f"{value}. Export it again, or correct the one that is wrong."
            )

    def __getitem__(self, fact: str) -> Any:
        """What the file or else a flag says; None if neither does."""
        value, source = self.stated.get(fact, (None, ""))
        flagged = getattr(self.options, fact) if fact in _FLAGGED else None
        if None not in (value, flagged) and not _same(value, flagged):
            is_remembered = fact in self.options.remembered
            mend = f"Give --{fact} {str(value).lower()}" if is_remembered else "Leave the flag out"
            raise InputError(
                f"{self.name}: {source} names another {fact} than "
                f"{'the remembered ' * is_remembered}--{fact} {flagged}. It says {value}, where "
                f"--{fact} says {flagged}. {mend}, or check that this is the right file."
            )
        return flagged if value is None else value

    def copy(self) -> "Facts":
        """For a part of the file, which may state more."""
        return replace(self, stated=dict(self.stated))


def _same(one: object, other: object) -> bool:
    return one == other or str(one).lower() == str(other).lower()


@dataclass
class Questions:
    """The flags that are missing. Reading goes on with a guess, so that all are asked at once."""

    asked: dict[str, tuple[str, Sequence[str]]] = field(default_factory=dict)
    count: int = 0

    def ask(self, name: str, question: str, *flags: str) -> None:
        """`flags` hold the likely answer, or capitals where nothing speaks for one."""
        self.count += 1
        topic = flags[0] + flags[1].partition("=")[0] * ("=" in flags[1]) if flags[1:] else flags[0]
        self.asked.setdefault(topic, (f"{name}: {question}", flags))

    def refuse_if_any(self, command: Sequence[str]) -> None:
        if not self.asked:
            return
        questions, flags = zip(*self.asked.values(), strict=True)
        words = [*command, *(word for it in flags for word in it)]
        raise InputError(
            "\n".join(questions)
            + "\nCheck each added value, fill in any in capitals, and run this. With --remember, "
            f"next month's file needs none of them.\n\n  {' '.join(map(_quoted, words))}"
        )


def _quoted(word: str) -> str:
    """For a shell, also where a file's name is not UTF-8."""
    if not any("\udc80" <= it <= "\udcff" for it in word):
        return shlex.quote(word)
    return "$'" + "".join(f"\\x{it:02x}" for it in os.fsencode(word)) + "'"
