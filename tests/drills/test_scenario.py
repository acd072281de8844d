from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from capbridge.drills.placeholders import fill
from capbridge.drills.scenario import MAX_BYTES, MAX_MESSAGES, ScenarioError, read_scenario, shipped
from tests.drills.scenarios import at_once, run_of, toml, tsunami
from tests.samples import SENT, cancel, cap

# Half an hour before Alaska's clocks go forward.
START = datetime(2026, 3, 8, 1, 30, tzinfo=ZoneInfo("America/Anchorage"))


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{start}", "2026-03-08T01:30:00-09:00"),
        ("{start+1:00}", "2026-03-08T03:30:00-08:00"),
        ("{now nws}", "330 AM AKDT Sun Mar 8 2026"),
        ("{start-1:25 nws}", "1205 AM AKST Sun Mar 8 2026"),
        ("{now+24:00 ddhhmm}", "091130"),
        ("{ now - 0:00:30 hhmm }", "1129"),
        ("{now dtg} {now dd/hhmm}", "20260308/1130Z 08/1130"),
        ("{now vtec} {now yymmddhhmm} {now yy} {now yyyy}", "260308T1130Z 2603081130 26 2026"),
        ("{{now}}", "{now}"),
    ],
)
def test_placeholders(text, filled):
    assert fill(text, START, START.astimezone(UTC) + timedelta(hours=1)) == filled


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"name = \n", "line 1"),
        (b"", "name: must be"),
        (b"a = " + b"[" * 5000, "nested"),
        (b'name = "x"\nmessages = [1]', "message 1: must be a table"),
        (b'time_zone = "Alaska"\n' + toml(cap()), "time_zone: must"),
        (b'status = "Actual"\n' + toml(cap()), "status: no such key"),
        (toml(cap(), cap()).replace(b'at = "0:10"', b"at = 10"), "message 2: at: must"),
        (toml(cap(), " "), "message 2: text: must"),
        (toml(cap(), cap(), times=["1:00", "0:30"]), "message 2 (at 0:30): it is earlier"),
        (toml(cap(), cap()), "message 2 (at 0:10): message 1 (at 0:00) has the identifier"),
        (toml(cap(), "one\n{tomorrow}"), "message 2 (at 0:10): line 2: '{tomorrow}'"),
        (toml("{now iso}"), "unknown form"),
        (toml("{now"), "no placeholder"),
        (toml(cap(), "Good morning"), "message 2 (at 0:10): line 1: this is no product"),
        (toml(cap().replace(b"Extreme", b"Dire")), "message 1 (at 0:00): line 15"),
        (toml(cap().replace(b"</scope>", b"")), "message 1 (at 0:00): line"),
        (toml(cap().replace(b"Public", b"Private")), "addresses"),
        (toml(cap(expires=SENT - timedelta(hours=1))), "message 1 (at 0:00): "),
        (toml(cancel()), "message 1 (at 0:00): it gives no alert"),
        (toml(*["x"] * (MAX_MESSAGES + 1)), "limit of 500"),
        (b"#" * (MAX_BYTES + 1), "larger than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_reported_with_its_place(data, words):
    with pytest.raises(ScenarioError) as caught:
        run_of(data)
    assert words in str(caught.value)


def test_the_mistakes_of_all_messages_are_reported_together():
    with pytest.raises(ScenarioError) as caught:
        run_of(toml("{x}", tsunami(), "<alert"))
    assert [each.split(" (")[0] for each in caught.value.mistakes] == ["message 1", "message 3"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_as_people_save_it(encoding, line_end):
    text = shipped("tsunami").decode().replace("Alaska tsunami", "Zoë's\xa0drill")
    saved = text.replace("\n", line_end).encode(encoding)
    assert read_scenario(saved) == read_scenario(text.encode())


def test_the_encoding_that_pasted_cap_declares_does_not_count():
    (alert,) = at_once(toml(cap(headline="Zoë").replace(b"UTF-8", b"ISO-8859-1")))
    assert alert.infos[0].headline == "Zoë"


def test_the_manuals_example_plays():
    page = (Path(__file__).parents[2] / "docs/drills.md").read_text()
    first, second = at_once(page.split("```toml\n")[1].split("```")[0].encode())
    assert (second.msg_type, second.referenced) == ("Cancel", (first.identity,))
