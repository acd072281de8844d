"""An alert in words, for e-mail, SMS and chat."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from capbridge.cap.model import Alert, Info, MsgType, Status
from capbridge.cap.wording import declared_test
from capbridge.eas.codes import TEST_CODES
from capbridge.hub.intake.live_code import Window
from capbridge.hub.records import Record

SUBJECT_CHARACTERS = 150
_CUT = "..."
# Controls, and the marks that reorder text and so could move a label from the front.
_UNSEEN = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True, slots=True)
class Letter:
    subject: str
    text: str
    """It opens with the subject, because an SMS has none."""
    link: str | None = None

    def body(self, limit: int) -> str:
        """One message, since a second part would lack the label. A cut shows, and spares the
        link unless that would crowd out the words."""
        tail = f"\n{self.link}" if self.link and len(self.link) < limit // 2 else ""
        return _cut(self.text, limit - len(tail)) + tail


def write_letter(
    record: Record,
    alert: Alert,
    named: Sequence[Record] = (),
    windows: Sequence[Window] = (),
    link: str | None = None,
) -> Letter:
    """`named` are the stored alerts that it references."""
    named = [each for each in named if each.channels]  # the others are not for the public
    about = named[-1].summary if named and not alert.infos else record.summary
    labels = filter(None, (_pretence(record, named, windows), _change(record, named)))
    topic = about.headline or about.event or record.identity.identifier
    subject = _cut(_line(": ".join([*labels, topic])), SUBJECT_CHARACTERS)
    lines = [subject, *_lines(alert, about.area)]
    lines.append(f"\nFrom: {_line(about.sender_name or record.identity.sender)}")
    text = _UNSEEN.sub("", "\n".join(lines))
    return Letter(_UNSEEN.sub("", subject), text, link)


def _pretence(record: Record, named: Sequence[Record], windows: Sequence[Window]) -> str | None:
    """The label of a message that is no real alert."""
    if record.status is not Status.ACTUAL:
        return record.status.upper()
    if record.msg_type is MsgType.CANCEL and named:
        labels = [_pretence(each, (), windows) for each in named]
        return labels[-1] if all(labels) else None
    is_test = record.summary.event_code.upper() in TEST_CODES or _is_live_code(record, windows)
    return "TEST" if is_test else None


def _is_live_code(record: Record, windows: Sequence[Window]) -> bool:
    """It takes both a window and words: a real warning can come in a window."""
    summary, sent = record.summary, record.identity.sent
    declared = any(w.event == summary.event_code and w.start <= sent < w.end for w in windows)
    return declared and any(map(declared_test, (summary.headline, summary.description)))


def _change(record: Record, named: Sequence[Record]) -> str | None:
    if record.msg_type is not MsgType.CANCEL:
        return "UPDATE" if record.msg_type is MsgType.UPDATE else None
    # With VTEC it speaks for its own zones only, and must not read as an all-clear for the rest.
    zones = set(record.summary.zones) if record.vtec else set()
    partial = zones and any(set(each.summary.zones) - zones - each.lifted_zones for each in named)
    return "CANCELLED IN PART" if partial else "CANCELLED"


def _lines(alert: Alert, area: str) -> Iterator[str]:
    """What matters most comes first, for services that take little."""
    if not alert.infos and area:
        yield f"Area: {area}"
    for info in _in_one_language(alert.infos):
        if info.areas:
            yield "Area: " + _line("; ".join(each.area_desc for each in info.areas))
        if info.expires and alert.msg_type is not MsgType.CANCEL:
            zone = f"{info.expires:%z}"
            yield f"Until: {info.expires:%Y-%m-%d %H:%M} UTC{zone[:3]}:{zone[3:]}"
        yield from _paragraphs(info.instruction, info.description)
    yield from _paragraphs(alert.note)


def _in_one_language(infos: Sequence[Info]) -> list[Info]:
    english = [info for info in infos if info.language_tag.lower().startswith("en")]
    return english or [info for info in infos if info.language_tag == infos[0].language_tag]


def _paragraphs(*texts: str | None) -> Iterator[str]:
    return (f"\n{text.strip()}" for text in texts if text and text.strip())


def _line(text: str) -> str:
    return " ".join(text.split())


def _cut(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - len(_CUT)].rstrip() + _CUT
