"""Whether one regular expression takes more than linear time.

The inputs come from the pattern: the way to one of its repeats, then a piece many times over, then
characters that spoil the match. The dearest are timed at growing sizes. It is a search, no proof.
"""

import importlib
import math
import random
import re
import signal
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

ALPHABET = "aA0 \n.-,/:_\t\0é"
WALKS = 6
"""To each repeat."""
MAX_INPUTS = 1000
MAX_INPUTS_IF_BOUNDED = 60
"""A pattern with no open-ended repeat is linear, but may be so by a huge factor."""
REPEATS = 250
FINALISTS = 6
MAX_CHARACTERS = 100_000
STEP = 4
ENOUGH_SECONDS = 0.002
SLOW_SECONDS = 0.2
TIME_OUT_SECONDS = 4.0
PLAINLY_LINEAR = 1.1
MAX_EXPONENT = 1.5
"""Linear time gives 1, and quadratic 2."""

parser = importlib.import_module("re._parser")
compiler = importlib.import_module("re._compiler")
Use = tuple[re.Pattern[Any], str]
"""A pattern, and the method that is called on it."""
Steps = list[str]


class Walker:
    """Makes text that fits a pattern, or nearly: what must not follow is written too."""

    def __init__(self, pattern: re.Pattern[Any]) -> None:
        self.tree = parser.parse(pattern.pattern, pattern.flags)
        self.random = random.Random(0)
        self._members: dict[str, str] = {}

    def members(self, kind: Any, argument: Any) -> str:
        """Some characters of a class."""
        if (key := f"{kind}{argument}") not in self._members:
            named = [each for _, each in argument] if str(kind) == "IN" else []
            codes = [each[0] if isinstance(each, tuple) else each for each in named]
            own = "".join(chr(code) for code in codes if type(code) is int)
            one = compiler.compile(parser.SubPattern(self.tree.state, [(kind, argument)]))
            fitting = filter(one.match, dict.fromkeys(ALPHABET + own))
            self._members[key] = "".join(fitting) or "\x80"
        return self._members[key]

    def walk(self, tree: Any, liked: str) -> Steps:
        return [step for kind, argument in tree for step in self._steps(kind, argument, liked)]

    def _steps(self, kind: Any, argument: Any, liked: str) -> Steps:
        match str(kind):
            case "LITERAL":
                return [chr(argument)]
            case "IN" | "ANY" | "NOT_LITERAL":
                members = self.members(kind, argument)
                return [self.random.choice([c for c in liked if c in members] or members)]
            case "MAX_REPEAT" | "MIN_REPEAT" | "POSSESSIVE_REPEAT":
                least, most, body = argument
                count = min(most, least + self.random.randrange(3))
                return [step for _ in range(count) for step in self.walk(body, liked)]
            case "ASSERT" if argument[0] < 0:
                return self.walk(argument[1], liked)
            case "ASSERT" | "ASSERT_NOT":
                return []
        inner = _children(kind, argument)
        return self.walk(self.random.choice(inner), liked) if inner else []

    def repeats(self, tree: Any, before: tuple[Any, ...] = ()) -> Iterator[tuple[Any, Any, Any]]:
        """What leads to each repeat, its body, and what follows."""
        for at, (kind, argument) in enumerate(tree):
            lead = (*before, *tree[:at])
            if str(kind).endswith("REPEAT") and argument[1] > 3:
                yield lead, argument[2], tree[at + 1 :]
            for child in _children(kind, argument):
                yield from self.repeats(child, lead)


def _children(kind: Any, argument: Any) -> list[Any]:
    if str(kind) == "BRANCH":
        return list(argument[1])
    parts = argument if isinstance(argument, tuple) else (argument,)
    return [part for part in parts if isinstance(part, parser.SubPattern)]


@dataclass(frozen=True, slots=True, order=True)
class Pumped:
    lead: str
    piece: str
    end: str

    def __str__(self) -> str:
        return f"{self.lead!r} + {self.piece!r} * n + {self.end!r}"


def inputs(pattern: re.Pattern[Any]) -> list[Pumped]:
    walker = Walker(pattern)
    choose = walker.random.choice
    pairs: set[tuple[str, str]] = set()
    limit = MAX_INPUTS if "MAXREPEAT" in repr(walker.tree) else MAX_INPUTS_IF_BOUNDED
    for before, body, after in walker.repeats(walker.tree):
        for liked in (*ALPHABET, *(choose(ALPHABET) + choose("aA0") for _ in range(WALKS))):
            lead, piece, rest = ("".join(walker.walk(t, liked)) for t in (before, body, after))
            other = "".join(walker.walk(body, choose(ALPHABET)))
            near = rest[: walker.random.randint(0, len(rest))]
            # Within one attempt at a match, and then with a new attempt in every piece.
            pairs |= {(lead, piece), (lead, piece + other), (lead, piece + near)}
            pairs |= {("", lead), ("", lead + piece), ("", lead + piece + choose(" \n"))}
            pairs |= {("", lead + piece + near)}
    for liked in ALPHABET:
        whole = "".join(walker.walk(walker.tree, liked))
        pairs |= {("", whole), ("", whole[:-1]), ("", liked)}
    made = sorted(Pumped(*pair, end) for pair in pairs if pair[1] for end in ("", "\0\n!a"))
    return walker.random.sample(made, min(len(made), limit))


def seconds(use: Use, pumped: Pumped, count: int) -> float:
    pattern, method = use
    text: Any = pumped.lead + pumped.piece * count + pumped.end
    if isinstance(pattern.pattern, bytes):
        text = text.encode("latin-1")
    signal.setitimer(signal.ITIMER_VIRTUAL, TIME_OUT_SECONDS)
    start = time.thread_time()  # with a timer set, the clock of the process moves in ticks
    try:
        result = getattr(pattern, method)(text)
        deque(result if method == "finditer" else (), 0)
        return time.thread_time() - start
    except TimeoutError:
        return math.inf
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _time_out(*_: object) -> None:
    raise TimeoutError


def exponent(use: Use, pumped: Pumped) -> float:
    """Of the growth in time, at the first size that is slow enough to tell."""
    count, before = REPEATS, seconds(use, pumped, REPEATS)
    while count * len(pumped.piece) < MAX_CHARACTERS:
        count *= STEP
        taken = seconds(use, pumped, count)
        power = math.log(taken / before, STEP)
        # Caches and fresh memory can make one step steep, so only a slow call is condemned.
        if taken > SLOW_SECONDS or (taken > ENOUGH_SECONDS and power < PLAINLY_LINEAR):
            return power
        before = taken
    return 1.0


def fault(use: Use) -> str | None:
    signal.signal(signal.SIGVTALRM, _time_out)
    costs = []
    for pumped in inputs(use[0]):
        if (taken := seconds(use, pumped, REPEATS)) == math.inf:
            return f"no end in sight on {pumped}"
        costs.append((taken / (len(pumped.piece) + 1), taken, pumped))
    by_time = sorted(costs, key=lambda cost: cost[1])
    finalists = [*sorted(costs)[-FINALISTS:], *by_time[-FINALISTS // 2 :]]
    for pumped in dict.fromkeys(cost[2] for cost in reversed(finalists)):
        # Twice, since another process can spoil one measurement.
        if exponent(use, pumped) > MAX_EXPONENT and (power := exponent(use, pumped)) > MAX_EXPONENT:
            return f"time grows as n^{power:.1f} on {pumped}"
    return None
