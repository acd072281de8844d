"""NOTAMs, ASHTAMs, reports and short forecasts of both corpora, against expected.jsonl."""

import json
import math
from datetime import datetime

import pytest

from tests.products.aviation.short_messages import NOW
from tests.products.icao.properties import check_properties, converted
from tests.support import corpus, corpus_files

ASH = corpus_files(
    "aviation/notam/*.txt",
    *(
        f"plans/{folder}/*{kind}*.txt"
        for folder in ("wire", "as-printed")
        for kind in ("notam", "ashtam", "pirep", "-ars-")
    ),
)
PARAMETERS = {
    "volcano": "VolcanoName",
    "volcano_number": "VolcanoNumber",
    "colour": "AviationColourCode",
    "previous_colour": "PreviousAviationColourCode",
    "id": "NoticeNumber",
    "q_code": "NOTAMCode",
    "fir": "FIR",
    "aircraft": "Aircraft",
}


def case(path):
    lines = (path.parents[1] / "expected.jsonl").read_text().splitlines()
    name = f"{path.parent.name}/{path.name}"
    want = next(row for row in map(json.loads, lines) if row["file"] == name)
    at = want.get("reference_time") or want.get("valid_from")
    earlier = [corpus("plans/wire/volcex-notam-2-eruption.txt")] if want.get("cancels") else []
    return want, datetime.fromisoformat(at) if at else NOW, [each.read_text() for each in earlier]


def points(shape):
    return [tuple(map(float, pair.split(","))) for pair in shape.split() if "," in pair]


@pytest.mark.parametrize("path", ASH)
def test_expected_values(path):
    want, at, before = case(path)
    result = converted([*before, path.read_text()], at)[-1]
    assert result.kind == want["kind"]
    if want.get("type") == "C":
        assert [alert.msg_type for alert in result.alerts] == ["Cancel"] * len(before)
        assert before or "names no NOTAM" in result.reason
        return
    (alert,) = result.alerts
    info, area = alert.infos[0], alert.infos[0].areas[0]
    assert alert.status == ("Exercise" if want.get("exercise") else "Actual")
    assert alert.note == want.get("exercise_name")
    for key, name in PARAMETERS.items():
        if want.get(key):
            assert set(alert.parameter_values(name)) == {want[key].upper()}
    times = {"issued": alert.sent, "expires": info.expires, "valid_from": info.effective}
    for key, time in (times | {"eruption_time": info.onset}).items():
        assert not want.get(key) or time == datetime.fromisoformat(want[key])
    assert area.ceiling == want.get("top_ft", want.get("ash_top_ft"))
    assert bool(alert.parameter_values("ExpiryEstimated")) == want.get("expires_estimated", False)
    if any("illegal" in problem for problem in want.get("problems", ())):
        assert any("illegal position" in warning for warning in result.warnings)
    for step, extent in zip(alert.infos, want.get("extents", ()), strict="extents" in want):
        assert f"{step.onset:%H:%MZ}" == extent["time_of_day"]
        assert "approximate" in step.areas[0].area_desc
        assert points(*step.areas[0].polygons)[:-1] == list(map(tuple, extent["vertices"]))
    if want["kind"] == "pirep":
        pytest.importorskip("airportsdata")
    place = alert.parameter_values("VolcanoPosition") or area.circles
    if want["position"]:
        assert math.dist(*points(place[0]), want["position"]) < 0.011
    else:
        assert not place


@pytest.mark.parametrize("path", ASH)
def test_layout_cuts_and_marks(path):
    _, at, before = case(path)
    check_properties(path.read_text(), at, before=before, step=7)


@pytest.mark.parametrize(
    "path", corpus_files(*(f"aviation/not-ash/{kind}-*" for kind in ("cwa", "pirep", "mis")))
)
def test_no_ash_is_ignored(path):
    assert {result.outcome for result in converted(path.read_text(), NOW)} == {"ignored"}


@pytest.mark.parametrize("path", corpus_files("plans/unfilled/*notam*", "plans/unfilled/*ars*"))
def test_a_template_is_never_actual(path):
    results = converted(path.read_text(), NOW)
    assert results
    assert all(alert.status != "Actual" for result in results for alert in result.alerts)
