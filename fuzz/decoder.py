"""The C receiver under libFuzzer, with address and undefined-behaviour sanitizers. Needs clang.

python -m fuzz.decoder [libFuzzer options]
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr

from capbridge.audio.receiver import Kind, Receiver
from capbridge.audio.streams import open_pcm
from fuzz.harness import BUILD, ROOT, corpus_files, options

CORE = ROOT / "capbridge" / "audio" / "core"
LOWEST_RATE, HIGHEST_RATE = 8000, 96000
MAX_LEN = 40_000
HEADER = b"ZCZC-CIV-EVI-002122+0100-0631830-CAPBRIDG-"
LONGEST = b"ZCZC-WXR-TOR" + b"-029037" * 31 + b"+0030-3650000-KEAX/NWS-"

# These take the same path for every sample, so tracing them would only slow the search.
_UNTRACED = ("decoder.c", "modulator.c", "tuner.c", "discriminator.c")


def _start(rate: int = LOWEST_RATE) -> bytes:
    above = round((rate - LOWEST_RATE) * 0xFFFF / (HIGHEST_RATE - LOWEST_RATE))
    return above.to_bytes(2, "big") + b"\7"


def _thrice(text: bytes, between: bytes = b"") -> bytes:
    return b"B\x10" + text + b"\nP\x64" + between + b"AP\x64" + between + b"AP\x64"


def _recorded(path: Path) -> Iterator[bytes]:
    """The first header burst of a recording, played twice, and its first end code."""
    with path.open("rb") as file:
        stream = open_pcm(file)
        pcm = b"".join(stream)
    samples = soxr.resample(np.frombuffer(pcm, np.int16) / 1.0, stream.rate, LOWEST_RATE)
    narrow = (samples * 127 / np.abs(samples).max()).astype(np.int8).tobytes()
    receiver = Receiver(stream.rate)
    heard = [*receiver.feed(pcm), *receiver.flush()]
    for burst in {each.text: each for each in reversed(heard) if each.kind is Kind.BURST}.values():
        cut = narrow[int(burst.start * LOWEST_RATE) : int((burst.end + 0.05) * LOWEST_RATE)]
        yield _start() + (b"S" + len(cut).to_bytes(2, "big") + cut + b"P\x64") * 2
    for header in (each for each in heard if each.kind is Kind.HEADER):
        yield _start() + _thrice(header.text.encode())


def seeds() -> Iterator[bytes]:
    """Scripts, as decoder.c reads them."""
    for rate in (LOWEST_RATE, 11025, 22050, 44100, HIGHEST_RATE):
        yield _start(rate) + b"H\0" + HEADER
        yield _start(rate) + b"B\x10NNNN\n"
    yield _start() + b"H\x1e" + LONGEST
    yield _start() + _thrice(LONGEST)
    yield _start() + _thrice(HEADER) + _thrice(b"NNNN")
    yield _start() + _thrice(HEADER) + b"W\x8a"
    yield _start() + _thrice(HEADER, b"F\1\5")
    yield _start() + b"B\x10" + HEADER + b"\nAAO\x08\0B\x04NNNN\n"
    for channel in (b"\x20\x70\0\0\0", b"\x20\x10\x14\0\0", b"\x20\x20\xf0\x60\x14", b"\1\0\0\0\0"):
        yield _start() + b"C" + channel + _thrice(HEADER)
    for path in corpus_files("audio/*.wav", "audio/*.ogg", "audio/*.mp3"):
        yield from _recorded(path)


def build(clang: str) -> Path:
    folder = BUILD / "decoder"
    folder.mkdir(parents=True, exist_ok=True)
    flags = [clang, "-std=c11", "-O2", "-g", f"-I{CORE}", "-fno-sanitize-recover=all"]
    flags += ["-fsanitize=address,undefined,float-cast-overflow"]
    traced = ["-fsanitize=fuzzer-no-link", "-fno-sanitize-coverage=trace-cmp"]
    objects = []
    for source in (ROOT / "fuzz" / "decoder.c", *sorted(CORE.glob("*.c"))):
        if source.name != "module.c":
            objects.append(folder / f"{source.stem}.o")
            tracing = [] if source.name in _UNTRACED else traced
            subprocess.run([*flags, *tracing, "-c", source, "-o", objects[-1]], check=True)
    program = folder / "decoder"
    subprocess.run([*flags, "-fsanitize=fuzzer", *objects, "-lm", "-o", program], check=True)
    return program


def main() -> None:
    if not (clang := shutil.which("clang")):
        sys.exit("fuzz.decoder needs clang and its runtime (Debian: clang, libclang-rt-dev)")
    arguments = options("decoder", seeds(), MAX_LEN, "-entropic_scale_per_exec_time=1")
    program = build(clang)
    os.execv(program, [str(program), *arguments])


if __name__ == "__main__":
    main()
