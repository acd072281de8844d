"""How long `validate`, `to-eas` and `decode` take on a small file, as whole processes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.bridge import verdict

ROUNDS, TARGET = 11, 0.4
_EXAMPLE = Path(__file__).parents[1] / "examples/evacuation.xml"


def seconds(*arguments: str | Path) -> float:
    began = time.monotonic()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.monotonic() - began


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        sound, met = Path(scratch, "test.wav"), True
        seconds(
            "-m", "capbridge", "encode", "ZCZC-EAS-RWT-002122+0015-0631830-CAPBRIDG-", "-o", sound
        )
        bare = median(seconds("-c", "") for _ in range(ROUNDS))
        for command, file in (("validate", _EXAMPLE), ("to-eas", _EXAMPLE), ("decode", sound)):
            took = median(seconds("-m", "capbridge", command, file) for _ in range(ROUNDS))
            words = (
                f"{command}: {took:.2f} s, {took / bare:.1f} times bare Python (target {TARGET} s)"
            )
            met &= verdict(words, took < TARGET)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
