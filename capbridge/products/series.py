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


@dataclass(frozen=True, slots=True)
class SeriesNotice:
    """It never sounds. One that stands alone has its own identifier as its series."""

    alert: Alert
    series: tuple[str, ...]

    def messages(self, past: Sequence[Past], context: Context) -> tuple[list[Alert], list[str]]:
        alert = blocking(replace(self.alert, incidents=" ".join(self.series)), "EAS", *NEVER)
        own = [each for each in past if each.own]
        if own and own[-1].identity.sent > alert.sent:
            late = "a later message of this series came first, so this one is only recorded"
            return [blocking(alert, "PUBLIC")], [late]
        unexpired = [each for each in own[:-1] if each.expires > alert.sent]
        return [referring(alert, MsgType.UPDATE, [*unexpired, *own[-1:]])], []
