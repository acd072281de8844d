import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.audio import _modem
from tests.audio.judges import reference_burst


def assert_matches_reference(data, rate):
    samples = np.frombuffer(_modem.modulate(data, rate, 1), np.int16)
    expected = reference_burst(data, rate) * 32767
    assert len(samples) == len(expected)
    assert np.abs(samples - expected).max(initial=0) < 0.51


@given(st.binary(max_size=6), st.integers(8000, 96000))
def test_any_bytes_at_any_rate_match_the_reference(data, rate):
    assert_matches_reference(data, rate)


@pytest.mark.parametrize("rate", [8000, 22050, 96000])
def test_the_longest_burst_does_not_drift(rate):
    assert_matches_reference(bytes(range(256)) + b"\xab" * 12, rate)


def test_the_longest_tone_does_not_drift():
    samples = np.frombuffer(_modem.tones((853, 960), 25, 96000, 0.5), np.int16)
    turns = 2 * np.pi * np.arange(25 * 96000) / 96000
    assert np.abs(samples - 32767 / 2 * (np.sin(853 * turns) + np.sin(960 * turns))).max() < 0.51


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (_modem.modulate, (b"A", 7999, 0.5)),
        (_modem.modulate, (b"A", 96001, 0.5)),
        (_modem.modulate, (b"A", 8000, 1.01)),
        (_modem.modulate, (b"A", 8000, math.nan)),
        (_modem.modulate, (b"A" * 269, 8000, 0.5)),
        (_modem.tones, ((), 1, 8000, 0.1)),
        (_modem.tones, ((1, 2, 3), 1, 8000, 0.1)),
        (_modem.tones, ((853, 960), 1, 8000, 0.6)),
        (_modem.tones, ((4000,), 1, 8000, 0.5)),
        (_modem.tones, ((math.nan,), 1, 8000, 0.5)),
        (_modem.tones, ((1050,), -1, 8000, 0.5)),
        (_modem.tones, ((1050,), 26, 8000, 0.5)),
    ],
)
def test_arguments_out_of_range_are_refused(function, arguments):
    with pytest.raises(ValueError):
        function(*arguments)
