"""Every message of these kinds in the corpora, against its expected values."""

import json
from datetime import datetime

import pytest

from capbridge.products.reading import Outcome
from tests.products.icao.properties import check_properties, converted
from tests.products.volcano.notices import START, value
from tests.support import corpus_files

FILES = corpus_files(
    "aviation/vona/*.txt",
    "aviation/usgs/*.txt",
    *(f"plans/*/{name}-*.txt" for name in ("vona", "fvaw23", "air-quality")),
)
PARAMETERS = {
    "volcano": "VolcanoName",
    "volcano_number": "VolcanoNumber",
    "colour": "AviationColourCode",
    "previous_colour": "PreviousAviationColourCode",
    "alert_level": "VolcanoAlertLevel",
    "previous_alert_level": "PreviousVolcanoAlertLevel",
    "notice_number": "NoticeNumber",
    "number": "NoticeNumber",
    "summit_ft": "SummitElevationFt",
    "movement": "Movement",
    "ashfall": "Ashfall",
}


def expected_of(path):
    rows = map(json.loads, (path.parents[1] / "expected.jsonl").read_text("utf-8").splitlines())
    return next(row for row in rows if row["file"] == f"{path.parent.name}/{path.name}")


@pytest.mark.parametrize("path", FILES)
def test_expected_values(path):
    row = expected_of(path)
    (result,) = converted(path.read_text("utf-8"), START)
    assert (result.kind, result.outcome) == (row["kind"], Outcome.CONVERTED)
    for alert, want in zip(result.alerts, row.get("volcanoes", [row]), strict=True):
        (info,) = alert.infos
        (area,) = info.areas
        assert (alert.status, alert.sent) == ("Actual", datetime.fromisoformat(row["issued"]))
        assert not info.event_codes
        for key in PARAMETERS.keys() & want.keys():
            assert value(alert, PARAMETERS[key]) == (want[key] and str(want[key])), key
        times = {"expires": info.expires, "next_due": info.expires, "observed": info.onset}
        for key, time in times.items():
            assert not want.get(key) or time == datetime.fromisoformat(want[key]), key
        centres = [float(part) for each in area.circles for part in each.split()[0].split(",")]
        assert centres == pytest.approx(want["position"] or [], abs=0.011)
        in_prose = "null is an acceptable answer" in want.get("notes", "")
        assert area.ceiling == (None if in_prose else want.get("ash_top_ft"))
        assert area.area_desc == want.get("area", area.area_desc)


@pytest.mark.parametrize("path", FILES)
def test_layout_cuts_and_marks(path):
    check_properties(path.read_text("utf-8"), START, step=37)
