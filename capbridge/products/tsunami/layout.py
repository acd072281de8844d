"""A bulletin's words as unwrapped paragraphs, each under the title of its section."""

import re
from dataclasses import dataclass

from capbridge.products.words import collapsed

FLAGS = re.IGNORECASE | re.ASCII

# The older layouts and printed copies do not underline their titles.
_TITLE = re.compile(
    r"(EVALUATION|RECOMMENDED ACTIONS|AUDIENCE|UPDATES|(?:POTENTIAL )?IMPACTS"
    r"|TSUNAMI THREAT FORECAST|TSUNAMI OBSERVATIONS|ESTIMATED TIMES OF ARRIVAL"
    r"|PRELIMINARY (?:EARTHQUAKE|VOLCANO) PARAMETERS|NEXT UPDATE AND ADDITIONAL INFORMATION"
    r"|ADDITIONAL INFORMATION AND NEXT UPDATE)(?: ?(?:\.\.\.|-) ?[A-Z ]{1,12})?",
    FLAGS,
)
_BULLET = re.compile(r"(?:- )?[*\u2022] ")
_RULE = re.compile(r"[- ]*|\\?\$\\?\$")
_COMMA_DOTS = re.compile(r" ?\.{3,} ?")


@dataclass(frozen=True, slots=True)
class Paragraph:
    section: str
    """In upper case; empty above the first title."""
    text: str


def paragraphs_of(text: str) -> list[Paragraph]:
    blocks: list[tuple[str, list[str]]] = []
    section, is_open = "", False
    for raw in text.split("\n"):
        line = collapsed(raw)
        if title := _TITLE.fullmatch(line):
            section, is_open = title[1].upper(), False
        elif _RULE.fullmatch(line):
            is_open = False
        elif (bullet := _BULLET.match(line)) or not is_open:
            blocks.append((section, [line[bullet.end() :] if bullet else line]))
            is_open = True
        else:
            blocks[-1][1].append(line)
    return [Paragraph(section, " ".join(lines)) for section, lines in blocks]


def punctuated(text: str) -> str:
    """With commas for the three dots that stand for them on a teleprinter."""
    return _COMMA_DOTS.sub(", ", text).strip(", ")


def as_written(text: str) -> str:
    """Indents and runs of blank lines go. Line breaks stay, so that tables keep their rows."""
    lines = (line.strip() for line in text.split("\n"))
    kept = "\n".join(line for line in lines if line.replace("\\", "") != "$$")
    return re.sub(r"\n{3,}", "\n\n", kept).strip()
