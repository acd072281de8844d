"""The receiver, on signals made from the formula of the waveform and on real recordings."""

import csv
import subprocess
import sys
import threading

import numpy as np
import pytest
import soundfile

from capbridge.audio.receiver import Kind, Receiver
from capbridge.errors import AudioError
from tests.samples import HEADER
from tests.support import corpus, corpus_files

RATE = 8000
BYTE = 8 * 0.00192
PREAMBLE = b"\xab" * 16
NEXT = HEADER.replace("1830", "1831")  # one bit away
LONG = HEADER.replace("-002122", "".join(f"-0{2100 + 7 * n:05}" for n in range(31)))


def burst(text, rate=RATE, *, preamble=PREAMBLE, clock=1.0, jumps=False):
    data = np.frombuffer(preamble + text.encode("latin-1"), np.uint8)
    bits = np.unpackbits(data, bitorder="little")
    position = np.arange(0, len(bits) - 1e-6, clock / 0.00192 / rate)
    index = position.astype(int)
    start = np.random.default_rng(1).random(len(bits)) * jumps
    return np.sin(2 * np.pi * (start[index] + (3 + bits[index]) * (position - index)))


def quiet(seconds, rate=RATE):
    return np.zeros(round(seconds * rate))


def sent(*parts, rate=RATE, pause=1.0, **options):
    """Each text or wave, with a pause after it. A number is that many more seconds of silence."""
    waves = []
    for part in parts:
        if isinstance(part, int | float):
            waves.append(quiet(part, rate))
        else:
            waves.append(burst(part, rate, **options) if isinstance(part, str) else part)
            waves.append(quiet(pause, rate))
    return np.concatenate(waves)


def noisy(wave, snr, seed=0):
    """The ratio is of a burst's power to the noise in 3000 Hz."""
    deviation = np.sqrt(0.5 * RATE / 6000) * 10 ** (-snr / 20)
    return wave + deviation * np.random.default_rng(seed).standard_normal(len(wave))


def pcm(wave, level=0.1):
    return np.rint(np.clip(wave * level, -1, 1) * 32767).astype(np.int16)


def hear(wave, rate=RATE, level=0.1):
    receiver = Receiver(rate)
    return receiver.feed(pcm(wave, level)) + receiver.flush()


def only(kind, events):
    return [event for event in events if event.kind is kind]


def headers(wave, rate=RATE):
    return [(h.text, h.bursts, h.exact_bursts) for h in only(Kind.HEADER, hear(wave, rate))]


def story(wave):
    return [event.kind for event in hear(wave) if event.kind is not Kind.BURST]


def delays(kind, wave):
    """How long after its end each event is reported."""
    receiver, samples, step = Receiver(RATE), pcm(wave), RATE // 50
    return [
        (at + step) / RATE - event.end
        for at in range(0, len(samples), step)
        for event in only(kind, receiver.feed(samples[at : at + step]))
    ]


@pytest.mark.parametrize("path", corpus_files("audio/*.wav", "audio/*.mp3", "audio/*.ogg"))
def test_a_recording_gives_its_header(path):
    with corpus("audio/expected.tsv").open(encoding="utf-8") as table:
        expected = {row[0]: row[1] for row in csv.reader(table, delimiter="\t")}[path.name]
    wave, rate = soundfile.read(path, always_2d=True)
    events = hear(wave.mean(axis=1), rate, level=1)
    assert [h.text for h in only(Kind.HEADER, events)] == ([expected] if expected else [])
    assert expected or not events


@pytest.mark.parametrize("rate", [8000, 8001, 11025, 22050, 44100, 48000, 95999, 96000])
def test_an_activation_is_heard_and_timed_at_any_rate(rate):
    events = hear(sent(0.5, *[HEADER] * 3, *["NNNN"] * 3, rate=rate), rate)
    lengths = [(16 + len(HEADER)) * BYTE] * 3 + [20 * BYTE] * 3
    ends = np.cumsum(np.add(lengths, 1)) - 0.5
    bursts = only(Kind.BURST, events)
    assert [b.text for b in bursts] == ["ZCZC"] * 3 + ["NNNN"] * 3
    assert [b.end for b in bursts] == pytest.approx(ends, abs=0.001)
    assert [b.start for b in bursts] == pytest.approx(ends - lengths, abs=0.001)
    header, end = (event for event in events if event.kind is not Kind.BURST)
    assert (header.text, header.bursts, header.exact_bursts) == (HEADER, 3, 3)
    assert (header.start, header.end) == (bursts[0].start, bursts[2].end)
    assert header.well_formed
    assert (end.kind, end.text, end.start) == (Kind.EOM, "NNNN", bursts[3].start)


@pytest.mark.parametrize("size", [1, 7, 1000, 8193])
def test_the_events_do_not_depend_on_the_cuts(size):
    wave = noisy(sent(*[HEADER] * 3, "NNNN"), 2)
    receiver, samples = Receiver(RATE), pcm(wave)
    events = [e for at in range(0, len(wave), size) for e in receiver.feed(samples[at : at + size])]
    assert events + receiver.flush() == hear(wave)
    assert only(Kind.HEADER, events)


def with_echo(wave, seconds):
    return wave + 0.5 * np.roll(wave, round(seconds * RATE))


@pytest.mark.parametrize(
    ("wave", "snr"),
    [
        pytest.param(lambda: sent(*[LONG] * 3), 1.5, id="white noise"),
        pytest.param(lambda: sent(*[LONG] * 3, clock=1.03), 2, id="fast clock"),
        pytest.param(lambda: sent(*[LONG] * 3, clock=0.97), 2, id="slow clock"),
        pytest.param(lambda: sent(*[LONG] * 3, jumps=True), 4, id="phase jumps"),
        pytest.param(lambda: with_echo(sent(*[LONG] * 3), 0.0012), 5, id="near echo"),
        pytest.param(lambda: with_echo(sent(*[LONG] * 3), 0.019), 2, id="far echo"),
    ],
)
def test_a_weak_header_is_recovered(wave, snr):
    assert [h[:2] for h in headers(noisy(wave(), snr))] == [(LONG, 3)]


def test_combining_does_not_count_as_exact_bursts():
    # At 0 dB one bit in 120 is wrong, so a long burst is all but never right by itself.
    found = [h for seed in range(6) for h in headers(noisy(sent(*[LONG] * 3), 0, seed))]
    assert set(found) == {(LONG, 3, 0)}


def test_a_header_too_weak_to_trust_gives_only_its_bursts():
    for seed in range(6):
        events = hear(noisy(sent(*[LONG] * 3), -3, seed))
        assert {event.kind for event in events} == {Kind.BURST}


@pytest.mark.parametrize(("level", "offset"), [(0.001, 0), (0.001, 100), (10, 0)])
def test_level_and_offset_do_not_matter(level, offset):
    events = hear(sent(*[HEADER] * 3) + offset, level=level)
    assert [(h.text, h.exact_bursts) for h in only(Kind.HEADER, events)] == [(HEADER, 3)]


@pytest.mark.parametrize("static", [0, 4], ids=["dropout", "crash"])
def test_bursts_damaged_in_different_places_mend_each_other(static):
    waves = [burst(HEADER) for _ in range(3)]
    for seed, (wave, at) in enumerate(zip(waves, (3000, 4200, 5400), strict=True)):
        wave[at : at + 400] = static * np.random.default_rng(seed).standard_normal(400)
    assert headers(noisy(sent(*waves), 20)) == [(HEADER, 3, 0)]


def test_flutter_does_not_cut_a_burst_short():
    wave = sent(*[LONG] * 3)
    wave *= 1 + 0.6 * np.sin(2 * np.pi * 5 * np.arange(len(wave)) / RATE)
    assert [h[:2] for h in headers(noisy(wave, 15))] == [(LONG, 3)]


def test_loud_hiss_between_the_bursts_is_not_taken_for_them():
    wave = sent(1, *[HEADER] * 3, 5)
    wave = np.where(np.convolve(wave != 0, np.ones(5), "same"), wave, noisy(wave, -3))
    assert headers(wave) == [(HEADER, 3, 3)]
    assert max(delays(Kind.HEADER, wave)) < 2
    lengths = [b.end - b.start for b in only(Kind.BURST, hear(wave))]
    assert lengths == pytest.approx([58 * BYTE] * 3, abs=4.1 * BYTE)


@pytest.mark.parametrize("count", [7, 16, 30])
@pytest.mark.parametrize("padding", ["", "\0\0\0", "\xff"])
def test_a_burst_covers_its_real_preamble_and_padding(count, padding):
    events = hear(sent(1, *[HEADER + padding] * 3, preamble=b"\xab" * count))
    end = 1 + (count + len(HEADER + padding)) * BYTE
    assert (events[0].start, events[0].end) == pytest.approx((1, end), abs=0.001)
    assert [(h.text, h.exact_bursts) for h in only(Kind.HEADER, events)] == [(HEADER, 3)]


def test_the_eighth_bit_is_ignored():
    high = "".join(chr(ord(character) | 0x80) for character in HEADER)
    assert headers(sent(high, HEADER, high)) == [(HEADER, 3, 3)]


@pytest.mark.parametrize(
    ("text", "well_formed"),
    [
        (HEADER.replace("CAPBRIDG", "KA/FM"), True),
        (HEADER.replace("CAPBRIDG", "kabc.org"), True),
        (HEADER.replace("CAPBRIDG", "KABC-FM "), False),
        (HEADER.replace("CAPBRIDG", "CAPBRIDGE"), False),
        (HEADER.replace("0631830", "631830"), False),
        (HEADER.replace("002122", "0021q2"), False),
        (HEADER.replace("002122", "02122"), False),
        (HEADER.replace("CIV", "XYZ"), False),
        (HEADER.replace("+", "-"), False),
        (HEADER[:-1], False),
        (HEADER[:19], False),
    ],
)
def test_an_odd_header_is_reported_as_heard(text, well_formed):
    (header,) = only(Kind.HEADER, hear(noisy(sent(*[text] * 3), 8)))
    assert (header.text, header.well_formed, header.exact_bursts) == (text, well_formed, 3)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        pytest.param([HEADER], [], id="one burst"),
        pytest.param([HEADER, HEADER[:12]], [], id="one burst and a stump"),
        pytest.param([HEADER, 30, HEADER], [], id="far apart"),
        pytest.param([HEADER, "NNNN", HEADER], [], id="end code between"),
        pytest.param([HEADER, NEXT], [], id="one of each"),
        pytest.param([HEADER] * 2, [(HEADER, 2, 2)], id="two bursts"),
        pytest.param([HEADER, 1.9, HEADER], [(HEADER, 2, 2)], id="middle lost"),
        pytest.param([HEADER, NEXT, HEADER], [(HEADER, 2, 2)], id="middle differs"),
        pytest.param([HEADER] * 6, [(HEADER, 3, 3)] * 2, id="sent twice"),
        pytest.param([HEADER] + [NEXT] * 3, [(NEXT, 3, 3)], id="stray first"),
        pytest.param([HEADER] * 2 + [NEXT] * 3, [(HEADER, 2, 2), (NEXT, 3, 3)], id="third lost"),
        pytest.param([HEADER] * 3 + [NEXT] * 2, [(HEADER, 3, 3), (NEXT, 2, 2)], id="last lost"),
    ],
)
def test_only_bursts_of_one_header_vote_together(parts, expected):
    assert headers(noisy(sent(*parts), 8)) == expected


def test_weak_alerts_back_to_back_are_not_blended_into_a_third():
    other = NEXT.replace("002122", "002123")
    wave = sent(*[HEADER] * 2, *[other] * 3)
    assert {h[0] for seed in range(100) for h in headers(noisy(wave, 0, seed))} == {HEADER, other}


@pytest.mark.parametrize("pause", [0.5, 0.85, 2.1])
def test_pauses_may_be_short_or_long(pause):
    wave = sent(*[HEADER] * 3, *["NNNN"] * 3, pause=pause)
    assert headers(wave) == [(HEADER, 3, 3)]
    assert story(wave) == [Kind.HEADER, Kind.EOM]


@pytest.mark.parametrize(
    ("kind", "parts", "limit"),
    [
        (Kind.HEADER, [LONG] * 3, 1),
        (Kind.HEADER, [LONG, 5.1, LONG], 1),
        (Kind.HEADER, [NEXT, HEADER, HEADER], 2),
        (Kind.HEADER, [LONG] * 2, 4),
        (Kind.EOM, ["NNNN"] * 3, 0.3),
        (Kind.BURST, [HEADER], 0.6),
    ],
    ids=["three", "middle lost", "first differs", "two", "end code", "burst"],
)
def test_events_come_promptly(kind, parts, limit):
    (delay,) = delays(kind, noisy(sent(*parts, 10), 10))
    assert delay < limit


def test_the_input_may_stop_on_the_last_bit():
    assert headers(np.concatenate([sent(HEADER), burst(HEADER)])) == [(HEADER, 2, 2)]
    assert story(burst("NNNN")) == [Kind.EOM]


def test_each_message_has_its_own_end():
    wave = sent(HEADER, HEADER, "NNNN", NEXT, NEXT, "NNNN", 1.3, "NNNN", 10, "NNNN", 140)
    assert story(wave) == [Kind.HEADER, Kind.EOM, Kind.HEADER, Kind.EOM, Kind.EOM]


def test_a_missing_end_code_times_out_once_from_the_latest_header():
    events = hear(sent(*[HEADER] * 3, 60, *[NEXT] * 3, 300))
    (timeout,) = only(Kind.TIMEOUT, events)
    assert timeout.start == pytest.approx(only(Kind.HEADER, events)[1].end + 135)


def test_a_national_emergency_never_times_out():
    national = "ZCZC-PEP-EAN-000000+9930-0631830-CAPBRIDG-"
    assert story(sent(*[HEADER] * 3, *[national] * 3, 300)) == [Kind.HEADER] * 2


def test_text_without_a_preamble_and_a_preamble_without_text_give_nothing():
    assert hear(sent(*[LONG] * 3, "NNNN", preamble=b"")) == []
    assert hear(sent("", "", "\xab" * 300)) == []


def test_any_buffer_of_samples_will_do():
    samples = pcm(sent("NNNN"))
    unaligned = memoryview(b"\0" + samples.tobytes())[1:]
    for buffer in (samples.tobytes(), unaligned, samples[:, None], np.repeat(samples, 2)[::2]):
        assert Receiver(RATE).feed(buffer) == hear(sent("NNNN")) != []


@pytest.mark.parametrize(
    ("buffer", "cause"),
    [
        (b"\0\0\0", "whole"),
        (np.zeros(4, np.float32), "16-bit"),
        (np.zeros(4, np.dtype(np.int16).newbyteorder()), "native"),
        (np.zeros((4, 2), np.int16), "one channel"),
    ],
)
def test_other_buffers_are_refused(buffer, cause):
    with pytest.raises(ValueError, match=cause):
        Receiver(RATE).feed(buffer)


@pytest.mark.parametrize("rate", [0, 7999, 96001, 2**40])
def test_a_rate_out_of_range_is_refused(rate):
    with pytest.raises(AudioError, match=str(rate)):
        Receiver(rate)


def test_a_flushed_receiver_takes_no_more():
    receiver = Receiver(RATE)
    assert receiver.feed(b"") == receiver.flush() == receiver.flush() == []
    with pytest.raises(ValueError, match="ended"):
        receiver.feed(b"\0\0")


def test_a_second_thread_runs_meanwhile_but_is_refused():
    receiver, hour, refused = Receiver(RATE), bytes(2 * RATE * 3600), []
    worker = threading.Thread(target=receiver.feed, args=(hour,))
    worker.start()
    while worker.is_alive() and not refused:
        try:
            receiver.feed(b"")
        except RuntimeError as error:
            refused.append(error)
    worker.join()
    assert refused


def test_numpy_is_not_imported():
    code = "import sys, capbridge.audio.receiver; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
