"""Real bulletins, against pyIEM's reading of them and the centres' own CAP."""

import json
import re
from datetime import datetime
from functools import cache

import pytest

from capbridge.cap.xml import read_alert
from capbridge.products.framing import split_products
from capbridge.products.tsunami.reader import read
from tests.products.tsunami.bulletins import CONTEXT, is_all_clear, one, play, sounds, spoken
from tests.support import corpus, corpus_files


@cache
def expected(folder):
    lines = corpus(f"{folder}/expected.jsonl").read_text().splitlines()
    return {row["file"]: row for row in map(json.loads, lines)}


def series(pattern):
    results = play(*sorted(corpus("nws/tsunami").glob(pattern)))
    return [alert for result in results for alert in result.alerts]


@pytest.mark.parametrize("path", corpus_files("nws/tsunami/*.txt"))
def test_a_real_bulletin_converts_and_a_test_is_never_actual(path):
    result, text = one(path), path.read_text()
    if path.stem.endswith("_test") or path.stem == "gui_Alaska":
        assert (result.outcome, result.alerts) == ("ignored", ())
        return
    assert result.outcome == "converted"
    assert {alert.status for alert in result.alerts} == {"Test" if "\n/T." in text else "Actual"}
    assert not [warning for warning in result.warnings if "cannot be read" in warning]
    for alert in result.alerts:
        assert alert.infos[0].description.startswith(spoken(alert).partition(". ")[0])
        assert alert.status == "Test" or alert.parameter_values("EventOriginTime")
    rows = re.findall(r"\d[EW] +\d{3,4}(?: [AP]M|Z)? \d\d(?:/\d\d| [A-Z]{3})\s", text)
    assert not rows or len(result.alerts[0].parameter_values("predictedArrivalTime")) == len(rows)


@pytest.mark.parametrize("path", corpus_files("nws/tsunami/*.txt"))
def test_zones_expiry_and_vtec_agree_with_pyiem(path):
    theirs = [
        (set(segment["ugc"]), datetime.fromisoformat(segment["expires"]), vtec)
        for segment in expected("nws")[f"tsunami/{path.name}"].get("segments", ())
        for vtec in segment["vtec"] or [None]
        if segment["ugc"]
    ]
    (product,) = split_products(path.read_bytes())
    alerts = [notice.alert for notice in read(product.text, CONTEXT).notices]
    ours = [
        (set(zones), alert.infos[0].expires, next(iter(alert.parameter_values("VTEC")), None))
        for alert in alerts
        if (zones := alert.geocode_values("UGC"))
    ]
    assert ours == theirs


@pytest.mark.parametrize("name", ["iem_TSU_TSUWCA", "gui_All_Warning"])
def test_a_worded_test_with_its_class_changed_to_operational_is_held(name):
    text = corpus(f"nws/tsunami/{name}.txt").read_bytes().decode()
    assert one(text.replace("/T.", "/O.")).outcome == "held"


def test_the_alaska_warning_alone_gives_one_tsw():
    (alert,) = one(corpus("nws/tsunami/gui_alaska_real_warning.txt")).alerts
    assert (alert.event_code_values("SAME"), sounds(alert)) == (["TSW"], True)
    assert sorted(alert.geocode_values("SAME")) == ["002013", "002122", "002150", "002164"]


@pytest.mark.parametrize(("heading", "count"), [("WEHW40", 27), ("WEPA40", 27)])
def test_september_2015_is_one_history_with_an_all_clear_only_at_its_end(heading, count):
    alerts = series(f"ptwc_20150916_{heading}_*")
    assert len(alerts) == count
    assert [alert for alert in alerts if is_all_clear(alert)] == alerts[-1:]
    assert alerts[-1].msg_type == "Cancel"
    for alert in alerts:
        before = [each.identity for each in alerts if each.sent < alert.sent]
        assert before[-1] in alert.referenced if before else not alert.references
    assert {code for a in alerts if sounds(a) for code in a.event_code_values("SAME")} <= {"TSA"}


def test_each_earthquake_of_the_threat_messages_is_its_own_series():
    paths = sorted(corpus("nws/tsunami").glob("ptwc_*_WEPA40_??_??????.txt"))
    days = {}
    for path, result in zip(paths, play(*paths), strict=True):
        (alert,) = result.alerts
        days.setdefault(path.name.split("_")[1], []).append(alert)
    assert len(days) == 11
    for alerts in days.values():
        assert [a.msg_type for a in alerts] == ["Alert", *["Update"] * (len(alerts) - 2), "Cancel"]
        assert {each for a in alerts for each in a.referenced} == {a.identity for a in alerts[:-1]}


def test_a_statement_that_corrects_east_to_west_updates_the_first():
    first, second = series("ptwc_20150213_*")
    assert second.referenced == (first.identity,)


@pytest.mark.parametrize("path", corpus_files("nws/pairs/*.txt"))
def test_a_statement_agrees_with_the_centres_own_cap(path):
    (ours,), theirs = one(path).alerts, read_alert(path.with_suffix(".cap.xml").read_bytes())
    for name in ("event", "response_types", "urgency", "severity", "certainty", "categories"):
        assert getattr(ours.infos[0], name) == getattr(theirs.infos[0], name)
    for name in ("LocationName", "PreliminaryMagnitude", "Depth", "LatLon"):
        (value,) = theirs.parameter_values(f"Event{name}")
        assert ours.parameter_values(f"Event{name}") == [" ".join(value.split())]
    minutes = {alert.parameter_values("EventOriginTime")[0][:16] for alert in (ours, theirs)}
    assert len(minutes) == 1


@pytest.mark.parametrize("path", corpus_files("plans/*/ptwc-chile-2.txt"))
def test_the_chile_message_of_the_plans(path):
    want = expected("plans")[f"{path.parent.name}/{path.name}"]
    (alert,) = one(path).alerts

    def values(name):
        return [value.replace("-00:00", "Z") for value in alert.parameter_values(name)]

    assert alert.sent == datetime.fromisoformat(want["issued"])
    assert values("nextMessageTime") == [want["next_due"]]
    assert values("messageNumber") == [str(want["message_number"])]
    assert values("EventPreliminaryMagnitude") == [str(want["magnitude"])]
    assert values("EventOriginTime") == [want["origin_time"]]
    assert values("EventDepth") == [f"{want['depth_km']} kilometers"]
    assert values("EventLatLon") == ["{:.3f},{:.3f} 0.000".format(*want["position"])]
    assert values("threatenedCoast") == [
        f'"{coast}";"{level}"' for level, coasts in want["threat"].items() for coast in coasts
    ]
    # The printed copy misspells one port, and we keep what it says.
    assert [value.replace("MOLLENDON", "MOLLENDO") for value in values("predictedArrivalTime")] == [
        '"{place}, {region}";{time};{position[0]};{position[1]};;"CAP-TSU:1.0"'.format(**row)
        for row in want["eta"]
    ]
