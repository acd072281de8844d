"""What the receiver hears in hours of speech, music-like sound and noise.

Run `python -m benchmarks.false_alarms`. It exits with 1 if any header is heard, or if an alert
sent at the end, to show that the receiver still listens, is not.
"""

import math
import sys
from argparse import ArgumentParser
from collections import Counter
from itertools import islice

from benchmarks.programme import RATE, SCENE_SECONDS, Programme
from capbridge.audio.activation import render_activation
from capbridge.audio.receiver import Kind, Receiver
from capbridge.eas.header import SameHeader

CONTROL = "ZCZC-CIV-EVI-002122+0100-0631830-CAPBRIDG-"
PASSAGES_AN_HOUR = 12
SETTLING_SECONDS = 15  # for a header that still waits for its third burst


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.hours <= 0 or args.seed < 0:
        parser.error("need hours > 0 and seed >= 0")

    source = Programme(args.seed, math.ceil(PASSAGES_AN_HOUR * args.hours))
    kinds = [source.speech, source.music, source.speech, source.near_tones, source.noise]
    scenes = islice(source.scenes(kinds), math.ceil(args.hours * 3600 / SCENE_SECONDS))
    receiver, played, events = Receiver(RATE), list[str](), []
    for name, samples in scenes:
        played.append(name)
        events += receiver.feed(samples.data)
    events += receiver.feed(bytes(2 * RATE * SETTLING_SECONDS))
    alert = render_activation(SameHeader.parse(CONTROL), rate=RATE).sound
    control = [heard.text for heard in receiver.feed(alert.samples.data) + receiver.flush()]

    for heard in events:
        scene = played[min(int(heard.start / SCENE_SECONDS), len(played) - 1)]
        print(f"  {heard.start:9.1f} s, in {scene}: {heard.kind} {heard.text}")
    hours = (f"{n * SCENE_SECONDS / 3600:.1f} h of {name}" for name, n in Counter(played).items())
    counts = Counter(heard.kind for heard in events)
    print(
        f"false alarms in {', '.join(hours).replace('_', ' ')}: {counts[Kind.HEADER]} headers"
        f" (target 0), {counts[Kind.EOM]} end codes, {counts[Kind.BURST]} bursts"
    )
    if CONTROL not in control:
        sys.exit("the alert at the end was not heard")
    return int(counts[Kind.HEADER] > 0)


if __name__ == "__main__":
    sys.exit(main())
