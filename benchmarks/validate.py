"""Schema, CAP rules and IPAWS Profile together, against capvalidator's schema-only check.

Both start from the bytes of each message. They take turns, and the fastest round of each counts.
"""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import capvalidator

from capbridge.cap.validate import validate

TARGET = 2.0
ROUNDS = 30
CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"
SETS = {"real CAP": "cap/real/*.xml", "real IPAWS alerts": "ipaws/signed/ipaws-*.xml"}


def seconds(check: Callable[[bytes], object], messages: Sequence[bytes]) -> float:
    start = time.process_time()
    for message in messages:
        check(message)
    return time.process_time() - start


def main() -> int:
    missed = False
    for name, pattern in SETS.items():
        messages = [path.read_bytes() for path in sorted(CORPUS.glob(pattern))]
        if not messages:
            print(f"validate: needs ../shared/corpus/{pattern}", file=sys.stderr)
            return 2
        ours = peer = float("inf")
        for _ in range(ROUNDS):
            ours = min(ours, seconds(lambda data: validate(data, ["ipaws"]), messages))
            peer = min(peer, seconds(capvalidator.check_schema, messages))
        ratio = peer / ours
        missed |= ratio < TARGET
        print(
            f"validate, {len(messages)} {name}: {len(messages) / ours:,.0f}/s, capvalidator "
            f"{len(messages) / peer:,.0f}/s, ratio {ratio:.2f} (target {TARGET:g})"
            + (" MISSED" if ratio < TARGET else "")
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
