"""SAME location codes, PSSCCC (47 CFR 11.31(c) and (f)): their names, and which contains which."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from capbridge.places import spanish

NATION = "000000"

_CODE = re.compile("[0-9]{6}")
_WHOLE_STATE = "000"
_PARTS = (
    "",
    "Northwest",
    "North",
    "Northeast",
    "West",
    "Central",
    "East",
    "Southwest",
    "South",
    "Southeast",
)


class Place(NamedTuple):
    kind: str
    """county, state, territory or sea."""
    state: str
    name: str


# Split since, but older plans and equipment still use the code.
_FORMER = {"02261": Place("county", "AK", "Valdez-Cordova Census Area")}


@cache
def places() -> dict[str, Place]:
    """By SSCCC."""
    lines = Path(__file__).with_name("names.tsv").read_text(encoding="utf-8").splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return {code: Place(kind, state, name) for code, kind, state, name in rows}


def _find(code: str) -> Place | None:
    """Marine zones change often and are not listed: any zone of a known sea is that sea."""
    if not _CODE.fullmatch(code):
        return None
    whole = places().get(code[1:3] + _WHOLE_STATE)
    return whole if whole and whole.kind == "sea" else places().get(code[1:])


@cache
def state_names(language: str = "en-US") -> dict[str, str]:
    """States and territories, by postal abbreviation."""
    local = spanish.NAMES if spanish.is_spanish(language) else {}
    wholes = (place for place in places().values() if place.kind in ("state", "territory"))
    return {place.state: local.get(place.state, place.name) for place in wholes}


def is_known(code: str) -> bool:
    return code == NATION or _find(code) is not None


def place_name(code: str, language: str = "en-US") -> str:
    """In Spanish for any es tag, else in English. An unknown code is named as unknown."""
    in_spanish = spanish.is_spanish(language)
    if code == NATION:
        return spanish.NATION if in_spanish else "All of the United States"
    place = _find(code) or (_FORMER.get(code[1:]) if _CODE.fullmatch(code) else None)
    if place is None:
        state = _find(f"0{code[1:3]}{_WHOLE_STATE}") if _CODE.fullmatch(code) else None
        unknown = f"{spanish.UNKNOWN if in_spanish else 'Unknown area'} {code}"
        return f"{unknown}, {state.state}" if state else unknown
    part = int(code[0])
    zone = code[3:] if place.kind == "sea" and code[3:] != _WHOLE_STATE else ""
    if in_spanish:
        return spanish.name(place.kind, place.state, place.name, part, zone)
    name = place.name
    if place.kind == "county":
        name += f", {place.state}"
    elif zone:
        name += f", zone {zone}"
    elif not part:
        return f"All of {name}"
    return f"{_PARTS[part]} part of {name}" if part else name


def covers(outer: str, inner: str) -> bool:
    """Whether all of `inner` is certain to lie in `outer`. A state does not cover its waters."""
    if not (_CODE.fullmatch(outer) and _CODE.fullmatch(inner)):
        return False
    return outer in (NATION, f"0{inner[1:3]}{_WHOLE_STATE}", f"0{inner[1:]}", inner)


def overlaps(a: str, b: str) -> bool:
    """Whether the two may share ground. Nothing says which counties a part of a state has."""
    if covers(a, b) or covers(b, a):
        return True
    if not (_CODE.fullmatch(a) and _CODE.fullmatch(b)):
        return False
    return a[1:3] == b[1:3] and (a[3:] == _WHOLE_STATE) != (b[3:] == _WHOLE_STATE)
