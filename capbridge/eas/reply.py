"""The Ack or Error with which a device may answer a message (ECIG guide, 6.6)."""

from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256

from capbridge.cap.model import Alert, MsgType, Scope, Status
from capbridge.eas.translation import Result, Translation


def reply(
    translation: Translation, *, sender: str, now: datetime, aired_on: Sequence[str] = ()
) -> Alert | None:
    """None for a message that cannot be referenced, or whose sender cannot be addressed.

    `aired_on` takes call signs, after airing.
    """
    original = translation.identity
    if original is None or '"' in original.sender:  # <addresses> has no way to write a quote
        return None
    if aired_on and translation.header is None:
        raise ValueError("a message with no header cannot have aired")
    note = {
        Result.ACCEPTED: f"Aired on {', '.join(aired_on)}" if aired_on else "Accepted",
        Result.IGNORED: f"Ignored: {translation.reason}",
        Result.REJECTED: translation.reason,
    }[translation.result]
    return Alert(
        identifier="REPLY-" + sha256(f"{original} {note}".encode()).hexdigest()[:24],
        sender=sender,
        sent=now.replace(microsecond=0),
        status=Status.SYSTEM,
        msg_type=MsgType.ERROR if translation.result is Result.REJECTED else MsgType.ACK,
        scope=Scope.PRIVATE,
        addresses=original.sender,
        note=note,
        references=str(original),
    )
