from datetime import datetime

import pytest

from capbridge.products.times import resolve_clock_time, resolve_day_time

at = datetime.fromisoformat


@pytest.mark.parametrize(
    ("ddhhmm", "near", "expected"),
    [
        ("010300", "2025-12-31T22:00Z", "2026-01-01T03:00Z"),
        ("312350", "2026-01-01T00:05Z", "2025-12-31T23:50Z"),
        ("010300", "2026-02-28T20:00-09:00", "2026-03-01T03:00Z"),
        ("291200", "2024-03-01T00:00Z", "2024-02-29T12:00Z"),
        ("301200", "2026-02-27T00:00Z", "2026-01-30T12:00Z"),
        ("312400", "2026-05-31T20:00Z", "2026-06-01T00:00Z"),
    ],
)
def test_the_nearest_month(ddhhmm, near, expected):
    assert resolve_day_time(ddhhmm, at(near)) == at(expected)


@pytest.mark.parametrize("ddhhmm", ["000000", "123456", "321200", "011260", "0112", "01120x"])
def test_what_is_no_time(ddhhmm):
    assert resolve_day_time(ddhhmm, at("2026-05-01T00:00Z")) is None


def test_a_time_of_day_across_midnight():
    assert resolve_clock_time(23, 58, at("2026-05-01T00:02Z")) == at("2026-04-30T23:58Z")
    assert resolve_clock_time(25, 0, at("2026-05-01T00:02Z")) is None
