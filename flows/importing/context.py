"""What the files of one command share while they are read."""

from collections.abc import Callable
from dataclasses import dataclass, field

from flows.importing.contracts import Contracted
from flows.importing.facts import Questions
from flows.importing.options import Options
from flows.importing.remembered import Memory


@dataclass
class Context:
    options: Options
    contracted: Contracted
    memory: Memory
    questions: Questions = field(default_factory=Questions)
    notes: list[str] = field(default_factory=list)
    advance: Callable[[float], None] = lambda _: None
    """Tells the progress bar that this share of the work on the current file is done."""
