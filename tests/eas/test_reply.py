import pytest

from capbridge.cap.model import Status
from capbridge.cap.validate import validate
from capbridge.eas.reply import reply
from capbridge.eas.to_eas import to_eas
from tests.samples import SENT, alert


def answer(source, aired_on=()):
    return reply(to_eas(source), sender="kxyz@example.org", now=SENT, aired_on=aired_on)


@pytest.mark.parametrize(
    ("changes", "aired_on", "kind", "note"),
    [
        ({}, (), "Ack", "Accepted"),
        ({}, ("KXYZ", "KXYZ-FM"), "Ack", "Aired on KXYZ, KXYZ-FM"),
        ({"status": Status.TEST}, (), "Ack", "Ignored: the status is Test"),
        ({"code": "evi"}, (), "Error", "three capital letters"),
    ],
)
def test_replies(changes, aired_on, kind, note):
    message = answer(alert(**changes), aired_on)
    assert (message.msg_type, message.referenced) == (kind, (alert().identity,))
    assert note in message.note
    assert validate(message, ["cap"]).valid


def test_a_message_with_no_identity_gets_no_reply():
    assert answer(b"<alert") is None


def test_what_has_no_header_cannot_have_aired():
    with pytest.raises(ValueError, match="no header"):
        answer(alert(status=Status.TEST), ["KXYZ"])


def test_a_sender_that_cannot_be_addressed_gets_no_reply():
    assert answer(alert(sender='a"b@example.org')) is None
