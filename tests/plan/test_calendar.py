from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from capbridge.plan.amber import Amber
from capbridge.plan.calendar import Calendar, month_of, slots

NORTH = Calendar(
    time_zone="America/Anchorage",
    rmt_odd_months=(time(8, 30), time(20, 30)),
    rmt_even_months=(time(20, 30), time(8, 30)),
)
at = datetime.fromisoformat


def only(calendar, moment):
    (slot,) = slots(calendar, at(moment), at(moment) + timedelta(seconds=1))
    return slot


def test_the_monthly_tests_of_2026():
    year = slots(NORTH, at("2026-01-01T00:00-09:00"), at("2027-01-01T00:00-09:00"))
    monthly = [slot for slot in year if slot.event == "RMT"]
    # From `cal 2026`: the Wednesday after each month's first Sunday.
    assert [slot.opens.day for slot in monthly] == [7, 4, 4, 8, 6, 10, 8, 5, 9, 7, 4, 9]
    assert (monthly[0].opens, monthly[0].closes) == (
        at("2026-01-07T08:30-09:00"),
        at("2026-01-07T20:30-09:00"),
    )
    assert (monthly[5].opens, monthly[5].closes) == (
        at("2026-06-10T20:30-08:00"),
        at("2026-06-11T08:30-08:00"),
    )


@pytest.mark.parametrize(
    ("zone", "moment", "hours"),
    [
        ("America/Anchorage", "2026-03-10T12:00Z", 167),
        ("Europe/London", "2026-10-27T12:00Z", 169),
        ("America/Anchorage", "2026-12-31T12:00Z", 168),
    ],
)
def test_a_week_is_as_long_as_the_clocks_make_it(zone, moment, hours):
    slot = only(Calendar(time_zone=zone), moment)
    assert slot.closes - slot.opens == timedelta(hours=hours)


def test_a_week_turns_at_local_midnight():
    assert only(NORTH, "2026-03-22T07:59Z").week == date(2026, 3, 15)
    assert only(NORTH, "2026-03-22T08:00Z").week == date(2026, 3, 22)


def test_a_saturday_night_runs_into_the_next_week():
    late = NORTH.model_copy(update={"rmt_weekday": "saturday"})
    found = slots(late, at("2026-02-08T03:00-09:00"), at("2026-02-08T04:00-09:00"))
    assert [slot.event for slot in found] == ["RMT", "RWT"]


def test_a_month_is_the_plans():
    assert month_of(NORTH, at("2027-01-01T05:00Z")) == (
        at("2026-12-01T00:00-09:00"),
        at("2027-01-01T00:00-09:00"),
    )


@given(
    st.sampled_from(["America/Anchorage", "Pacific/Guam", "America/Havana", "Asia/Kathmandu"]),
    st.datetimes(at("2000-01-01"), at("2100-01-01"), timezones=st.just(UTC)),
    st.text(max_size=5),
)
def test_one_test_a_week_and_inside_its_slot_whatever_span_is_asked(zone, start, seed):
    calendar, end = Calendar(time_zone=zone), start + timedelta(weeks=9)
    found = slots(calendar, start, end, seed)
    assert all(b.week - a.week == timedelta(weeks=1) for a, b in pairwise(found))
    for slot in found:
        assert slot.opens <= slot.due <= slot.closes - timedelta(minutes=5)
        assert slots(calendar, slot.due, slot.due + timedelta(minutes=1), seed) == [slot]


def test_the_seed_spreads_weekly_tests_over_days_and_hours():
    span = at("2026-01-01T00:00Z"), at("2027-01-01T00:00Z")
    ours, theirs = (
        [slot.due for slot in slots(NORTH, *span, seed) if slot.event == "RWT"] for seed in "ab"
    )
    assert len({due.weekday() for due in ours}) == 7
    assert len({due.hour for due in ours}) > 12
    assert not set(ours) & set(theirs)


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [
        (Calendar, "time_zone", "Alaska/Nome"),
        (Calendar, "time_zone", "America"),
        (Calendar, "time_zone", "../zone"),
        (Calendar, "time_zone", ""),
        (Calendar, "time_zone", "localtime"),
        (Calendar, "rwt_duration", "0000"),
        (Calendar, "rwt_duration", "15"),
        (Calendar, "rmt_duration", "0115"),
        (Calendar, "rmt_odd_months", ["08:30", "08:30"]),
        (Calendar, "rmt_even_months", ["20:30Z", "08:30Z"]),
        (Calendar, "locations", [f"002{n:03}" for n in range(32)]),
        (Amber, "repeat_minutes", [60, 30]),
        (Amber, "repeat_minutes", [0]),
        (Amber, "repeat_minutes", [10**12]),
        (Amber, "air_cancellation_minutes", -1),
    ],
)
def test_a_mistake_names_its_key(part, key, value):
    with pytest.raises(ValidationError) as caught:
        part.model_validate({key: value})
    assert [fault["loc"][0] for fault in caught.value.errors()] == [key]
