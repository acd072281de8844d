"""Encoding an activation without speech, to WAV bytes, against EASGen.

Run `python -m benchmarks.encode`. It exits with 1 if either ratio is under the target.
"""

import io
import statistics
import sys
import time
from collections.abc import Callable

import numpy as np
from EASGen import EASGen
from pydub import AudioSegment

from capbridge.audio.activation import DEFAULT_RATE, render_activation
from capbridge.audio.sound import Sound, read_sound, write_sound
from capbridge.eas.header import SameHeader

TARGET = 20
ROUNDS = 15
HEADER = "ZCZC-CIV-EVI-002122-002020-002170+0100-0631830-CAPBRIDG-"

# We send the attention signal only before a message, so both encoders are given a second of one.
_TIMES = np.arange(DEFAULT_RATE) / DEFAULT_RATE
MESSAGE = Sound((8000 * np.sin(2 * np.pi * 440 * _TIMES)).astype(np.int16), DEFAULT_RATE)


def ours(message: Sound | None) -> bytes:
    return write_sound(render_activation(SameHeader.parse(HEADER), message).sound, "wav")


def easgen(message: Sound | None) -> bytes:
    pcm = message.samples.tobytes() if message else b""
    audio = AudioSegment(pcm, sample_width=2, frame_rate=DEFAULT_RATE, channels=1)
    alert = EASGen.genEAS(HEADER, attentionTone=bool(message), audio=audio, sampleRate=DEFAULT_RATE)
    out = io.BytesIO()
    alert.export(out, format="wav")
    return out.getvalue()


def cpu_seconds(encode: Callable[[Sound | None], bytes], message: Sound | None) -> float:
    start = time.process_time()
    encode(message)
    return time.process_time() - start


def compare(name: str, message: Sound | None) -> float:
    mine, peers = (read_sound(encode(message), max_seconds=60) for encode in (ours, easgen))
    if mine.rate != peers.rate or abs(mine.seconds - peers.seconds) > 1.5:  # the pauses differ
        sys.exit(f"{name}: the two encoders did not do the same work")
    rounds = [(cpu_seconds(ours, message), cpu_seconds(easgen, message)) for _ in range(ROUNDS)]
    own = statistics.median(times[0] for times in rounds)
    peer = statistics.median(times[1] for times in rounds)
    print(
        f"encode, {name}: {peer / own:.0f} times EASGen"
        f" ({own * 1000:.1f} ms against {peer * 1000:.1f} ms; target {TARGET})"
    )
    return peer / own


def main() -> int:
    ratios = [compare("codes only", None), compare("with attention signal", MESSAGE)]
    return int(min(ratios) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
