"""What a drill's messages are, and what they do at a server that has real alerts."""

from datetime import UTC, datetime, timedelta

import pytest

from capbridge.cap.model import Resource, Status
from capbridge.cap.xml import write_alert
from capbridge.drills.placeholders import fill
from capbridge.drills.scenario import shipped, shipped_names
from tests.drills.scenarios import CANCELLED, at_once, run_of, toml, tsunami
from tests.samples import REFERENCE, SENT, cancel, cap, update

REAL_VTEC = ("VTEC", "/O.CAN.PAAQ.TS.W.0001.000000T0000Z-000000T0000Z/")
REAL_LOOKING = toml(
    update(),
    cancel(),
    cap(),  # the live alert's own identity and header
    cancel(identifier="EX-C2"),
    tsunami(),
    tsunami("CAN", words=CANCELLED),
    cap(identifier="NWS", sender="w-nws.webmaster@noaa.gov", code="TSW", extra=[REAL_VTEC]),
)


async def play(bridge, data, token=None, nonce="a"):
    alerts = at_once(data, bridge.now, nonce)
    return [await bridge.publish(write_alert(alert), token) for alert in alerts]


async def states(bridge, ids):
    return [(await bridge.get(f"/v1/alerts/{each}"))["state"] for each in ids]


async def real_alerts(bridge):
    bulletin = fill(tsunami(), SENT.astimezone(UTC), SENT)
    (product,) = (await bridge.post(bulletin, path="/v1/products"))["products"]
    return [*product["alerts"], (await bridge.publish(cap()))["id"]]


async def test_a_drill_never_airs_and_leaves_live_alerts_alone(bridge):
    real = await real_alerts(bridge)
    answers = await play(bridge, REAL_LOOKING)
    assert [each["msg_type"] for each in answers] == [
        *("Alert", "Alert", "Cancel", "Alert", "Cancel", "Alert")
    ]
    for answer in answers:
        assert (answer["status"], answer["channels"]) == ("Exercise", ["PUBLIC"])
        assert all(",DRILL-" in each for each in answer["references"])
        assert (await bridge.get(f"/v1/alerts/{answer['id']}/audio.wav")).status == 404
    assert await states(bridge, real) == ["active", "active"]
    assert sorted(await bridge.eas_feed()) == real


async def test_a_drill_silences_no_real_alert_that_follows(bridge):
    await play(bridge, toml(cap(), tsunami()))
    real = await real_alerts(bridge)
    assert sorted(await bridge.eas_feed()) == real


async def test_a_real_cancellation_leaves_a_drill_alone(bridge):
    (drilled,) = await play(bridge, toml(tsunami()))
    warning, _ = await real_alerts(bridge)
    bridge.advance(minutes=5)
    bulletin = fill(tsunami("CAN", words=CANCELLED), SENT.astimezone(UTC), bridge.now)
    await bridge.post(bulletin, path="/v1/products")
    assert await states(bridge, [warning, drilled["id"]]) == ["cancelled", "active"]


def test_nothing_of_a_real_identity_or_event_is_left():
    for alert in at_once(REAL_LOOKING):
        xml = write_alert(alert).decode()
        assert not any(real in xml for real in ("Actual", "EX-1", "/O.", "PAAQ.TS", "noaa.gov<"))
        assert alert.note == "Exercise: Trial"


@pytest.mark.parametrize("status", Status)
def test_every_status_becomes_exercise(status):
    (alert,) = at_once(toml(cap(status=status, note="Our own note")))
    assert (alert.status, alert.note) == ("Exercise", "Exercise: Trial. Our own note")


def test_recordings_and_lists_of_real_messages_are_left_out():
    photo = Resource(resource_desc="Photo", mime_type="image/png", uri="http://localhost/a.png")
    sound = Resource(resource_desc="Message", mime_type="audio/mpeg", deref_uri="AAAA")
    (alert,) = at_once(
        toml(cap(resources=(sound, photo), extra=[("expiredReferences", REFERENCE)]))
    )
    assert alert.infos[0].resources == (photo,)
    assert not alert.parameter_values("expiredReferences")


def test_a_reference_outside_the_drill_is_named():
    first, second = run_of(toml(update(), cancel())).cues
    assert "'EX-1'" in first.warnings[0]
    assert second.draft is None and "names no message" in second.reason


def test_old_cap_keeps_its_life_when_dated_to_now():
    now = datetime(2031, 1, 1, tzinfo=UTC)
    (alert,) = at_once(toml(cap()), now)
    assert (alert.sent, alert.infos[0].expires) == (now, now + timedelta(hours=1))


def test_a_clock_that_steps_back_keeps_the_order():
    run = run_of(toml(cap(), update()))
    first = run.issue(run.cues[0], SENT)
    second = run.issue(run.cues[1], SENT - timedelta(minutes=1))
    assert (second.sent, second.referenced) == (SENT, (first.identity,))


def test_marked_and_unmarked_bulletins_are_one_history():
    marked = tsunami("CON").replace("/O.", "/T.")
    doubtful = tsunami("CAN", words=f"THIS IS AN EXERCISE. {CANCELLED}")
    alerts = at_once(toml(tsunami(), marked, doubtful))
    assert [each.msg_type for each in alerts] == ["Alert", "Update", "Cancel"]


async def test_cancelling_some_zones_leaves_the_others(bridge):
    data = toml(tsunami(zones="AKZ771-781"), tsunami("CAN", "AKZ781", CANCELLED))
    warning, partial = await play(bridge, data)
    assert partial["msg_type"] == "Cancel"
    assert await states(bridge, [warning["id"]]) == ["active"]


async def test_two_runs_in_one_second_are_independent(bridge):
    data = toml(tsunami(), cap(), tsunami("CAN", words=CANCELLED), cancel())
    unfinished = [await bridge.publish(write_alert(each)) for each in at_once(data)[:2]]
    whole = await play(bridge, data, nonce="b")
    ids = [each["id"] for each in (*unfinished, *whole[:2])]
    assert await states(bridge, ids) == ["active", "active", "cancelled", "cancelled"]


async def test_a_test_only_originator_may_drill(bridge):
    token = await bridge.originator("trainee", test_only=True)
    assert {each["originator"] for each in await play(bridge, REAL_LOOKING, token)} == {"trainee"}


async def test_an_amber_drill_is_never_repeated_on_the_air(bridge):
    await bridge.start('[eas]\nplan = "alaska"\n[schedule]\namber = true\n')
    first, _, last = map(write_alert, at_once(shipped("amber")))
    await bridge.publish(first)
    await bridge.later(minutes=30)
    await bridge.publish(last)
    await bridge.later(minutes=1)
    assert await bridge.eas_feed() == []
    assert {each["status"] for each in (await bridge.get("/v1/alerts"))["alerts"]} == {"Exercise"}


@pytest.mark.parametrize("name", shipped_names())
@pytest.mark.parametrize(
    "start", ["2026-12-31T23:59:59", "2028-02-29T21:00", "2026-03-08T10:45", "2026-11-01T09:45"]
)
def test_a_shipped_drill_is_the_same_over_the_end_of_a_year_a_month_or_daylight_time(name, start):
    def outline(now):
        cues = run_of(shipped(name), now).cues
        assert not any(cue.warnings for cue in cues)
        return [(cue.follows, cue.draft.infos[0].expires - cue.draft.sent) for cue in cues]

    assert outline(datetime.fromisoformat(f"{start}Z")) == outline(SENT)


def test_volcex_keeps_the_timetable():
    kinds = {}
    for cue in run_of(shipped("volcex")).cues:
        minutes = cue.step.at // timedelta(minutes=1)
        kinds.setdefault(minutes, []).append(cue.draft.infos[0].event.split()[-1])
    cycle = ["Advisory", "SIGMET", "NOTAM"]
    assert kinds == {
        0: ["NOTAM", "Aviation", *cycle],
        60: cycle,
        75: ["Report"],
        90: ["Aviation"],
        120: cycle,
        300: cycle,
        345: ["Aviation", *cycle, "NOTAM"],
    }
