"""Token buckets, one for each caller."""

from dataclasses import dataclass

_MOST_CALLERS = 10_000


@dataclass(slots=True)
class _Bucket:
    tokens: float
    filled: float


class Throttle:
    def __init__(self, per_second: float, burst: int) -> None:
        self._per_second = per_second
        self._burst = burst
        self._buckets: dict[str, _Bucket] = {}

    def wait(self, caller: str, seconds: float) -> float:
        """Takes a token and returns 0, or returns how long until there is one."""
        bucket = self._buckets.pop(caller, None) or _Bucket(self._burst, seconds)
        self._buckets[caller] = bucket
        if len(self._buckets) > _MOST_CALLERS:
            del self._buckets[next(iter(self._buckets))]  # the longest unheard
        earned = max(0, seconds - bucket.filled) * self._per_second
        bucket.tokens, bucket.filled = min(self._burst, bucket.tokens + earned), seconds
        if bucket.tokens < 1:
            return (1 - bucket.tokens) / self._per_second
        bucket.tokens -= 1
        return 0
