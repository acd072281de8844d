"""A segment's zones, with their names and SAME codes."""

import re
from collections.abc import Sequence

from capbridge.places.names import place_name
from capbridge.products.nws.events import Zone
from capbridge.products.reading import Context

_STATE_AT_END = re.compile(r" ([A-Za-z]{2})$")


def zones_of(
    ugcs: Sequence[str], names: Sequence[str], context: Context, *, fire: bool = False
) -> tuple[tuple[Zone, ...], list[str]]:
    """`names` has one for each code, or none. An unknown zone stays, and draws a warning."""
    zones, unknown = [], []
    for ugc, written in zip(ugcs, names or [""] * len(ugcs), strict=True):
        locations = context.zones.locations(ugc, fire=fire)
        if locations is None:
            unknown.append(ugc)
        if ugc[2] == "C":  # offices do not always list counties in the order of their codes
            name = context.zones.name(ugc) or _STATE_AT_END.sub(r", \1", written)
        else:
            name = written or context.zones.name(ugc) or ""
        zones.append(Zone(ugc, name or _described(ugc, locations), locations or ()))
    warning = f"no SAME location is known for {' '.join(unknown)}, so nothing sounds there"
    return tuple(zones), [warning] if unknown else []


def _described(ugc: str, locations: Sequence[str] | None) -> str:
    """A polygon warning does not name its zones."""
    return f"{ugc} ({' / '.join(map(place_name, locations))})" if locations else ugc
