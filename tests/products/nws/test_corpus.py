"""Real products, judged by pyIEM's reading of them and by the Weather Service's own CAP."""

import json
from datetime import datetime
from functools import cache

import pytest
import shapely

from capbridge.cap.shapes import parse_polygon
from capbridge.products.convert import Converter
from capbridge.products.nws.hazards import hazard_of
from capbridge.products.nws.vtec import Vtec
from capbridge.products.reading import Context
from tests.products.bulletins import convert, sounds
from tests.support import corpus

NO_ALERTS = {
    "iem_FLWMKX_ROU.txt": "only ROU",
    "iem_MWWspanish.txt": "a translation",
    "wwa_CWF.txt": "a forecast",
}
DISAGREEMENTS = {
    "iem_FLW_badugc.txt": "pyIEM finds no zones in NCC-019-129-",
    "iem_FLScrosses_FLW_0.txt": "on 31 December, pyIEM puts the purge day 07 in the past",
    "iem_FLW_FLWJKL_multipolygon.txt": "the ring crosses itself; pyIEM keeps one loop, and we all",
    "iem_SVRLMK.txt": "the polygon reaches 88 degrees north; pyIEM keeps it, and we do not",
}


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@cache
def conversions():
    paths = sorted(corpus("nws/products").glob("*.txt"))
    return {path.name: convert(path.read_bytes()) for path in paths}


def shape(rings):
    return shapely.unary_union([shapely.Polygon(ring) for ring in rings])


def agrees(conversion, expected):
    ours = {}
    for alert in conversion.alerts:
        segment = int(alert.identifier.split(".")[1])
        ours.setdefault((segment, *alert.parameter_values("VTEC")), []).append(alert)
    theirs = [(s, v) for s in expected["segments"] for v in s["vtec"] if ".ROU." not in v]
    if [key[1] for key in ours] != [vtec for _, vtec in theirs]:
        return False
    for parts, (segment, _) in zip(ours.values(), theirs, strict=True):
        info = parts[0].infos[0]
        area = shape(map(parse_polygon, info.areas[0].polygons))
        other = shape([segment["polygon"]] if segment["polygon"] else [])
        if (
            {ugc for part in parts for ugc in part.geocode_values("UGC")} != set(segment["ugc"])
            or not segment["expires"]
            or info.expires != datetime.fromisoformat(segment["expires"])
            or area.symmetric_difference(other).area > other.area / 1000
        ):
            return False
    return True


def test_no_real_product_is_held_or_rejected_and_all_cap_is_valid():
    others = {name: c.outcome for name, c in conversions().items() if c.outcome != "converted"}
    assert others == dict.fromkeys(NO_ALERTS, "ignored")


def test_zones_expiry_vtec_and_polygon_agree_with_pyiem():
    expected = {
        each["file"].removeprefix("products/"): each
        for each in lines(corpus("nws/expected.jsonl"))
        if each["file"].startswith("products/") and any(s["vtec"] for s in each.get("segments", ()))
    }
    differing = {name for name, each in expected.items() if not agrees(conversions()[name], each)}
    assert differing == DISAGREEMENTS.keys()
    trusted = {name for name, each in expected.items() if "doubt" not in each}
    assert len(differing & trusted) <= len(trusted) / 100


@pytest.mark.parametrize(
    ("name", "code", "locations"),
    [
        ("iem_TORFSD.txt", "TOR", "019035"),
        ("iem_FLW_badugc.txt", "FLW", "037019 037129"),
        ("iem_TOR_badmnd_timestamp.txt", "TOR", "028035 028073 028091"),
        ("wwa_FFWPPG.txt", "FFW", "060010 060050"),
    ],
)
def test_awkward_warnings_sound(name, code, locations):
    (alert,) = conversions()[name].alerts
    assert sounds(alert)
    assert alert.event_code_values("SAME") == [code]
    assert sorted(alert.geocode_values("SAME")) == locations.split()


def test_no_coded_line_is_spoken():
    for name, conversion in conversions().items():
        for info in (alert.infos[0] for alert in conversion.alerts):
            words = f"{info.description} {info.instruction}"
            marks = ("LAT...LON", "...MOT...", "&&", "$$", "/O.", "PREPAREDNESS ACTIONS...")
            assert not [mark for mark in marks if mark in words], name


def test_the_event_table_agrees_with_the_weather_services_own_cap():
    ours, theirs = set(), set()
    for path in corpus("nws/api").glob("*.jsonl"):
        for alert in (feature["properties"] for feature in lines(path)):
            parameters = alert["parameters"]
            vtec = Vtec.parse("".join(parameters.get("VTEC", ())))
            if vtec and alert["urgency"] != "Past" and "AWIPSidentifier" in parameters:
                h = hazard_of(vtec.level, parameters["AWIPSidentifier"][0][:3])
                ours.add((h.name, h.response, h.urgency, h.severity, h.certainty))
                keys = ("event", "response", "urgency", "severity", "certainty")
                theirs.add(tuple(alert[key] for key in keys))
    assert len(theirs) > 25
    assert ours == theirs


@pytest.mark.parametrize("folder", ["as-printed", "wire"])
@pytest.mark.parametrize(
    ("name", "code", "severity", "locations"),
    [
        ("sps-pavlof.txt", "SPS", "Minor", ["002013", "002164"]),
        ("ashfall-advisory-redoubt.txt", "NWS", "Moderate", ["002122"]),
    ],
)
def test_the_ashfall_messages_of_the_plans(folder, name, code, severity, locations):
    (expected,) = (
        e for e in lines(corpus("plans/expected.jsonl")) if e["file"] == f"{folder}/{name}"
    )
    conversion = convert(corpus(f"plans/{folder}/{name}").read_bytes())
    (alert,) = conversion.alerts
    (info,) = alert.infos
    assert (alert.status, info.severity, info.categories) == ("Actual", severity, ("Met", "Geo"))
    assert alert.sent == datetime.fromisoformat(expected["issued"])
    assert info.expires == datetime.fromisoformat(expected["expires"])
    assert alert.geocode_values("UGC") == expected["ugc"]
    assert sorted(alert.geocode_values("SAME")) == locations
    assert alert.event_code_values("SAME") == [code]
    assert info.areas[0].area_desc.endswith(" PENINSULA")
    assert expected["volcano"] in info.description


def test_a_flood_that_lasts_for_weeks_sounds_once():
    converter = Converter(Context(received=datetime.fromisoformat("2020-01-01T00:00Z")))
    paths = sorted(corpus("nws/products").glob("iem_FLWCHS_2019_*"))
    alerts = [a for path in paths for c in converter.convert(path.read_bytes()) for a in c.alerts]
    assert len([a for a in alerts if a.incidents == "KCHS.FL.W.0016" and sounds(a)]) == 1
