"""What the files of one command share while they are read."""

from collections.abc import Callable
from dataclasses import dataclass, field

from sadzba.importer.contracts import Contracted
from sadzba.importer.facts import Questions
from sadzba.importer.options import Options
from sadzba.importer.remembered import Memory


@dataclass
class Context:
    options: Options
    contracted: Contracted
    memory: Memory
    questions: Questions = field(default_factory=Questions)
    notes: list[str] = field(default_factory=list)
    advance: Callable[[float], None] = lambda _: None
    """Tells the progress bar that this share of the work on the current file is done."""
