"""CAP 1.2's rules for an info block: names, text and the order of its times."""

import re

from capbridge.cap.findings import quoted
from capbridge.cap.rules.message import Checks, Faults, Message, at
from capbridge.cap.times import format_time
from capbridge.cap.upgrade import ACRONYMS

checks = Checks()

ABSOLUTE_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*+:.")
_DOTTED = re.compile(r"(?<![A-Za-z])[A-Za-z]\.[A-Za-z]\.")
_ENTITY = re.compile(r"&(?:[A-Za-z][A-Za-z0-9]{1,9}|#[0-9]{1,7}|#x[0-9A-Fa-f]{1,6});")
_HTML = re.compile(
    r"</?(?:a|b|br|div|em|font|h[1-6]|html|i|img|li|ol|p|script|span|strong|table|u|ul)"
    r"(?:\s[^<>]{0,500})?/?>",
    re.IGNORECASE,
)
_PROSE = ("event", "senderName", "headline", "description", "instruction")


@checks("C13")
def web(message: Message) -> Faults:
    for info in message.infos:
        if (value := info.get("web")) and not ABSOLUTE_URI.match(value):
            yield at(info, "web"), f"{quoted(value)} is not an absolute URI; start it with https://"


@checks("C18")
def acronyms(message: Message) -> Faults:
    lists = [(info, pair) for info in message.infos for pair in ("eventCode", "parameter")]
    for parent, pair in lists + [(area, "geocode") for area in message.areas]:
        for place, (name, _) in enumerate(parent.pairs(pair)):
            if (name not in ACRONYMS and name.upper() in ACRONYMS) or (
                "." in name and _DOTTED.search(name)
            ):
                yield (
                    at(parent.all(pair)[place], "valueName"),
                    f"write the acronym in {quoted(name)} in upper case, without full stops",
                )


@checks("C20")
def assess(message: Message) -> Faults:
    if message.scope == "Public":
        for info in message.infos:
            if "Assess" in (responses := info.values("responseType")):
                yield (
                    info.all("responseType")[responses.index("Assess")],
                    "Assess is not for public warnings; choose an action for the public",
                )


@checks("C21")
def very_likely(message: Message) -> Faults:
    for info in message.infos:
        if info.get("certainty") == "Very Likely":
            yield at(info, "certainty"), "Very Likely belongs to CAP 1.0; write Likely"


def _in_prose(message: Message, mark: str, pattern: re.Pattern[str], advice: str) -> Faults:
    texts = [(info, name) for info in message.infos for name in _PROSE]
    for parent, name in texts + [(area, "areaDesc") for area in message.areas]:
        if mark in (text := parent.get(name)) and (found := pattern.search(text)):
            yield at(parent, name), f"{quoted(found[0])} will be shown and spoken as is; {advice}"


@checks("C22")
def entities(message: Message) -> Faults:
    if b"&" in message.document.utf8:
        yield from _in_prose(message, "&", _ENTITY, "write the character itself")


@checks("html")
def html(message: Message) -> Faults:
    # A "<" gets into a text only by a reference or a CDATA section.
    if b"&" in message.document.utf8 or b"[" in message.document.utf8:
        yield from _in_prose(message, "<", _HTML, "remove the HTML, since CAP text is plain")


@checks("expires-order/sent")
def expires_after_sent(message: Message) -> Faults:
    if message.sent and message.msg_type != "Cancel":
        for info, expires in message.expiries:
            if expires <= message.sent:
                yield at(info, "expires"), "<expires> is not after <sent>; give a later time"


@checks("expires-order/start")
def expires_after_start(message: Message) -> Faults:
    if message.msg_type != "Cancel":
        expiries = dict(message.expiries)
        for info, name, start in message.starts:
            expires = expiries.get(info)
            if expires and message.sent and message.sent < expires <= start:
                yield at(info, "expires"), f"<expires> is not after <{name}>; check both times"


@checks("expired")
def expired(message: Message) -> Faults:
    if message.now and message.msg_type != "Cancel":
        for info, expires in message.expiries:
            if expires <= message.now:
                yield (
                    at(info, "expires"),
                    f"this expired at {format_time(expires)}; issue a new alert if it still holds",
                )
