"""Decoding an hour of speech and noise that holds a few alerts, against multimon-ng.

Run `python -m benchmarks.decode`. Both are timed as whole processes, in turns, and the least CPU
time of each counts. It exits with 1 if the ratio is under the target or either misses an alert.
"""

import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import wave
from argparse import ArgumentParser
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.programme import RATE, SCENE_SECONDS, Programme, to_pcm
from capbridge.audio.activation import render_activation
from capbridge.audio.sound import FULL_SCALE, Sound
from capbridge.eas.header import SameHeader

TARGET = 5
ROUNDS = 3
PASSAGES = 12
HEADERS = [
    "ZCZC-CIV-EVI-002122-002020-002170+0100-0631830-CAPBRIDG-",
    "ZCZC-WXR-TSW-002013-002016-002150-002164-002261-058150+0300-0631841-PAFC/NWS-",
    "ZCZC-EAS-RWT-002000+0015-0631852-KAAA/FM -",
    "ZCZC-WXR-BZW-002185-002188+0600-0631903-PAFG/NWS-",
    "ZCZC-CIV-CEM-002090+0030-0631914-CAPBRIDG-",
]


def write_recording(wav: Path, raw: Path, minutes: int) -> None:
    """The same samples twice: multimon-ng would read WAV through sox, which is not its own time."""
    source, rng = Programme(1, PASSAGES), np.random.default_rng(1)
    count = minutes * 60 // SCENE_SECONDS
    alerts = {count * (2 * n + 1) // (2 * len(HEADERS)): each for n, each in enumerate(HEADERS)}
    scenes = islice(source.scenes([source.speech, source.speech, source.noise]), count)
    with wave.open(str(wav), "wb") as framed, raw.open("wb") as bare:
        framed.setparams((1, 2, RATE, 0, "NONE", ""))
        for number, (_, samples) in enumerate(scenes):
            if number in alerts:
                message = Sound(samples, RATE)
                sent = render_activation(SameHeader.parse(alerts[number]), message, rate=RATE)
                clean = np.pad(sent.sound.samples / FULL_SCALE, RATE)
                samples = to_pcm(clean + rng.normal(0, 0.02, len(clean)))
            framed.writeframes(samples.tobytes())
            bare.write(samples.tobytes())


def seconds(name: str, command: list[str | Path]) -> tuple[float, float]:
    """Of the CPU and of the clock."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    output = subprocess.run(command, capture_output=True, check=True).stdout.decode("latin-1")
    after, end = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    if (found := re.findall("ZCZC.*", output)) != HEADERS:
        sys.exit(f"decode: {name} did not find exactly the alerts that were sent, but {found}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, end - start


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60)
    minutes = parser.parse_args().minutes
    if minutes < 2:
        parser.error("the alerts need at least 2 minutes")
    if not shutil.which("multimon-ng"):
        sys.exit("decode: needs the program multimon-ng")
    with tempfile.TemporaryDirectory() as folder:
        wav, raw = Path(folder, "sound.wav"), Path(folder, "sound.raw")
        write_recording(wav, raw, minutes)
        rounds = [
            (
                seconds("capbridge", [Path(sys.executable).with_name("capbridge"), "decode", wav]),
                seconds("multimon-ng", ["multimon-ng", "-q", "-a", "EAS", "-t", "raw", raw]),
            )
            for _ in range(ROUNDS)
        ]
    (own, own_clock), (peer, peer_clock) = np.min(rounds, axis=0)
    print(
        f"decode, {minutes} minutes: {peer / own:.1f} times multimon-ng ({own:.2f} s of CPU against"
        f" {peer:.2f} s; {peer_clock / own_clock:.1f} times by the clock; target {TARGET})"
    )
    return int(peer / own < TARGET)


if __name__ == "__main__":
    sys.exit(main())
