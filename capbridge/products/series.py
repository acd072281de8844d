"""Series in which each notice replaces the last as a whole."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from capbridge.cap.compose import blocking
from capbridge.cap.model import Alert, MsgType
from capbridge.products.past import Past
from capbridge.products.reading import Context

# The bridge reaches neither phones nor weather radio, and their owners send these themselves.
NEVER = ("NWEM", "CMAS")


def referring(alert: Alert, msg_type: MsgType, earlier: Iterable[Past]) -> Alert:
    """With nothing to refer to, it stays an Alert."""
    references = " ".join(dict.fromkeys(str(each.identity) for each in earlier))
    return replace(alert, msg_type=msg_type, references=references) if references else alert


_ENDS = "ends:"


def standing(past: Sequence[Past]) -> list[Past]:
    """Our messages that no Cancel has named, less the Cancels themselves."""
    cancels = [each for each in past if each.msg_type is MsgType.CANCEL]
    gone = {identity for each in cancels for identity in (each.identity, *each.references)}
    return [each for each in past if each.own and each.identity not in gone]


def _cancels_by_name(message: Past) -> bool:
    return message.msg_type is MsgType.CANCEL and any(k.startswith(_ENDS) for k in message.series)


@dataclass(frozen=True, slots=True)
class SeriesNotice:
    """It never sounds."""

    alert: Alert
    keys: tuple[str, ...]
    """It updates whatever shares one of these. One that stands alone has its own identifier."""
    ends: tuple[str, ...] = ()
    """Keys of what it replaces by name, as a NOTAMR does, whichever arrives first."""
    cancels: bool = False
    """It only withdraws what has a key in `ends`, and gives nothing if that is unknown."""

    @property
    def series(self) -> tuple[str, ...]:
        return (*self.keys, *self.ends, *(_ENDS + key for key in self.keys))

    def messages(self, past: Sequence[Past], context: Context) -> tuple[list[Alert], list[str]]:
        named = [each for each in standing(past) if not {*each.series}.isdisjoint(self.ends)]
        if self.cancels:
            if not named:
                return [], [f"nothing in force is known as {' or '.join(self.ends)}"]
            # Under their keys too, so that the next of the series finds them cancelled.
            keys = (key for each in named for key in each.series if not key.startswith(_ENDS))
            return [referring(self._keyed(*keys), MsgType.CANCEL, named)], []

        alert, sent = self._keyed(), self.alert.sent
        own = [each for each in past if each.own]
        fellows = [each for each in own if not {*each.series}.isdisjoint(self.keys)]
        replaced = any(_ENDS + key in each.series for key in self.keys for each in own)
        # A Cancel by name ends one message, which says nothing of the others in its series.
        later = (each for each in fellows if each.identity.sent > sent)
        if replaced or any(not _cancels_by_name(each) for each in later):
            late = "a later message of this series came first, so this one is only recorded"
            return [blocking(alert, "PUBLIC")], [late]
        latest = next((e for e in reversed(fellows) if e.msg_type is not MsgType.CANCEL), None)
        earlier = [e for e in standing(fellows) if e is latest or e.expires > sent]
        return [referring(alert, MsgType.UPDATE, [*earlier, *named])], []

    def _keyed(self, *more: str) -> Alert:
        keys = dict.fromkeys((*self.keys, *more, *(_ENDS + key for key in self.ends)))
        return blocking(replace(self.alert, incidents=" ".join(keys)), "EAS", *NEVER)
