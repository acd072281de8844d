"""Tables of arrival times and of wave heights, in each centre's layouts."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from capbridge.products.tsunami.coasts import LONG_NAMES
from capbridge.products.tsunami.earthquake import read_position
from capbridge.products.tsunami.facts import Arrival, Observation, Position
from capbridge.products.tsunami.layout import FLAGS, Paragraph
from capbridge.products.tsunami.stamps import STAMP, first_moment, moment, zone_named
from capbridge.products.words import collapsed

_LONGEST_ROW = 120
_NARROWEST_COLUMN = 15
_COORDINATES = r"[0-9]{1,2}\.[0-9][NS] +[0-9]{1,3}\.[0-9][EW]"
_ROW = re.compile(
    rf"(?P<names> *+[A-Z][^0-9]*+)(?:(?P<position>{_COORDINATES}) +)?(?P<rest>[0-9].*)", FLAGS
)
_GAUGE = re.compile(
    rf"(.*?) ({_COORDINATES}) [0-9]{{4}}Z? ([0-9]{{1,2}}\.[0-9]+)M ?/ ?([0-9]{{1,3}}\.[0-9]+)FT",
    FLAGS,
)
_OPENS_TABLE = re.compile(r"\bETA ?\(([A-Z]{1,4})\)|ARRIVAL TIME|START TIMES", FLAGS)
_BEFORE_A_TIME = frozenset({"ABOUT", "AROUND", "AT", "BE", "BY", "FROM", "IS", "OF", "UNTIL"})
_GAP = re.compile(r"  +|\.\.\. ?")
_FIRST_ARRIVAL = re.compile(
    r"EARLIEST (?:ESTIMATED )?ARRIVAL|ARRIVAL (?:TIME )?OF THE (?:INITIAL|FIRST)"
    r"|FORECAST TO BEGIN|EARLIEST IMPACTS",
    FLAGS,
)


@dataclass(frozen=True, slots=True)
class _Row:
    names: str
    """With its indent, since the columns tell place from region."""
    time: datetime
    position: Position | None
    region_first: bool


def read_arrivals(
    text: str, issued: datetime, coasts: Sequence[str], warnings: list[str]
) -> tuple[Arrival, ...]:
    rows = list(_rows(text, issued, warnings))
    gaps = (_GAP.search(row.names.rstrip(), _indent(row.names)) for row in rows)
    columns = Counter(gap.end() for gap in gaps if gap)
    column = max(columns, key=columns.__getitem__, default=0)
    known = {*coasts, *LONG_NAMES}
    cut = {name[:end].rstrip(): name for name in known for end in range(_NARROWEST_COLUMN, 20)}
    whole = cut | {name: name for name in known}
    arrivals, region = [], None
    for row in rows:
        if row.region_first:  # the region stands only on the first of its rows
            *words, place = row.names.split()
            place, region = place.replace("_", " ").strip(), " ".join(words) or region
        else:
            place, region = _parted(row.names.rstrip(), column, whole)
        if region and len(region) >= _NARROWEST_COLUMN - 1:
            region = whole.get(region.upper(), region)
        arrivals.append(Arrival(place, region, row.time, row.position))
    return tuple(arrivals)


def _rows(text: str, issued: datetime, warnings: list[str]) -> Iterator[_Row]:
    zone, begun, region_first = None, False, False
    for line in text.split("\n"):
        if opening := _OPENS_TABLE.search(line):
            begun = True
            zone = zone_named(opening[1]) if opening[1] else zone
            region_first = region_first or "FORECAST POINT" in line.upper()
        if not (begun and len(line) <= _LONGEST_ROW and (row := _ROW.match(line))):
            continue
        rest = collapsed(row["rest"])
        stamp = STAMP.fullmatch(rest.rstrip("."))
        if not row["position"] and not (stamp and _is_place(row["names"]) and not stamp["year"]):
            continue
        if stamp and (time := moment(stamp, issued, zone)):
            position = read_position(collapsed(row["position"] or ""))
            # In capitals like the lists of coasts, so that the two can be joined.
            names = row["names"].upper() if row["position"] else row["names"]
            yield _Row(names, time, position, region_first)
        elif "FT" not in rest.upper():
            warnings.append(f"the arrival time cannot be read in: {collapsed(line)}")


def _is_place(names: str) -> bool:
    """A line of a sentence can end in a time too."""
    return names.split()[-1].upper() not in _BEFORE_A_TIME


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _parted(names: str, column: int, regions: dict[str, str]) -> tuple[str, str | None]:
    """Place and region. A place that fills its column leaves only one blank between them."""
    place, *rest = _GAP.split(names.strip(), maxsplit=1)
    if rest:
        return place, rest[0] or None
    if column > _indent(names) and names[column - 1 : column] == " ":
        return names[:column].strip(), names[column:]
    words = place.split()
    for at in range(1, len(words)):  # a printed copy has no columns at all
        if (region := " ".join(words[at:])).upper() in regions:
            return " ".join(words[:at]), region
    return place, None


def read_first_arrival(paragraphs: list[Paragraph], issued: datetime) -> datetime | None:
    """The time ends its sentence, or stands centred below it."""
    texts = [paragraph.text for paragraph in paragraphs]
    for text, following in zip(texts, [*texts[1:], ""], strict=False):
        if lead := _FIRST_ARRIVAL.search(text):
            below = following if following[:1].isdigit() else ""
            if time := first_moment(f"{text[lead.end() :]} {below}", issued):
                return time
    return None


def read_observations(text: str) -> tuple[Observation, ...]:
    found = []
    for line in text.split("\n"):
        gauge = len(line) <= _LONGEST_ROW and _GAUGE.match(collapsed(line))
        if gauge and (position := read_position(gauge[2])):
            found.append(Observation(gauge[1], position, float(gauge[3]), float(gauge[4])))
    return tuple(found)
