"""Where an aerodrome is, from the optional airportsdata package."""

from functools import cache
from typing import Any, NamedTuple

MISSING = "aerodrome positions need the aviation extra: pip install '.[aviation]' in a clone"


class Airport(NamedTuple):
    name: str
    position: tuple[float, float]


@cache
def _table(key: str) -> dict[str, Any] | None:
    try:
        import airportsdata
    except ImportError:
        return None
    return dict(airportsdata.load(key))  # type: ignore[arg-type, unused-ignore]


def find_airport(code: str, warnings: list[str]) -> Airport | None:
    """By its ICAO indicator, or by the FAA's three characters. Says so if it is not found."""
    table = _table("ICAO" if len(code) == 4 else "LID")
    if row := (table or {}).get(code):
        return Airport(row["name"], (round(row["lat"], 4), round(row["lon"], 4)))
    warnings.append(f"the position of {code} is not known" + ("" if table else f": {MISSING}"))
    return None
