"""Input that no radio gives. `make sanitize` runs these with the C under sanitizers."""

import io
from itertools import pairwise

import numpy as np
import soundfile
from hypothesis import example, given, settings
from hypothesis import strategies as st

from capbridge.audio import _modem
from capbridge.audio.receiver import Kind, Receiver
from capbridge.audio.streams import open_pcm
from tests.samples import HEADER

RATE = 8000
PREAMBLE = b"\xab" * 16
SENT = [(Kind.HEADER, HEADER), (Kind.EOM, "NNNN")]
rates = st.integers(_modem.MIN_RATE, _modem.MAX_RATE)
some = settings(max_examples=25)


def bursts(texts, rate=RATE, *, level=0.3, pause=1):
    silence = bytes(2 * round(pause * rate))
    pcm = b"".join(_modem.modulate(PREAMBLE + text, rate, level) + silence for text in texts)
    return np.frombuffer(pcm, np.int16)


def alert(rate=RATE, level=0.3):
    return bursts([HEADER.encode()] * 3 + [b"NNNN"], rate, level=level)


def hear(chunks, rate=RATE):
    receiver = Receiver(rate)
    events = [heard for chunk in chunks for heard in receiver.feed(chunk)] + receiver.flush()
    for heard in events:
        assert 0 <= heard.confidence <= 1
        assert heard.exact_bursts <= heard.bursts
        assert 0 <= heard.start <= heard.end
    return events


def messages(events):
    return [(heard.kind, heard.text) for heard in events if heard.kind in (Kind.HEADER, Kind.EOM)]


CLEAN = alert()
NOISY = (CLEAN + np.random.default_rng(1).normal(0, 4000, len(CLEAN))).astype(np.int16)


@given(rates, st.integers(0, 3))
def test_nothing_gives_nothing(rate, feeds):
    assert hear([b""] * feeds, rate) == []


@some
@given(rates)
@example(_modem.MIN_RATE)
@example(_modem.MAX_RATE)
def test_every_rate_is_heard(rate):
    assert messages(hear([alert(rate)], rate)) == SENT


def test_one_sample_at_a_time_gives_the_same_events():
    whole = hear([NOISY])
    assert messages(whole) == SENT
    assert hear(NOISY[at : at + 1] for at in range(len(NOISY))) == whole


@some
@given(st.lists(st.integers(0, len(NOISY)), max_size=40))
def test_any_chunking_gives_the_same_events(cuts):
    edges = [0, *sorted(cuts), len(NOISY)]
    assert hear(NOISY[start:end] for start, end in pairwise(edges)) == hear([NOISY])


def test_samples_need_not_be_aligned_in_memory():
    assert hear([memoryview(b"\0" + NOISY.tobytes())[1:]]) == hear([NOISY])


@some
@given(st.lists(st.sampled_from([-32768, 0, 32767]), min_size=1, max_size=24), rates)
def test_a_pattern_at_full_scale_is_no_alert(pattern, rate):
    assert messages(hear([np.tile(np.array(pattern, np.int16), rate // len(pattern))], rate)) == []


def test_an_alert_squared_off_at_full_scale_is_heard():
    square = (np.sign(alert(22050)) * 40000.0).clip(-32768, 32767).astype(np.int16)
    assert messages(hear([square], 22050)) == SENT


@some
@given(st.binary(max_size=400), st.integers(1, 200))
def test_any_samples_leave_the_receiver_working(junk, repeats):
    before = junk[: len(junk) & ~1] * repeats
    assert messages(hear([before, bytes(2 * RATE), CLEAN])) == SENT


@some
@given(st.integers(0, len(CLEAN)), st.integers(0, len(CLEAN)))
def test_any_stretch_of_an_alert_gives_its_header_or_none(start, length):
    events = hear([CLEAN[start : start + length]])
    assert {each.text for each in events if each.kind is Kind.HEADER and each.well_formed} <= {
        HEADER
    }


@some
@given(
    st.sampled_from([b"", b"ZCZC", b"ZCZC-", b"NNNN", HEADER.encode()[:19], PREAMBLE * 9]),
    st.binary(max_size=40),
    st.integers(1, 12),
    st.sampled_from([0, 0.1, 1]),
)
def test_any_bytes_after_a_preamble_leave_the_receiver_working(head, tail, repeats, pause):
    junk = bursts([head + tail * repeats] * 4, pause=pause)
    assert messages(hear([junk, bytes(2 * 12 * RATE), CLEAN]))[-2:] == SENT


@some
@given(
    st.sampled_from([np.nan, np.inf, -np.inf, 3e38, 1e-45]),
    st.lists(st.integers(0, len(CLEAN) - 1), min_size=1, max_size=30),
    st.sampled_from([1, 2]),
)
def test_a_float_file_with_impossible_samples_is_heard(value, places, channels):
    wave = np.tile(CLEAN[:, None] / np.float32(32768), channels)
    wave[places, 0] = value
    file = io.BytesIO()
    soundfile.write(file, wave, RATE, "FLOAT", format="WAV")
    file.seek(0)
    assert messages(hear(open_pcm(file))) == SENT
