"""March 2026 starts on a Sunday, so its RMT is on the 4th; clocks go forward on the 8th."""

import csv
import io
import json
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest
from click.testing import CliRunner
from lxml import html

from capbridge.audio.receiver import Heard
from capbridge.cap.model import Status
from capbridge.cli import main
from capbridge.hub.config import load_config
from capbridge.hub.originators import Originator
from capbridge.hub.records import Submission
from capbridge.hub.reporting.report import monthly_report
from capbridge.hub.store.log import Action
from capbridge.server.context import RELAY
from tests.samples import cap

SETTINGS = '[eas]\nplan = "alaska"\nstation = "KXYZ"\n[relay]\nwait_seconds = {wait}\n'
SOURCES = """
[[sources]]
name = "lp1"
kind = "monitor"
pipe = "lp1.pipe"
[[sources]]
name = "feed"
kind = "ipaws"
url = "http://127.0.0.1:1/"
[[sources]]
name = "drop"
kind = "folder"
path = "drop"
"""
LP1, FEED, US = "source:lp1", "source:feed", "KXYZ"


def local(day, hour=12, minute=0, month=3):
    moment = datetime(2026, month, day, hour, minute, tzinfo=ZoneInfo("America/Anchorage"))
    return moment.astimezone(UTC)


class Station:
    def __init__(self, bridge):
        self.bridge = bridge

    async def start(self, more="", wait=0):
        """Its sources are named only once it runs, so that the test can speak for them."""
        settings = SETTINGS.format(wait=wait) + more
        await self.bridge.start(settings)
        self.bridge.configure(settings + SOURCES)

    def header(self, event, when, life="0100", place="002000"):
        self.bridge.now = when
        return f"ZCZC-CIV-{event}-{place}+{life}-{when:%j%H%M}-KFQD    -"

    async def hear(self, event, when, source=LP1, **fields):
        return await self.bridge.app[RELAY].hear(
            self.header(event, when, **fields), Originator(source)
        )

    async def take(self, event, when, source=FEED, locations=("002000",), **changes):
        self.bridge.now = when
        data = cap(code=event, sent=when, locations=locations, **changes)
        return await self.bridge.hub.publish(Submission(data, Originator(source)))

    async def log(self, when, actor, action, reason):
        self.bridge.now = when
        await self.bridge.hub.record(actor, action, reason)

    async def report(self, at=None, month=3):
        hub, config = self.bridge.hub, load_config(self.bridge.folder)
        at = at or local(1, month=month + 2)
        return await hub.read(monthly_report, config, hub.plan, date(2026, month, 1), at)

    def run(self, *options):
        arguments = ["report", f"--data={self.bridge.folder}", "--at=2026-03-31T00:00Z", *options]
        return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.fixture
async def station(bridge):
    station = Station(bridge)
    await station.start()
    return station


def results(period):
    return {line.who: line.result for line in period.lines}


def line_of(period, who):
    (line,) = (each for each in period.lines if each.who == who)
    return line


async def test_only_a_week_that_is_over_is_missing(station):
    report = await station.report(local(14, 23, 59))
    spans = [(each.event, each.opens.day) for each in report.periods]
    assert spans == [("RMT", 4), ("RWT", 8), ("RWT", 15), ("RWT", 22), ("RWT", 29)]
    assert results(report.periods[0]) == {LP1: "missing", FEED: "missing", US: "missing"}
    assert results(report.periods[1]) == {LP1: "pending", FEED: "pending", US: "pending"}
    assert (report.faults, (await station.report(local(15, 0))).faults) == (3, 6)


@pytest.mark.parametrize("order", [("hear", "take"), ("take", "hear")])
async def test_a_second_copy_counts_as_received_from_its_source(station, order):
    for way in order:
        await getattr(station, way)("RMT", local(4))
    await station.hear("RMT", local(4), "source:lp2")
    await station.take("RMT", local(4), "borough")
    period = (await station.report()).periods[0]
    received = dict.fromkeys([LP1, FEED, "source:lp2", "borough"], "received")
    assert results(period) == received | {US: "relayed"} and len(period.lines) == 5


async def test_a_weekly_test_belongs_to_its_local_week_and_needs_no_relay(station):
    await station.take("RWT", local(14, 23, 59), extra=[("BLOCKCHANNEL", "EAS")])
    await station.hear("RWT", local(4, month=4))
    periods = (await station.report()).periods
    assert results(periods[1]) == {FEED: "received", LP1: "missing", US: "logged"}
    assert results(periods[2])[FEED] == "missing"
    assert results(periods[4])[LP1] == "received"
    assert all(period.expected for period in (await station.report(month=4)).periods)


@pytest.mark.parametrize(("minutes", "result"), [(60, "relayed"), (61, "late")])
async def test_a_relay_after_sixty_minutes_is_late(station, minutes, result):
    await station.start(wait=15)
    await station.hear("RMT", local(4), life="0200")
    await station.bridge.later(minutes=minutes)
    line = line_of((await station.report()).periods[0], US)
    assert (line.result, line.stands_out) == (result, result == "late")
    assert f"{minutes} min" in line.detail
    assert results((await station.report(local(4, 12, 30))).periods[0])[US] == "pending"


async def test_a_monthly_test_that_did_not_air_says_why(station):
    await station.take("RMT", local(4), extra=[("BLOCKCHANNEL", "EAS")])
    line = line_of((await station.report()).periods[0], US)
    assert line.result == "not relayed" and line.stands_out and "BLOCKCHANNEL" in line.detail


@pytest.mark.parametrize("event", ["NPT", "EAN"])
async def test_a_national_test_replaces_the_months_rmt(station, event):
    await station.take(event, local(18), locations=("000000",))
    periods = (await station.report()).periods
    assert results(periods[0]) == {FEED: "received", LP1: "replaced", US: "relayed"}
    assert results(periods[2]) == {FEED: "replaced", LP1: "missing", US: "replaced"}
    assert results((await station.report(month=4)).periods[0])[FEED] == "missing"


async def test_an_exercise_and_another_states_tests_do_not_count(station):
    await station.take("RMT", local(4), status=Status.EXERCISE)
    await station.take("RMT", local(4, 13), locations=("048000",))
    await station.take("NPT", local(4, 14), locations=("048000",))
    periods = (await station.report()).periods
    assert set(results(periods[0]).values()) == {"missing"}
    assert [each.event for each in periods if not each.expected] == ["RMT", "NPT"]


async def test_a_doubtful_header_counts_only_when_it_is_borne_out(station):
    text = station.header("RMT", local(4))
    heard = Heard("header", text, 0, 1, bursts=1, exact_bursts=1, confidence=0.5, well_formed=True)
    await station.bridge.app[RELAY].hear(heard, Originator(LP1))
    line = line_of((await station.report()).periods[0], LP1)
    assert line.result == "missing" and [note.action for note in line.notes] == ["held"]
    await station.take("RMT", local(4))
    assert results((await station.report()).periods[0])[LP1] == "received"


async def test_a_gap_shows_the_failures_of_its_source(station):
    await station.log(local(7), LP1, Action.SOURCE, "the audio ended")
    await station.log(local(9), LP1, Action.SOURCE, "silent")
    await station.log(local(10), FEED, Action.SOURCE, "HTTP 503")
    await station.hear("RWT", local(16))
    periods = (await station.report()).periods
    notes = [[note.reason for note in line_of(period, LP1).notes] for period in periods]
    assert notes == [[], ["the audio ended", "silent"], [], [], []]


async def test_scheduled_tests_are_originated_or_explained_as_missed(station):
    bridge = station.bridge
    bridge.now = local(8, 0)
    await station.start("[schedule]\nrwt = true\n")
    while bridge.now < local(15, 0):
        await bridge.later(minutes=4)
    await bridge.later(days=14)
    periods = (await station.report()).periods
    assert [results(period)[US] for period in periods[1:4]] == ["originated", "missing", "missing"]
    for period, days in zip(periods[2:4], (range(15, 22), range(22, 29)), strict=True):
        (note,) = line_of(period, US).notes
        assert any(f"due at 2026-03-{day}" in note.reason for day in days)


async def test_every_form_shows_the_faults_and_keeps_text_as_text(station):
    hostile = "<script>x</script>;=1+1 \x1b[2J"
    await station.hear("RMT", local(4, 21))
    await station.log(local(4), FEED, Action.SOURCE, hostile)

    text = station.run().stdout
    assert "RMT, 2026-03-04 08:30 to 2026-03-04 20:30" in text and "\x1b" not in text
    assert "2026-03-04 21:00  issued outside the plan's window" in text
    assert "!! source:feed  MISSING" in text and text.count("!!") == 10

    rows = list(csv.DictReader(io.StringIO(station.run("--csv", "--month=2026-03").stdout)))
    assert rows[0]["time"] == "2026-03-04T21:00:00-09:00" and ";'=1+1" in rows[1]["detail"]
    assert sum(row["fault"] == "yes" for row in rows) == 10

    page = html.fromstring(station.run("--html").stdout)
    assert len(page.xpath("//tr[@class='fault']")) == 10
    assert "<script>x</script>" in page.text_content()
    assert not page.xpath("//script | //*[@src or @href]")

    fields = json.loads(station.run("--json").stdout)
    assert fields["faults"] == 10
    assert fields["periods"][0]["lines"][1]["notes"][0]["reason"] == hostile


@pytest.mark.parametrize("month", ["2026-13", "2026-3", "March", "0000-01", "9999-12"])
def test_a_month_must_be_one(month):
    result = CliRunner().invoke(main, ["report", "--month", month])
    assert result.exit_code == 2 and "such as 2026-03" in result.stderr
