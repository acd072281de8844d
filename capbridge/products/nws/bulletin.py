"""The layout that all NWS text products share, read as offices really write it."""

import re
from dataclasses import dataclass, field
from datetime import datetime

from capbridge.cap.model import Pair
from capbridge.products.heading import Heading, read_heading
from capbridge.products.nws.limits import check_limits
from capbridge.products.nws.masthead import (
    Masthead,
    TimeLine,
    find_time_line,
    issue_time,
    read_masthead,
)
from capbridge.products.nws.prose import read_prose
from capbridge.products.nws.ugc import MAX_ZONES, expand, find_ugcs
from capbridge.products.nws.vtec import Vtec
from capbridge.products.reading import Context, ProductError
from capbridge.products.times import resolve_day_time
from capbridge.products.words import collapsed

MAX_CHARACTERS = 2_000_000
MAX_SEGMENTS = 1_000
MAX_VTEC_LINES = 32
"""In one segment."""

_FLAGS = re.IGNORECASE | re.ASCII
_CODE_LINE = re.compile(r"\s*+(/(?:[A-Z0-9]{1,8}(?:\.[^\s/]*+/?|(?=\n\Z))|(?=\n\Z)))", _FLAGS)
_H_VTEC = re.compile(r"/[A-Z0-9]{2,8}\.[A-Z0-9]\.", _FLAGS)
VTEC_LINE = re.compile(r"\n *+/[A-Z]\.[A-Z]{3}\.[A-Z0-9]{4}\.", _FLAGS)
_END = re.compile(r"\$\$(?= *+\n)|\n *+\$\$")
_UGC_REMNANT = re.compile(r"[0-9]{3}[->][0-9A-Z>-]{0,80}-$", _FLAGS)
_CUT_UGC = re.compile(r"\$\$\s++[A-Z]{2}[CZ][0-9]{1,2}\n\Z", _FLAGS)
_MASTHEAD_WORDS = re.compile(r"WEATHER SERVICE|\bNWS\b|^ *(?:BULLETIN|URGENT)|RELAYED BY", _FLAGS)
_BODY_LINE = re.compile(r"\n(?:\.\.\.|\* )")
_CITIES = re.compile(r"INCLUDING THE (?:CITY|CITIES|COMMUNITIES)", _FLAGS)


@dataclass(frozen=True, slots=True, kw_only=True)
class Segment:
    line: int
    """Of its UGC, in the product."""
    ugcs: tuple[str, ...]
    purge: datetime | None
    """In the issue time's offset. None if the UGC gives no time."""
    vtecs: tuple[Vtec, ...]
    hvtecs: tuple[str, ...]
    area: str
    """What stands between the codes and the time line, unwrapped, less any list of cities."""
    names: tuple[str, ...]
    """One for each of `ugcs`, in order; none unless `area` divides into just that many."""
    text: str
    """All from there to `$$`, as written."""
    headlines: tuple[str, ...]
    description: str
    """`text` less its headlines, call to action, tables and coded lines."""
    call_to_action: str
    closed: bool
    """`$$` or another segment follows it, so it is not cut off."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Bulletin:
    heading: Heading | None
    issued: datetime
    """In the office's offset; `tzname()` is the abbreviation that it wrote."""
    masthead: Masthead
    overview: str
    """From the MND block to the first segment; with no segment, to the end."""
    segments: tuple[Segment, ...]
    warnings: tuple[str, ...]
    doubts: tuple[str, ...]
    """Codes that are cut off or garbled, each with its line. Any of them is a cause to hold."""

    @property
    def has_vtec(self) -> bool:
        return any(segment.vtecs for segment in self.segments)

    def heading_parameters(self) -> list[Pair]:
        if not (heading := self.heading):
            return []
        values = {"AWIPSidentifier": heading.awips_id, "WMOidentifier": str(heading)}
        return [Pair(name, value) for name, value in values.items() if value]


@dataclass(slots=True)
class _Draft:
    """A segment whose times wait for the issue time."""

    line: int
    ugcs: tuple[str, ...]
    purge: str | None
    closed: bool
    text: str = ""
    area: str = ""
    vtecs: list[Vtec] = field(default_factory=list)
    hvtecs: list[str] = field(default_factory=list)


def parse_bulletin(text: str, context: Context) -> Bulletin:
    """Raises ProductError only where no issue time can be found, or past a limit."""
    if len(text) > MAX_CHARACTERS:
        raise ProductError(f"the product is longer than the limit of {MAX_CHARACTERS:,} characters")
    heading = read_heading(text)
    start = heading.end if heading else 0
    body = f"\n{text[start:]}" if text.endswith("\n") else f"\n{text[start:]}\n"
    doubts: list[str] = []
    overview, drafts = _divide(body, text.count("\n", 0, start), doubts)

    block = repeated = ""
    if time_line := find_time_line(overview):
        repeated = overview[time_line.start : time_line.end]
        block, overview = overview[: time_line.start], overview[time_line.end :]
    for draft in drafts:
        # The usual segment has its names, then the product's time line again.
        header, found, rest = draft.text.partition(f"\n{repeated}\n")
        if repeated and found and "\n\n" not in header:
            draft.area, draft.text = header, rest
            continue
        own_block, own_time = _take_header(draft)
        block, time_line = block or own_block, time_line or own_time
    check_limits(drafts, len(block) + len(overview))
    vtecs = [vtec for draft in drafts for vtec in draft.vtecs]
    issued, warnings = issue_time(heading, time_line, vtecs, context.received)
    return Bulletin(
        heading=heading,
        issued=issued,
        masthead=read_masthead(block),
        overview=overview.strip("\n"),
        segments=tuple(_segment(draft, issued) for draft in drafts),
        warnings=tuple(warnings),
        doubts=tuple(doubts),
    )


def _divide(body: str, line: int, doubts: list[str]) -> tuple[str, list[_Draft]]:
    """The text above the first UGC, and the segments. A `$$` can be missing, so a UGC divides."""
    ugcs = [match for match in find_ugcs(body) if match["purge"] or _is_code(match)]
    if len(ugcs) > MAX_SEGMENTS:
        raise ProductError(f"the product has more than the limit of {MAX_SEGMENTS:,} segments")
    starts = [*(match.start() for match in ugcs), len(body)]
    _doubt_strays(body[: starts[0]], line, doubts)
    drafts = []
    position = zones = 0
    for match, end in zip(ugcs, starts[1:], strict=True):
        line += body.count("\n", position, match.start() + 1)
        position = match.start() + 1
        codes, bad_ranges = expand(match["zones"])
        if (zones := zones + len(codes)) > MAX_ZONES:
            raise ProductError(f"the product names more than {MAX_ZONES:,} zones", line)
        rest = body[match.end() : end + 1].removeprefix("-")
        above = body[max(0, match.start() - 80) : match.start()].rpartition("\n")[2]
        whole = match["purge"] or _CODE_LINE.match(rest)
        if bad_ranges or not whole or (above.endswith("-") and _UGC_REMNANT.search(above)):
            doubts.append(f"line {line}: the UGC is cut off or garbled, so the area is in doubt")
        draft = _Draft(line, codes, match["purge"], closed=end < len(body))
        _take_codes(draft, rest, line + match[0].count("\n") - 1, doubts)
        drafts.append(draft)
    if _CUT_UGC.search(body[-40:]):
        line += body.count("\n", position) - 1
        doubts.append(f"line {line}: it ends inside a UGC")
    return body[: starts[0] + 1], drafts


def _is_code(match: re.Match[str]) -> bool:
    """With no time after it, a zone at the start of a line may be part of a sentence."""
    rest = match.string[match.end() : match.end() + 80].partition("\n")[0]
    return " " not in rest and not rest.endswith(".")


def _take_codes(draft: _Draft, text: str, line: int, doubts: list[str]) -> None:
    position = count = 0
    while code := _CODE_LINE.match(text, position):
        line += code[0].count("\n")
        position = code.end()
        if vtec := Vtec.parse(code[1].removesuffix("/") + "/"):
            draft.vtecs.append(vtec)
        elif _H_VTEC.match(code[1]):
            draft.hvtecs.append(code[1].upper())
        else:
            doubts.append(f"line {line}: the VTEC {code[1][:60]} is cut off or garbled")
        if (count := count + 1) > MAX_VTEC_LINES:
            raise ProductError(f"a segment has more than {MAX_VTEC_LINES} VTEC lines", line)
    draft.text = text[position:]
    _doubt_strays(draft.text, line, doubts)
    if end := _END.search(draft.text):
        draft.text, draft.closed = draft.text[: end.start()] + "\n", True


def _doubt_strays(text: str, line: int, doubts: list[str]) -> None:
    if stray := VTEC_LINE.search(text):
        line += text.count("\n", 0, stray.start() + 1)
        doubts.append(f"line {line}: the VTEC follows no readable UGC, so its area is in doubt")


def _take_header(draft: _Draft) -> tuple[str, TimeLine | None]:
    """Parts the names, any MND block and the time line from the text. Returns the last two."""
    text = draft.text
    words = _BODY_LINE.search(text)
    time_line = find_time_line(text[: words.start() + 1] if words else text)
    if time_line and text.count("\n\n", 0, time_line.start) <= 3:
        header, draft.text = text[: time_line.start], text[time_line.end :]
        first, _, rest = header.strip().partition("\n\n")
        if _MASTHEAD_WORDS.search(first) or (header.startswith("\n\n") and "-" not in first):
            return header, time_line
        draft.area = first
        return rest, time_line
    first, _, rest = text.partition("\n\n")
    if first.endswith("-") or ("-\n" in first and _CITIES.search(first)):
        draft.area, draft.text = first, rest
    return "", None


def _segment(draft: _Draft, issued: datetime) -> Segment:
    purge = resolve_day_time(draft.purge, issued) if draft.purge else None
    area, names = _names(draft.area, len(draft.ugcs))
    prose = read_prose(draft.text)
    return Segment(
        line=draft.line,
        ugcs=draft.ugcs,
        purge=purge and purge.astimezone(issued.tzinfo),
        vtecs=tuple(draft.vtecs),
        hvtecs=tuple(draft.hvtecs),
        area=area,
        names=names,
        text=draft.text.strip("\n"),
        headlines=prose.headlines,
        description=prose.description,
        call_to_action=prose.call_to_action,
        closed=draft.closed,
    )


def _names(header: str, count: int) -> tuple[str, tuple[str, ...]]:
    area = collapsed(_CITIES.split(header)[0].replace("-\n", "-"))
    if not area.endswith("-"):
        return area, ()
    area = area.rstrip("- ")
    names = tuple(map(str.strip, area.split("-"))) if count > 1 else (area,)
    return area, names if len(names) == count and all(names) else ()


def proper_text(text: str, bulletin: Bulletin) -> str:
    """The product less any title above it and any signature or footer below it."""
    if bulletin.segments and bulletin.segments[-1].closed:
        text = text[: text.rindex("$$")]
    if heading := bulletin.heading:
        return f"{heading} {heading.awips_id} {text[heading.end :]}"
    return text.split("\n", bulletin.segments[0].line - 1)[-1] if bulletin.segments else text
