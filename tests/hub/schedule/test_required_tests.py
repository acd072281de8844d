import asyncio
from collections import Counter
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from capbridge.audio.sound import read_sound
from capbridge.cap.model import Pair
from capbridge.cap.validate import validate
from capbridge.errors import ConfigError, StoreError
from capbridge.hub.store import alerts, schedule
from capbridge.plan.calendar import slots
from capbridge.plan.load import load_plan
from capbridge.server.context import SCHEDULER
from tests.hub.schedule.scheduling import document, ours, second_node, settings
from tests.samples import cap

ANCHORAGE = ZoneInfo("America/Anchorage")
BOTH = settings("rwt", "rmt")
at = datetime.fromisoformat


async def begin(bridge, config=BOTH, moment="2026-03-29T00:00-08:00"):
    """By default an RWT's week begins, and April's RMT is in the next."""
    await bridge.stop()
    bridge.now = at(moment)
    await bridge.start(config)
    await bridge.later()


def next_due(bridge, event):
    seed = f"{bridge.hub.config.server.sender} {bridge.hub.config.eas.station}"
    coming = slots(bridge.hub.plan.tests, bridge.now, bridge.now + timedelta(weeks=6), seed)
    return next(slot.due for slot in coming if slot.event == event and slot.due > bridge.now)


async def reach(bridge, event, **late):
    bridge.now = next_due(bridge, event)
    await bridge.later(**late)


async def test_a_year_under_alaska(bridge):
    await begin(bridge, moment="2027-01-03T00:00-09:00")
    bridge.sign_from_now()
    scheduler, end = bridge.app[SCHEDULER], at("2028-01-02T00:00-09:00")
    while bridge.now < end:
        bridge.advance(minutes=5)
        await scheduler.send_due()

    weeks, months = Counter(), []
    for record in await ours(bridge):
        local = record.received.astimezone(ANCHORAGE).replace(tzinfo=None)
        weeks[(local.date() - date(2027, 1, 3)).days // 7] += 1
        assert record.header.locations == ("002000",)
        if record.header.event == "RWT":
            assert "+0015-" in record.broadcast.header
            continue
        assert "-RMT-002000+0100-" in record.broadcast.header
        months.append(local.month)
        days = (date(2027, local.month, day) for day in range(4, 11))
        wednesday = next(day for day in days if day.strftime("%w") == "3")
        opens = datetime.combine(wednesday, time(8 if local.month % 2 else 20, 30))
        assert opens <= local < opens + timedelta(hours=12)
    assert months == list(range(1, 13))
    assert weeks == dict.fromkeys(range(52), 1)
    assert not await bridge.log("missed")
    assert len(await bridge.hub.read(schedule.marks, bridge.now)) < 15


async def test_it_is_off_until_turned_on_and_the_past_is_not_missed(bridge):
    await begin(bridge, settings())
    await reach(bridge, "RWT")
    await reach(bridge, "RMT")
    await bridge.later(minutes=1)
    await bridge.start(BOTH)
    await bridge.later(minutes=1)
    assert not await ours(bridge)
    assert not await bridge.log("missed")


async def test_time_turned_off_is_not_missed(bridge):
    await begin(bridge)
    await bridge.start(settings())
    await bridge.later(weeks=3)
    await bridge.start(BOTH)
    await bridge.later()
    assert not await bridge.log("missed")


async def test_each_has_its_own_switch(bridge):
    await begin(bridge, settings("rmt"))
    await reach(bridge, "RWT")
    await reach(bridge, "RMT")
    assert [record.header.event for record in await ours(bridge)] == ["RMT"]


@pytest.mark.parametrize("event", ["RWT", "RMT"])
async def test_a_test_is_valid_says_what_it_is_and_is_not_early(bridge, event):
    await begin(bridge, settings(event.lower()))
    await reach(bridge, event, seconds=-1)
    assert not await bridge.eas_feed()
    await bridge.later(seconds=1)
    (record,) = await ours(bridge)
    assert await bridge.eas_feed() == [str(record.id)]
    assert record.channels == ("EAS", "PUBLIC")
    xml = await bridge.hub.read(alerts.document, record.id)
    assert validate(xml, profiles=["ipaws", "eas"]).valid
    english, spanish = (await document(bridge, record)).infos
    assert "test of the Emergency Alert System" in english.description
    assert spanish.description.startswith("Esta es una prueba")


async def test_the_monthly_test_lasts_about_30_seconds(bridge):
    await begin(bridge, settings("rmt"))
    await reach(bridge, "RMT")
    (number,) = await bridge.eas_feed()
    audio = await bridge.get(f"/v1/alerts/{number}/audio.wav")
    assert 27 < read_sound(audio.body, max_seconds=60).seconds < 33


async def test_once_across_restarts_and_nodes(bridge):
    await begin(bridge)
    async with second_node(bridge) as other:
        bridge.now = next_due(bridge, "RWT")
        await asyncio.gather(other.send_due(), bridge.later())
    await bridge.start()
    await bridge.later(minutes=1)
    await bridge.later(minutes=30)
    assert len(await ours(bridge)) == 1
    assert not await bridge.log("missed") + await bridge.log("refused")


async def test_a_crash_just_after_sending_is_not_a_miss(bridge):
    await begin(bridge)
    await reach(bridge, "RWT")
    (record,) = await ours(bridge)
    await bridge.hub.write(schedule.mark, {record.identity.identifier: None})
    await bridge.stop()
    bridge.advance(hours=1)
    await bridge.start()
    await bridge.later()
    assert not await bridge.log("missed")


@pytest.mark.parametrize("station", ["KAAA", "KBBB", "KCCC"])
async def test_a_new_station_id_brings_no_second_test_that_week(bridge, station):
    await begin(bridge)
    await reach(bridge, "RWT")
    await bridge.start(settings("rwt", eas=f'station = "{station}"'))
    await reach(bridge, "RWT")
    weeks = [record.identity.identifier for record in await ours(bridge)]
    assert weeks.count("RWT-2026-03-29") == 1
    assert not await bridge.log("missed")


async def test_missed_tests_are_logged_once_and_never_sent(bridge):
    await begin(bridge)
    await bridge.stop()
    bridge.now = next_due(bridge, "RMT") + timedelta(minutes=5)
    for _ in range(2):
        await bridge.start()
        async with second_node(bridge) as other:
            await asyncio.gather(other.send_due(), bridge.later())
    assert [entry.reason[:7] for entry in await bridge.log("missed")] == ["the RWT", "the RMT"]
    assert not await ours(bridge)
    await reach(bridge, "RWT")
    assert len(await ours(bridge)) == 1


@pytest.mark.parametrize(
    ("code", "location", "sent", "replaced"),
    [
        ("EAN", "000000", "2026-04-01T00:10-08:00", True),
        ("NPT", "000000", "2026-04-02T10:20-08:00", True),
        ("NPT", "000000", "2026-03-31T23:50-08:00", False),  # April only in UTC
        ("NPT", "048000", "2026-04-02T10:20-08:00", False),
    ],
)
async def test_a_national_activation_replaces_that_months_rmt(
    bridge, code, location, sent, replaced
):
    await begin(bridge, settings("rmt"), sent)
    parameters = (Pair("EAS-ORG", "PEP"),)
    await bridge.publish(cap(sent=at(sent), code=code, locations=[location], parameters=parameters))
    await reach(bridge, "RMT")
    await bridge.later(hours=1)
    assert len(await bridge.log("suppressed", f"replaced by the {code}")) == replaced
    assert not await bridge.log("missed")
    await reach(bridge, "RMT")
    months = [record.identity.sent.month for record in await ours(bridge)]
    assert months == ([5] if replaced else [4, 5])


@pytest.mark.parametrize(
    ("key", "lack"),
    [("rwt", "tests.locations"), ("rmt", "tests.locations"), ("amber", "amber.repeat_minutes")],
)
async def test_the_plan_must_give_the_means(bridge, key, lack):
    with pytest.raises(ConfigError, match=f"schedule.{key}: .*{lack}"):
        await bridge.start(f"[schedule]\n{key} = true")
    await bridge.hub.close()


async def test_a_refused_test_is_missed_with_the_reason(bridge):
    await begin(bridge, moment="2060-01-11T00:00-09:00")  # the certificate has run out
    await reach(bridge, "RWT")
    await bridge.later(minutes=10)
    (entry,) = await bridge.log("missed")
    assert "cannot sign" in entry.reason


async def test_a_failing_store_is_tried_again_and_an_idle_worker_leaves_it_alone(
    bridge, monkeypatch
):
    await begin(bridge)
    reads = []

    async def broken(*arguments):
        reads.append(arguments)
        raise StoreError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(bridge.hub, "read", broken)
        bridge.now = next_due(bridge, "RWT") - timedelta(seconds=1)
        await bridge.app[SCHEDULER].send_due()
        assert not reads
        bridge.advance(seconds=1)
        await bridge.app[SCHEDULER].send_due()
        assert len(reads) == 1
    await bridge.later(seconds=5)
    assert len(await bridge.eas_feed()) == 1


async def test_a_clock_that_was_years_ahead_does_not_end_the_tests(bridge):
    await begin(bridge)
    await bridge.later(weeks=100)
    await begin(bridge)
    await reach(bridge, "RWT")
    assert len(await bridge.eas_feed()) == 1


async def test_the_weekly_test_is_header_and_end_code_only(bridge):
    await begin(bridge)
    await reach(bridge, "RWT")
    (record,) = await ours(bridge)
    assert not any(info.resources for info in (await document(bridge, record)).infos)
    audio = await bridge.get(f"/v1/alerts/{record.id}/audio.wav")
    assert 9 < read_sound(audio.body, max_seconds=60).seconds < 11
    assert not await bridge.log("audio")


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ('locations = ["002122"]\n[areas]\nkenai = ["002122"]', "002000, which is not all within"),
        ('events = ["EAN", "NPT", "RMT"]', "does not air RWT"),
    ],
)
async def test_a_test_that_is_not_the_plans_to_send_stops_the_start(bridge, plan, words):
    (bridge.folder / "local.toml").write_text(f'extends = "alaska"\n{plan}')
    with pytest.raises(ConfigError, match=f"schedule.rwt: .*{words}"):
        await bridge.start('eas.plan = "local.toml"\nschedule.rwt = true')


def test_a_national_test_under_the_capitals_code_counts_everywhere():
    calendar = load_plan("alaska").tests
    assert calendar.is_reached_by("NPT", ["011001"])
    assert not calendar.is_reached_by("NPT", ["053000"])
    assert not calendar.is_reached_by("RMT", ["011001"])
