"""Numbered lines with their findings, cut to what a page can hold."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from capbridge.cap.findings import Finding

# Signed alerts often come as one line, so a line may be long.
LONGEST_LINE = 20_000
MOST_LINES = 2000
MOST_CHARACTERS = 300_000
MOST_FINDINGS = 200
_AROUND = 2
_SHORT_LINE = 300
_BASE64 = re.compile(r"([A-Za-z0-9+/]{60})[A-Za-z0-9+/]{200,}+")
_UNSEEN = dict.fromkeys([0, 0xFEFF]) | {
    code: 0x2400 + code for code in range(1, 0x20) if chr(code) != "\t"
}


@dataclass(frozen=True, slots=True)
class Remark:
    finding: Finding
    profiles: tuple[str, ...]
    """Those under which it is found."""


@dataclass(frozen=True, slots=True)
class Line:
    number: int
    text: str
    remarks: tuple[Remark, ...]
    skipped: int
    """How many lines before it are left out."""


@dataclass(frozen=True, slots=True)
class Listing:
    lines: tuple[Line, ...]
    total: int
    shortened: bool
    """The end of some line, or a run of base64, is left out."""
    remarks: tuple[Remark, ...]
    unlisted: Mapping[str, int]
    """How many findings of each profile are left out."""


def listing_of(text: str, findings: Mapping[str, Sequence[Finding]], share: int = 1) -> Listing:
    """The first lines, and those around each finding. `share` listings divide the limits.

    `findings` is by profile, and `text` has LF line ends.
    """
    remarks, unlisted = _remarks(findings, MOST_FINDINGS // share)
    text = text.removesuffix("\n")
    total = text.count("\n") + 1
    on_line = defaultdict(list)
    for remark in remarks:
        if remark.finding.line:  # a parser can stop on the line after the last
            on_line[min(remark.finding.line, total)].append(remark)
    near = {at + step for at in on_line for step in range(-_AROUND, _AROUND + 1)}
    wanted = sorted(at for at in near | {*range(MOST_LINES // share + 1)} if 0 < at <= total)
    source = text.split("\n", wanted[-1])
    lines: list[Line] = []
    room, shortened = MOST_CHARACTERS // share, False
    for number in wanted:
        if room <= 0 and number not in near:
            continue
        whole = source[number - 1]
        shown = _shortened(whole, LONGEST_LINE if room > 0 else _SHORT_LINE)
        room -= len(shown)
        shortened |= shown != whole
        skipped = number - 1 - (lines[-1].number if lines else 0)
        lines.append(Line(number, shown.translate(_UNSEEN), tuple(on_line[number]), skipped))
    return Listing(tuple(lines), total, shortened, remarks, unlisted)


def _remarks(
    findings: Mapping[str, Sequence[Finding]], most: int
) -> tuple[tuple[Remark, ...], dict[str, int]]:
    """Each finding once. Warnings give way to errors."""
    profiles: dict[Finding, list[str]] = defaultdict(list)
    for name, found in findings.items():
        for finding in sorted(dict.fromkeys(found), key=lambda each: each.level)[:most]:
            profiles[finding].append(name)
    ordered = sorted(profiles, key=lambda each: (each.line or 0, each.level))
    unlisted = {name: len(found) - most for name, found in findings.items() if len(found) > most}
    return tuple(Remark(each, tuple(profiles[each])) for each in ordered), unlisted


def _shortened(line: str, longest: int) -> str:
    return _BASE64.sub(r"\1…", line[:longest]) + ("…" if len(line) > longest else "")
