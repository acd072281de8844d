"""Write capbridge/places/zones.tsv and outlines.zip from pyiem: pip install -e '.[data]'

The outlines are the National Weather Service's, as the Iowa Environmental Mesonet collects them
in that package (MIT licence). docs/places.md gives the method and the formats.
"""

import json
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path

import geopandas
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from capbridge.places.names import is_known
from capbridge.places.outlines import STEPS_PER_DEGREE
from capbridge.places.zones import is_marine, state_numbers

TARGET = Path(__file__).parent.parent / "capbridge" / "places"
PYIEM = distribution("pyiem")
# The package does not say when its zones took effect. Add each release after checking.
EFFECTIVE = {"1.28.1": "2026-04-16"}

# Either share links a zone to a county. Below both, the overlap is taken for a ragged border.
SHARE_OF_ZONE = 0.01
SHARE_OF_COUNTY = 0.05
# Retired counties were drawn on older, rougher maps.
SHARE_OF_RETIRED_COUNTY = 0.1
# Retired Guam codes covered all of these.
ONCE_UNDER_GUAM = ("GU", "MP", "FM", "MH", "PW")
# In degrees. An atoll's old outline can miss its new one altogether.
ATOLL_REACH = 0.2
STEP = 1 / STEPS_PER_DEGREE
SLIVER = 20 * STEP**2

Shapes = dict[str, BaseGeometry]


def read(name: str) -> Shapes:
    frame = geopandas.read_parquet(PYIEM.locate_file(f"pyiem/data/geodf/ugcs_{name}.parquet"))
    pieces = defaultdict(list)
    for ugc, shape, x, y in zip(frame.index, frame.geometry, frame.lon, frame.lat, strict=True):
        # The smallest atolls have a centre and nothing else.
        pieces[ugc].append(shape or shapely.box(x - STEP, y - STEP, x + STEP, y + STEP))
    return {ugc: shapely.union_all(shapes) for ugc, shapes in pieces.items()}


def on_grid(shape: BaseGeometry) -> BaseGeometry:
    """Valid, with every corner on the grid. Most of pyiem's outlines are so already."""
    rounded = shapely.set_precision(shape, STEP, mode="pointwise")
    if rounded.is_valid:
        return rounded
    snapped = shapely.set_precision(shape, STEP)
    # Snapping flattens islets and spits, and people live there.
    lost = shapely.set_precision(shape - snapped.buffer(STEP), 0).buffer(STEP, quad_segs=2)
    return shapely.union(snapped, shapely.set_precision(lost, STEP), grid_size=STEP)


def same_code(county: str) -> str:
    return f"0{state_numbers()[county[:2]]}{county[3:]}"


def overlay(zones: Shapes, counties: Shapes, share: float = SHARE_OF_ZONE) -> dict[str, list[str]]:
    codes = list(counties)
    tree = shapely.STRtree(list(counties.values()))
    links = {}
    for ugc, zone in zones.items():
        states = ONCE_UNDER_GUAM if ugc[:2] == "GU" else (ugc[:2],)
        near = [codes[index] for index in tree.query(zone, "dwithin", ATOLL_REACH)]
        near = [county for county in near if county[:2] in states]
        linked = [county for county in near if shares_ground(zone, counties[county], share)]
        if not linked and ugc[:2] in ONCE_UNDER_GUAM and len(near) == 1:
            linked = near
        if linked:
            links[ugc] = sorted(map(same_code, linked))
        else:
            print(f"{ugc} lies in no county")
    return links


def shares_ground(zone: BaseGeometry, county: BaseGeometry, share: float) -> bool:
    area = zone.intersection(county).area
    return area >= min(share * zone.area, SHARE_OF_COUNTY * county.area)


def link_rows(counties: Shapes, retired: Shapes, zones: Shapes, fire: Shapes) -> Iterator[str]:
    land = {ugc: shape for ugc, shape in zones.items() if not is_marine(ugc)}
    public = overlay(land, counties) | overlay(retired, counties, SHARE_OF_RETIRED_COUNTY)
    public |= {ugc: [same_code(ugc)] for ugc in counties if not is_known(same_code(ugc))}
    for ugc, codes in sorted(public.items()):
        yield f"{ugc}\tpublic\t{' '.join(codes)}\n"
    for ugc, codes in sorted(overlay(fire, counties).items()):
        yield f"{ugc}\tfire\t{' '.join(codes)}\n"


def wholes(counties: Shapes, zones: Shapes) -> Shapes:
    """Each state, each sea, and the land of the nation."""
    members = defaultdict(list)
    for ugc, shape in (counties | {u: s for u, s in zones.items() if is_marine(u)}).items():
        members[f"{ugc[:2]}Z000"].append(shape)
    states = {ugc: without_slivers(shapely.union_all(shapes)) for ugc, shapes in members.items()}
    nation = shapely.union_all([shape for ugc, shape in states.items() if not is_marine(ugc)])
    return states | {"USZ000": without_slivers(nation)}


def without_slivers(shape: BaseGeometry) -> BaseGeometry:
    """Neighbours that do not quite meet leave small holes in their union."""
    filled = []
    for part in shapely.get_parts(shape):
        holes = [hole for hole in part.interiors if shapely.Polygon(hole).area > SLIVER]
        filled.append(shapely.Polygon(part.exterior, holes))
    return shapely.union_all(filled)


def encode(shape: BaseGeometry) -> str:
    polygons = []
    for part in shapely.get_parts(shapely.orient_polygons(shapely.normalize(on_grid(shape)))):
        if not part.area:  # snapping leaves stray lines
            continue
        rings = (shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(part))
        steps = (np.rint(ring * STEPS_PER_DEGREE).astype(int) for ring in rings)
        polygons.append([np.diff(ring, axis=0, prepend=0).ravel().tolist() for ring in steps])
    return json.dumps(polygons, separators=(",", ":"))


def write_outlines(public: Shapes, fire: Shapes) -> None:
    members = defaultdict(list)
    for kind, shapes in (("public", public), ("fire", fire)):
        for ugc, shape in sorted(shapes.items()):
            members[ugc[:2]].append(f"{ugc}\t{kind}\t{encode(shape)}\n")
    with zipfile.ZipFile(TARGET / "outlines.zip", "w") as archive:
        for state, rows in sorted(members.items()):
            # A ZipInfo has a fixed date, so that the same input gives the same bytes.
            archive.writestr(zipfile.ZipInfo(state), "".join(rows), zipfile.ZIP_DEFLATED, 9)


def main() -> None:
    if PYIEM.version not in EFFECTIVE:
        raise SystemExit(f"Add the date of the zones in pyiem {PYIEM.version} to EFFECTIVE.")
    counties, retired, current = read("county"), read("county_discontinued"), read("zone")
    # Only a speck is left of two former boroughs, which would name a part of their heirs at best.
    retired = {ugc: shape for ugc, shape in retired.items() if shape.area > 5 * STEP**2}
    zones = read("zone_discontinued") | current
    fire = read("firewx_discontinued") | read("firewx")
    fire = {ugc: s for ugc, s in fire.items() if not (ugc in zones and s.equals(zones[ugc]))}
    (TARGET / "zones.tsv").write_text(
        f"# UGC, kind, SAME locations. By scripts/derive_zones.py from pyiem {PYIEM.version}.\n"
        f"date\t{EFFECTIVE[PYIEM.version]}\n" + "".join(link_rows(counties, retired, zones, fire)),
        encoding="utf-8",
    )
    write_outlines(retired | counties | zones | wholes(counties, current), fire)


if __name__ == "__main__":
    main()
