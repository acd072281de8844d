"""What lists, feeds and filters need of an alert, so that they never parse CAP."""

import re
from dataclasses import replace

import shapely

from capbridge.cap.geojson import area_shapes
from capbridge.cap.model import Alert
from capbridge.hub.records import Summary

SUMMARY_CHARACTERS = 1000
# An outline with more vertices is simplified, by about a kilometre and always outwards.
_MOST_VERTICES, _TOLERANCE = 500, 0.01


def summarise(alert: Alert) -> Summary:
    addresses = re.findall(r'"[^"]*"|\S+', alert.addresses or "")
    addressees = tuple(address.strip('"') for address in addresses)
    envelope = Summary(
        codes=tuple(map(_brief, alert.codes[:20])),
        incidents=_brief(alert.incidents),
        blocks_exchange="CAPEXCH" in " ".join(alert.parameter_values("BLOCKCHANNEL")).upper(),
        addresses=addressees,
    )
    if not alert.infos:
        return envelope
    english = (info for info in alert.infos if info.language_tag.lower().startswith("en"))
    info = next(english, alert.infos[0])
    return replace(
        envelope,
        event=_brief(info.event),
        event_code=_brief(next(iter(alert.event_code_values("SAME")), "")),
        headline=_brief(info.headline),
        description=_brief(info.description),
        sender_name=_brief(info.sender_name),
        urgency=info.urgency,
        severity=info.severity,
        certainty=info.certainty,
        area=_brief("; ".join(area.area_desc for area in info.areas)),
        locations=tuple(
            code for code in alert.geocode_values("SAME") if re.fullmatch("[0-9]{6}", code)
        ),
        zones=tuple(code for code in alert.geocode_values("UGC") if len(code) == 6),
        volcano=tuple(filter(None, (_first(alert, "VolcanoName"), _first(alert, "VolcanoNumber")))),
        colour=_first(alert, "AviationColourCode"),
        alert_level=_first(alert, "VolcanoAlertLevel"),
        outline=_outline(alert),
        wholly_outlined=all(a.polygons or a.circles for each in alert.infos for a in each.areas),
    )


def _first(alert: Alert, parameter: str) -> str:
    return _brief(next(iter(alert.parameter_values(parameter)), ""))


def _brief(text: str | None) -> str:
    line = " ".join((text or "").split())
    return line if len(line) <= SUMMARY_CHARACTERS else line[: SUMMARY_CHARACTERS - 1] + "…"


def _outline(alert: Alert) -> str:
    areas = {(a.polygons, a.circles): a for info in alert.infos for a in info.areas}
    shapes = [shape for area in areas.values() for shape in area_shapes(area)]
    if not shapes:
        return ""
    outline = shapely.union_all(shapes)
    if shapely.get_num_coordinates(outline) > _MOST_VERTICES:
        outline = outline.simplify(_TOLERANCE).buffer(_TOLERANCE, quad_segs=1)
    return shapely.to_wkt(outline, rounding_precision=4)
