"""The states, counties and seas that lie in a part of the globe."""

from functools import cache, lru_cache
from typing import NamedTuple

from shapely.geometry.base import BaseGeometry

from capbridge.places.names import places
from capbridge.places.outlines import outline

GREAT_LAKES = frozenset({"LS", "LM", "LH", "LC", "LE", "LO"})


class Region(NamedTuple):
    name: str
    state: str
    """The postal abbreviation, or a sea's two letters."""
    shape: BaseGeometry


def states_in(window: BaseGeometry) -> list[Region]:
    """With the territories."""
    return [each for each in _regions(("state", "territory")) if window.intersects(each.shape)]


def seas_in(window: BaseGeometry) -> list[Region]:
    """As far as NWS's marine zones cover them."""
    return [each for each in _regions(("sea",)) if window.intersects(each.shape)]


def counties_in(window: BaseGeometry) -> list[Region]:
    counties = (county for state in states_in(window) for county in _counties(state.state))
    return [each for each in counties if window.intersects(each.shape)]


@cache
def _regions(kinds: tuple[str, ...]) -> list[Region]:
    return _outlined([code for code, place in places().items() if place.kind in kinds])


@lru_cache(maxsize=16)
def _counties(state: str) -> list[Region]:
    return _outlined([code for code, place in places().items() if place[:2] == ("county", state)])


def _outlined(codes: list[str]) -> list[Region]:
    found = ((places()[code], outline(f"0{code}")) for code in codes)
    return [Region(place.name, place.state, shape) for place, shape in found if shape]
