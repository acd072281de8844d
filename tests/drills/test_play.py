from datetime import timedelta

import pytest

from capbridge.drills.play import Player
from capbridge.errors import CapbridgeError
from tests.drills.scenarios import run_of, toml
from tests.samples import SENT, cancel, cap, update

TAKEN = (201, {"id": "1", "channels": ["PUBLIC"]})


def played(answers, speed=1):
    """On a clock that only waiting moves. Gives the log, and why it stopped."""
    player, times, answers = (
        Player(run_of(toml(cap(), update(), cancel())), speed),
        [],
        iter(answers),
    )

    def send(alert):
        if isinstance(answer := next(answers), Exception):
            raise answer
        return answer

    stopped = player.play(times.append, lambda: SENT + times[-1], send, lambda entry: None)
    return player.log, stopped


@pytest.mark.parametrize(("speed", "gap"), [(1, 600), (60, 10), (0.5, 1200), (float("inf"), 0)])
def test_each_message_is_dated_when_its_turn_comes(speed, gap):
    log, stopped = played([TAKEN] * 3, speed)
    assert [each.alert.sent for each in log] == [
        SENT + timedelta(seconds=gap * n) for n in range(3)
    ]
    assert stopped is None


@pytest.mark.parametrize(
    ("answer", "fates", "stops"),
    [
        ((403, {"detail": "why"}), ["refused", "published"], False),
        ((202, {"detail": "why"}), ["held", "published"], False),
        ((503, {"detail": "why"}), ["refused", "unsent"], True),
        (CapbridgeError("why"), ["unanswered", "unsent"], True),
    ],
)
def test_what_a_failure_does_to_the_rest(answer, fates, stops):
    log, stopped = played([TAKEN, answer, TAKEN])
    assert [each.fate for each in log] == ["published", *fates]
    assert (log[1].reason, bool(stopped)) == ("why", stops)
