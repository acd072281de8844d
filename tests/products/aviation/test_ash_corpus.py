"""Every advisory and SIGMET of the corpus, against its expected values."""

import json
from datetime import datetime

import pytest
import shapely

from capbridge.cap.geojson import area_shapes
from capbridge.cap.model import Certainty, MsgType, Status, Urgency
from capbridge.cap.shapes import parse_polygon
from capbridge.places.geometry import destination
from capbridge.products.reading import Outcome
from tests.products.icao.properties import check_properties, converted
from tests.support import corpus_files

MESSAGES = corpus_files("aviation/vaa/*.txt", "aviation/sigmet/*.txt", "plans/[aw]*/*sigmet*.txt")
TOLERANCE = 0.011
moment = datetime.fromisoformat


def case(path):
    rows = map(json.loads, (path.parent.parent / "expected.jsonl").read_text().splitlines())
    row = next(row for row in rows if row["file"] == f"{path.parent.name}/{path.name}")
    row.setdefault("status", "Exercise" if row.get("exercise") else "Actual")
    return path.read_text(), row, moment(row.get("reference_time") or row["issued"])


def history(row):
    """A SIGMET for a cancellation to cancel."""
    if not (old := row.get("cancels")):
        return []
    period = "/".join(f"{moment(old[key]):%d%H%M}" for key in ("valid_from", "expires"))
    mark = "EXER" if row["status"] == "Exercise" else ""
    return [
        f"{row['fir']} SIGMET {old['sequence']} VALID {period} XXXX- {row['fir']} SOME FIR {mark} "
        "VA CLD OBS WI N10 E010 - N11 E010 - N11 E011 SFC/FL100="
    ]


def draws(area, cloud):
    shape = shapely.union_all(list(area_shapes(area)))
    if line := cloud.get("line"):
        half = cloud["width_km"] / 2
        inside = [destination(end, way, half * 0.97) for end in line for way in (0, 90, 180, 270)]
        beyond = destination(max(line), 0, half * 1.03)
        covers = [shape.covers(shapely.Point(point[::-1])) for point in (beyond, *inside)]
        return all(covers[1:]) and not covers[0]
    if not (ring := cloud["polygon"]):
        return bool(area.circles or area.geocodes) and not area.polygons
    drawn = [point for text in area.polygons for point in parse_polygon(text)]
    uncut = [point for point in drawn if abs(point[1]) != 180]

    def among(point, others):
        return any(point == pytest.approx(tuple(other), abs=TOLERANCE) for other in others)

    if not all(among(point, ring) for point in uncut):
        return False
    if shapely.LinearRing([(lon % 360, lat) for lat, lon in ring]).is_simple:
        return all(among(tuple(point), drawn) for point in ring)
    return all(shape.distance(shapely.Point(point[::-1])) < TOLERANCE for point in ring)


def is_cloud(info, area, cloud):
    basis = "OBS" if info.certainty is Certainty.OBSERVED else "EST"
    base = cloud["base_ft"] or (0 if cloud["top_ft"] else None)
    return (
        (basis if info.urgency is Urgency.IMMEDIATE else "FCST") == cloud["basis"]
        and info.onset == (cloud["time"] and moment(cloud["time"]))
        and (area.altitude, area.ceiling) == (base, cloud["top_ft"])
        and draws(area, cloud)
    )


@pytest.mark.parametrize("path", MESSAGES)
def test_message_gives_its_expected_values(path):
    text, row, received = case(path)
    *earlier, result = converted([*history(row), text], received)
    assert (result.kind, result.outcome) == (row["kind"], Outcome.CONVERTED), result.reason
    (alert,) = result.alerts
    first, values = alert.infos[0], alert.parameter_values
    assert alert.status == row["status"]
    assert alert.sent == moment(row["issued"] or row["valid_from"])
    assert alert.note == row.get("exercise_name", alert.note)
    assert values("NoticeNumber")[0] == row.get("sequence", row.get("advisory_number"))
    assert not alert.event_code_values("SAME")
    if row["kind"] == "sigmet":
        assert values("FIR")[0] == row["fir"]
        assert first.effective == moment(row["valid_from"])
        assert first.expires == moment(row["expires"])
    else:
        assert first.sender_name == f"VAAC {row['centre']}"
        assert set(values("VolcanoNumber")) == {row["volcano_number"]} - {None}
        assert set(values("AviationColourCode")) == {row["colour"]} - {None}
        assert (first.urgency is Urgency.UNKNOWN) == row["pointer"]
        assert (first.urgency is Urgency.PAST) == (row["final"] and not row["clouds"])
        if row["next_due"]:
            assert (first.expires - moment(row["next_due"])).total_seconds() == 3600
    if earlier:
        assert alert.msg_type is MsgType.CANCEL
        assert alert.referenced == (earlier[0].alerts[0].identity,)
        return
    assert values("VolcanoName")[0] == row["volcano"].upper()
    position = [float(n) for text in values("VolcanoPosition")[:1] for n in text.split(",")]
    assert position == pytest.approx(row["position"] or [], abs=TOLERANCE)
    if any("illegal" in problem for problem in row.get("problems", ())):
        assert any("illegal position" in warning for warning in result.warnings)
    if clear := row.get("no_ash_expected_at"):
        assert moment(values("NoAshExpected")[0]) == moment(clear)
    areas = [(info, area) for info in alert.infos for area in info.areas]
    assert len(areas) == (len(row["clouds"]) or 1)
    for cloud in row["clouds"]:
        assert any(is_cloud(info, area, cloud) for info, area in areas), cloud


@pytest.mark.parametrize("path", MESSAGES)
def test_message_has_the_properties(path):
    text, row, received = case(path)
    check_properties(text, received, before=history(row), step=13)


@pytest.mark.parametrize("path", corpus_files("aviation/not-ash/sigmet-*.txt"))
def test_sigmet_of_another_hazard_is_ignored(path):
    (result,) = converted(path.read_text(), moment("2021-01-12T00:00Z"))
    assert (result.kind, result.outcome) == ("sigmet", Outcome.IGNORED)


@pytest.mark.parametrize("path", corpus_files("plans/unfilled/*sigmet*.txt"))
def test_unfilled_template_is_never_actual(path):
    text = path.read_text()
    results = converted([text, *text.split("Table ")[1:]], moment("2021-09-13T07:00Z"))
    assert len(results) > 6
    assert all(alert.status is not Status.ACTUAL for each in results for alert in each.alerts)
