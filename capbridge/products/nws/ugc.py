"""The Universal Geographic Code: `SS(C|Z)NNN[>NNN]-...-DDHHMM-`, wrapped after any hyphen."""

import re
from collections.abc import Iterator

from capbridge.products.reading import ProductError

MAX_ZONES = 5_000
"""In one product."""

_PREFIX = r"[A-Z]{2}[CZ]"
_ITEM = r"(?:[0-9]{3}(?![0-9])|ALL)"
# Offices have sent `NCC-019-`, and a time with no hyphen after it. It is matched from the line
# feed before it, which is much quicker to search for than the start of a line.
_UGC = re.compile(
    rf"\n *+(?P<zones>{_PREFIX}-?{_ITEM}(?:[->]-?\s{{0,9}}+(?:{_PREFIX}-?)?{_ITEM})*+)"
    r"(?:-{1,2}\s{0,9}+(?P<purge>[0-9]{6})(?![0-9])-?|(?=[->]|\n/|\n\Z)|(?P<unended>))",
    re.IGNORECASE | re.ASCII,
)
_TOKEN = re.compile(rf"(>-?)?\s{{0,9}}+(?:({_PREFIX})-?)?({_ITEM})")


def find_ugcs(text: str) -> Iterator[re.Match[str]]:
    """A list that ends in no known way is matched too, or each of its lines would be tried anew."""
    return (match for match in _UGC.finditer(text) if match["unended"] is None)


def expand(zones: str) -> tuple[tuple[str, ...], list[str]]:
    """Each code once, with `ALL` as `000`; and any ranges that are garbled or run backwards."""
    codes: list[str] = []
    faults = []
    prefix, last = "", 0
    for ranged, new_prefix, item in _TOKEN.findall(zones.upper()):
        number = 0 if item == "ALL" else int(item)
        if ranged and (ranged != ">" or number < last or new_prefix not in ("", prefix)):
            faults.append(f"{prefix}{last:03}{ranged}{new_prefix}{item}")
        elif ranged:
            step = 2 if prefix[2] == "C" and last % 2 and number % 2 else 1  # counties are odd
            codes += (f"{prefix}{each:03}" for each in range(last + step, number, step))
        if len(codes) > MAX_ZONES:
            raise ProductError(f"a UGC names more than the limit of {MAX_ZONES:,} zones")
        prefix, last = new_prefix or prefix, number
        codes.append(f"{prefix}{number:03}")
    return tuple(dict.fromkeys(codes)), faults
