"""The log as text, JSON and CSV. What others wrote stays text in a terminal and a spreadsheet."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from datetime import UTC

from capbridge.cap.times import format_time
from capbridge.hub.store.log import Entry

LOG_COLUMNS = ("number", "time", "actor", "action", "alert", "reason", "input_sha256", "hash")
# Where a spreadsheet would start a formula; some locales split cells at semicolons.
_FORMULA = re.compile(r"(?:^|(?<=;))(?=[ \"]*[-=+@\uff0d\uff1d\uff0b\uff20])")


def printable(text: str) -> str:
    """One line, with control characters and those that reorder or hide text spelt out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(text.split()))


def csv_line(cells: Iterable[object]) -> str:
    """An apostrophe goes before whatever would be taken for a formula."""
    line = io.StringIO()
    texts = ("" if cell is None else printable(str(cell)) for cell in cells)
    csv.writer(line).writerow([_FORMULA.sub("'", text) for text in texts])
    return line.getvalue()


def entry_fields(entry: Entry) -> dict[str, object]:
    """All that its hash covers, so that an export can be checked without us."""
    time = entry.time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    alert = None if entry.alert_id is None else str(entry.alert_id)
    values = (entry.actor, entry.action, alert, entry.reason, entry.input_digest, entry.hash)
    return dict(zip(LOG_COLUMNS, (entry.number, time, *values), strict=True))


def log_text(entries: Iterable[Entry]) -> Iterator[str]:
    for entry in entries:
        what = f"{entry.action:11} {entry.alert_id or '-':<12}"
        who_and_why = printable(f"{entry.actor}: {entry.reason}")
        yield f"{format_time(entry.time)} {printable(what)} {who_and_why}\n"


def log_json(entries: Iterable[Entry], **common: object) -> Iterator[str]:
    """One object a line, each of which starts with the `common` fields."""
    return (json.dumps(common | entry_fields(entry)) + "\n" for entry in entries)


def log_csv(entries: Iterable[Entry], *, heading: bool = True) -> Iterator[str]:
    if heading:
        yield csv_line(LOG_COLUMNS)
    for entry in entries:
        yield csv_line(entry_fields(entry).values())
