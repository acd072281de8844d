"""NWS's UGC codes, SSCNNN for a county and SSZNNN for a zone, as SAME locations."""

import csv
import datetime
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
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
    " (?:County|Parish|City and Borough|Borough|Census Area|Municipality|Municipio|District)$"
)

MAX_DBX_BYTES = 5_000_000  # NWS's is under a tenth of this
_DBX_COLUMNS = "state|zone|office|zone name|state+zone|county|FIPS|time zone|part|lat|lon"
_DBX_WIDTH = _DBX_COLUMNS.count("|") + 1
_DBX_NEEDED = _DBX_COLUMNS.split("|").index("FIPS") + 1
_LIKE_A_ROW = re.compile(r"\W{0,9}[A-Za-z]{2}\W{1,9}[0-9]|.*\b[0-9]{5}\b")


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
    return {place.state: code[:2] for code, place in names.places().items()}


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
        place = names.places().get(state_numbers().get(ugc[:2], "") + ugc[3:])
        if place is None or place.kind != "county":
            return None
        return f"{_county_name(place.name, place.state)}, {place.state}"

    def with_dbx(self, data: bytes) -> "ZoneTable":
        """NWS's zone-county correlation file replaces the links of the zones that it lists."""
        links: dict[str, set[str]] = {}
        titles = dict(self._names)
        for number, fields in _dbx_rows(data):
            try:
                ugc, location = _dbx_link(fields)
            except ConfigError as error:
                raise ConfigError(f"line {number}: {error}") from None
            links.setdefault(ugc, set()).add(location)
            if fields[3]:
                titles[ugc] = fields[3]
        if not links:
            raise ConfigError(f"line 1: no zones are listed; expected rows of {_DBX_COLUMNS}")
        listed = {ugc: tuple(sorted(codes)) for ugc, codes in links.items()}
        return replace(self, _listed={**self._listed, **listed}, _names=titles)

    def with_overrides(self, overrides: Mapping[str, Sequence[str]]) -> "ZoneTable":
        """Locations by UGC. They outrank the shipped table and any .dbx."""
        checked: dict[str, tuple[str, ...]] = {}
        mistakes = []
        for zone, codes in overrides.items():
            ugc = zone.strip().upper()
            if mistake := "is given twice" if ugc in checked else _override_mistake(ugc, codes):
                mistakes.append(f"zone {zone!r} {mistake}")
            else:
                checked[ugc] = tuple(dict.fromkeys(codes))
        if mistakes:
            raise ConfigError("; ".join(mistakes))
        return replace(self, _overrides={**self._overrides, **checked})


def _county_name(census_name: str, state: str) -> str:
    name = unicodedata.normalize("NFKD", census_name).encode("ascii", "ignore").decode()
    if state == "VA" and name.endswith(" city"):
        return f"City of {name.removesuffix(' city')}"
    if state == "VI":
        return name.removesuffix(" Island").replace("St.", "Saint")
    return _COUNTY_WORD.sub("", name).replace(" city", " City")


def _is_location(code: object) -> bool:
    """In a known state or sea. The county may be newer than our list."""
    if not (isinstance(code, str) and re.fullmatch("[0-9]{6}", code)):
        return False
    return code[1:3] in state_numbers().values()


def _override_mistake(ugc: str, codes: Sequence[str]) -> str | None:
    if not is_ugc(ugc) or not (ugc[:2] in state_numbers() or ugc[:2] in _FOREIGN):
        return "is not a UGC such as AKZ721"
    if isinstance(codes, str) or not codes:
        return 'needs a list of one or more SAME locations, such as ["002122"]'
    if wrong := [code for code in codes if not _is_location(code)]:
        return f"has {wrong[0]!r}, which is not a six-digit SAME location in a state or sea"
    return None


def _dbx_rows(data: bytes) -> Iterator[tuple[int, list[str]]]:
    """With their line numbers. A spreadsheet may have changed the separator and added a title."""
    if len(data) > MAX_DBX_BYTES:
        raise ConfigError(f"a zone-county file may have {MAX_DBX_BYTES:,} bytes at most")
    text = decode_text(data)
    separator = max("|\t;,", key=text.count)
    width = 0
    for number, raw in enumerate(re.split(r"\r*+\n|\r++", text), 1):
        line = raw.strip(" \ufeff\x1a")
        if not line.strip(f'{separator}" \t\xa0') or line.startswith("#"):
            continue
        if not width and not _LIKE_A_ROW.match(line):
            continue
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if len(fields) == 1:  # the whole row in one quoted cell
                fields = fields[0].split(separator)
        except csv.Error as error:
            raise ConfigError(f"line {number}: {error}") from None
        # A row shorter than the first was cut off, and its zone may have lost counties.
        width = width or min(max(len(fields), _DBX_NEEDED), _DBX_WIDTH)
        if len(fields) < width:
            raise ConfigError(f"line {number}: too few fields for {_DBX_COLUMNS}")
        yield number, [" ".join(each.split()) for each in fields]


def _dbx_link(fields: list[str]) -> tuple[str, str]:
    """A row's UGC and location. Spreadsheets drop leading zeros."""
    state, zone, county, fips = fields[0].upper(), fields[1], fields[5], fields[6]
    if state not in names.state_names():
        raise ConfigError(f"{state[:20]!r} is not a state or territory")
    if not re.fullmatch("[0-9]{1,3}", zone) or not int(zone):
        raise ConfigError(f"{zone[:20]!r} is not a zone number")
    ugc, location = f"{state}Z{zone:0>3}", f"0{fips:0>5}"
    # Some zones reach into the next state, so only a short code must be in the row's own.
    plausible = len(fips) == 5 or location[1:3] == state_numbers()[state]
    if not (_is_location(location) and plausible) or location.endswith("000"):
        raise ConfigError(f"{fips[:20]!r} is not a county's five-digit FIPS code")
    if not names.is_known(location):
        # NWS's file of March 2023 has 42603 for Indiana, PA, which is 42063.
        for shipped in _shipped().public.get(ugc, ()):
            known = ZoneTable().name(state + "C" + shipped[3:]) or ""
            if known.casefold() == f"{county}, {state}".casefold():
                return ugc, shipped
    return ugc, location
