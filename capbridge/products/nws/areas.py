"""A segment's zones, with their names and SAME codes, and the CAP area that they make."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from capbridge.cap.model import Area, Pair
from capbridge.places.names import place_name
from capbridge.places.zones import ZoneTable
from capbridge.products.reading import Context

_LONGEST_NAME = 1000
_STATE_AT_END = re.compile(r" ([A-Za-z]{2})$")


@dataclass(frozen=True, slots=True)
class Zone:
    ugc: str
    name: str
    locations: tuple[str, ...]
    """Its SAME codes; none for a foreign or an unknown zone."""


def zone_area(
    zones: Sequence[Zone], polygons: tuple[str, ...] = (), description: str | None = None
) -> Area:
    locations = dict.fromkeys(code for zone in zones for code in zone.locations)
    return Area(
        area_desc=description or "; ".join(dict.fromkeys(zone.name for zone in zones)),
        polygons=polygons,
        geocodes=(
            *(Pair("SAME", code) for code in locations),
            *(Pair("UGC", ugc) for ugc in dict.fromkeys(zone.ugc for zone in zones)),
        ),
    )


def zones_of(
    ugcs: Sequence[str], names: Sequence[str], context: Context, *, fire: bool = False
) -> tuple[tuple[Zone, ...], list[str]]:
    """`names` has one for each code, or none. An unknown zone stays, and draws a warning."""
    zones, unknown = [], []
    for ugc, written in zip(ugcs, names or [""] * len(ugcs), strict=True):
        zone, known = _zone(context.zones, ugc, written[:_LONGEST_NAME], fire)
        zones.append(zone)
        if not known:
            unknown.append(ugc)
    warning = f"no SAME location is known for {' '.join(unknown)}, so nothing sounds there"
    return tuple(zones), [warning] if unknown else []


@lru_cache(maxsize=8192)  # an office names the same zones again and again
def _zone(table: ZoneTable, ugc: str, written: str, fire: bool) -> tuple[Zone, bool]:
    locations = table.locations(ugc, fire=fire)
    if ugc[2] == "C":  # offices do not always list counties in the order of their codes
        name = table.name(ugc) or _STATE_AT_END.sub(r", \1", written)
    else:
        name = written or table.name(ugc) or ""
    return Zone(ugc, name or _described(ugc, locations), locations or ()), locations is not None


def _described(ugc: str, locations: Sequence[str] | None) -> str:
    """A polygon warning does not name its zones."""
    return f"{ugc} ({' / '.join(map(place_name, locations))})" if locations else ugc
