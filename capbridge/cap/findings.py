"""What validation reports."""

from dataclasses import dataclass
from enum import StrEnum


class Level(StrEnum):
    ERROR = "error"
    WARNING = "warning"


@dataclass(frozen=True, slots=True)
class Finding:
    rule: str
    """A stable id, such as C10, P7 or schema."""
    level: Level
    line: int | None
    path: str
    message: str
    """What is wrong, and what to do about it."""

    def __str__(self) -> str:
        place = f"line {self.line}, {self.path}" if self.line else self.path
        return f"{self.rule} ({place}): {self.message}"


def quoted(text: str) -> str:
    """A sender's text as a message shows it: short, on one line, with control codes escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
