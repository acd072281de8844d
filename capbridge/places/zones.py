"""NWS's UGC codes, SSCNNN for a county and SSZNNN for a zone, as SAME locations."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from capbridge.errors import ConfigError
from capbridge.places import names
from capbridge.textfile import decode_text

Links = Mapping[str, tuple[str, ...]]

_UGC = re.compile("[A-Z]{2}[CZ](?:[0-9]{3}|ALL)")
_WHOLE = ("000", "ALL")
# Tsunami bulletins list Canada's coasts, which have no SAME location. NF and PQ are former codes.
_FOREIGN = frozenset(
    ("AB", "BC", "MB", "NB", "NF", "NL", "NS", "NT", "NU", "ON", "PE", "PQ", "QC", "SK", "YT")
)
_COUNTY_WORD = re.compile(
    " (?:County|Parish|City and Borough|Borough|Census Area|Municipality|Municipio|District|Island)$"
)


class _Shipped(NamedTuple):
    date: datetime.date
    public: Links
    """Public zones, and the counties that are retired or have no name."""
    fire: Links
    """Only the fire-weather zones that differ from the public zone of the same code."""


@cache
def _shipped() -> _Shipped:
    text = Path(__file__).with_name("zones.tsv").read_text(encoding="utf-8")
    (_, date), *rows = (line.split("\t") for line in text.splitlines() if line[0] != "#")
    links: dict[str, dict[str, tuple[str, ...]]] = {"public": {}, "fire": {}}
    for ugc, kind, locations in rows:
        links[kind][ugc] = tuple(locations.split())
    return _Shipped(datetime.date.fromisoformat(date), **links)


@cache
def state_numbers() -> dict[str, str]:
    """SAME's SS by UGC's, for states, territories and seas."""
    return {place.state: code[:2] for code, place in names._places().items()}


def is_ugc(text: str) -> bool:
    return _UGC.fullmatch(text) is not None


def is_marine(ugc: str) -> bool:
    return ugc[:2] in state_numbers() and ugc[:2] not in names.state_names()


@dataclass(frozen=True)
class ZoneTable:
    """`ZoneTable()` is the shipped table, which is read on first use."""

    _listed: Links = field(default_factory=dict, repr=False, hash=False)
    _names: Mapping[str, str] = field(default_factory=dict, repr=False, hash=False)
    _overrides: Links = field(default_factory=dict, repr=False, hash=False)

    @property
    def date(self) -> datetime.date:
        """When the shipped zones took effect."""
        return _shipped().date

    def locations(self, ugc: str, *, fire: bool = False) -> tuple[str, ...] | None:
        """Six-digit codes; none for a foreign zone, and None for an unknown zone or county."""
        ugc = ugc.upper()
        if ugc in self._overrides:
            return self._overrides[ugc]
        if not is_ugc(ugc):
            return None
        state = state_numbers().get(ugc[:2])
        if state is None:
            return () if ugc[:2] in _FOREIGN else None
        if ugc[3:] in _WHOLE:
            return (f"0{state}000",)
        code = f"0{state}{ugc[3:]}"
        if is_marine(ugc):
            return (code,) if ugc[2] == "Z" else None
        if ugc[2] == "C" and names.is_known(code):
            return (code,)
        shipped = _shipped()
        # Where one code names two zones, a .dbx speaks of the public one.
        if fire and ugc in shipped.fire and ugc in shipped.public:
            return shipped.fire[ugc]
        return self._listed.get(ugc) or shipped.public.get(ugc) or shipped.fire.get(ugc)

    def name(self, ugc: str) -> str | None:
        """A county as NWS writes it, `Kane, UT`. A zone has a name only if a .dbx gave one."""
        ugc = ugc.upper()
        if ugc[2:3] != "C":
            return self._names.get(ugc)
        place = names._places().get(state_numbers().get(ugc[:2], "") + ugc[3:])
        if place is None or place.kind != "county":
            return None
        return f"{_COUNTY_WORD.sub('', place.name)}, {place.state}"

    def with_dbx(self, data: bytes) -> "ZoneTable":
        """NWS's zone-county correlation file replaces the links of the zones that it lists."""
        links: dict[str, set[str]] = {}
        titles = dict(self._names)
        for number, line in enumerate(decode_text(data).splitlines(), 1):
            if not line.strip():
                continue
            fields = line.split("|")
            if len(fields) < 7:
                raise ConfigError(f"line {number}: not a row of a zone-county file")
            ugc = f"{fields[0]}Z{fields[1]}"
            links.setdefault(ugc, set()).add("0" + fields[6])
            titles[ugc] = fields[3]
        listed = {ugc: tuple(sorted(codes)) for ugc, codes in links.items()}
        return replace(self, _listed={**self._listed, **listed}, _names=titles)

    def with_overrides(self, overrides: Mapping[str, Sequence[str]]) -> "ZoneTable":
        """Locations by UGC. They outrank the shipped table and any .dbx."""
        checked = {zone.upper(): tuple(codes) for zone, codes in overrides.items()}
        return replace(self, _overrides={**self._overrides, **checked})
