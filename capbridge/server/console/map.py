"""An alert's areas as a picture."""

from datetime import tzinfo

import shapely
from markupsafe import Markup

from capbridge.cap.geojson import to_geojson
from capbridge.cap.model import Alert


def draw_map(alert: Alert, *, zone: tzinfo, name: str = "map") -> Markup:
    """A whole <figure>, or nothing. It blocks, so call it in a thread."""
    features = [each for each in to_geojson(alert)["features"] if each["geometry"]]
    if not features:
        return Markup()
    shapes = [shapely.geometry.shape(each["geometry"]) for each in features]
    west, south, east, north = shapely.total_bounds(shapes)
    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shapes)))
    path = "".join("M" + " ".join(f"{x:.2f},{-y:.2f}" for x, y in ring) + "z" for ring in rings)
    return Markup(
        '<figure class="map" id="{}"><svg role="img" aria-label="Map of the area" '
        'viewBox="{} {} {} {}"><path class="area" d="{}"/></svg></figure>'
    ).format(name, west - 0.1, -north - 0.1, east - west + 0.2, north - south + 0.2, path)
