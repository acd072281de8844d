"""getRequest and getMessage, answered from the store."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from itertools import islice

from sqlalchemy import Connection

from capbridge.cap.document import alert_element, parse_document
from capbridge.cap.times import format_time, parse_time
from capbridge.hub.originators import Originator
from capbridge.hub.records import Record
from capbridge.hub.store import alerts
from capbridge.hub.store.originators import list_originators
from capbridge.server.soap.status import accepted
from capbridge.soap.answers import Item, list_answer, messages_answer, status_parts
from capbridge.soap.envelope import SoapFault
from capbridge.soap.requests import Condition, Query

MOST_SEARCHED, MOST_LISTED, MOST_BYTES = 5000, 500, 32 * 1024 * 1024
_ANSWER = "getResponseTypeDef"


@dataclass(frozen=True, slots=True)
class _Asking:
    connection: Connection
    caller: Originator
    query: Query
    now: datetime

    def cogs(self) -> dict[str, str]:
        """By the names of the current originators that have one."""
        current = (r.originator for r in list_originators(self.connection) if not r.revoked)
        return {each.name: each.cog for each in current if each.cog}

    def records(self) -> Iterator[Record]:
        """Newest first: the caller's own, and others' that it may read and that allow exchange."""
        cogs = self.cogs()
        tests = [_test(condition, cogs) for condition in self.query.conditions]
        for record in alerts.before(self.connection, None, MOST_SEARCHED, None):
            shared = record.is_visible_to(self.caller) and not record.summary.blocks_exchange
            if (shared or record.originator == self.caller.name) and all(t(record) for t in tests):
                yield record


def _test(condition: Condition, cogs: dict[str, str]) -> Callable[[Record], bool]:
    values = condition.values
    match condition.name, condition.comparison:
        case "identifier", "equalto" | "":
            return lambda record: record.identity.identifier in values
        case "cogid", "equalto" | "":
            return lambda record: cogs.get(record.originator) in values
        case "sent", "greaterthan":
            if since := parse_time(next(iter(values), "")):
                return lambda record: record.identity.sent > since
            raise SoapFault("sent must be a CAP time, such as 2026-03-01T14:30:00-05:00")
        case "" | "?" | "all", _:  # some clients always send a parameter
            return lambda record: True
    raise SoapFault("a parameter is identifier equalto, cogid equalto, or sent greaterthan")


def _profile(asking: _Asking) -> list[Item]:
    cog = asking.caller

    def may(code: str) -> bool:
        return not cog.event_codes or code in cog.event_codes

    flags = {
        "cogEnabled": True,
        "caeAuthorized": may("CAE"),
        "caeCmasAuthorized": may("CAE") and cog.may_use("CMAS"),
        "eanAuthorized": may("EAN"),
        "allEventCode": not cog.event_codes,
        "allGeoCode": not cog.areas,
        "easAuthorized": cog.may_use("EAS"),
        "cmasAlertAuthorized": cog.may_use("CMAS"),
        "cmamTextAuthorized": cog.may_use("CMAS"),
        "publicAlertAuthorized": cog.may_use("PUBLIC"),
        "broadcastAuthorized": False,
    }
    items = [Item("cogid", cog.cog), Item("name", cog.name), Item("description", cog.name)]
    items += [Item("categoryName", "IPAWS-OPEN"), Item("organizationName", "CIV")]
    items += [*(Item(name, "Y" if on else "N") for name, on in flags.items()), Item("email", "")]
    for name, label, codes in (
        ("eventCodes", "ALL", cog.event_codes),
        ("geoCodes", "SAME", cog.areas),
    ):
        if codes:
            items.append(Item(name, parts=[(label, code) for code in codes]))
    return items


def _listed(asking: _Asking) -> list[Item]:
    def entry(record: Record) -> Item:
        parts = {
            "cogname": record.originator,
            "headline": record.summary.headline,
            "sender": record.identity.sender,
            "sentTime": format_time(record.identity.sent),
            "status": record.status,
            "msgtype": record.msg_type,
            "scope": record.scope,
            "incidents": record.summary.incidents,
            "profilecode": " ".join(record.summary.codes),
        }
        return Item("msgid", record.identity.identifier, [*parts.items()])

    return list(map(entry, islice(asking.records(), MOST_LISTED)))


def _statuses(asking: _Asking) -> list[Item]:
    own = (each for each in asking.records() if asking.caller.may_end(each.originator))
    return [
        item
        for record in islice(own, MOST_LISTED)
        for item in (
            Item("identifier", record.identity.identifier),
            Item(parts=status_parts(accepted(record))),
        )
    ]


def _server_info(asking: _Asking) -> list[Item]:
    return [
        Item("server", f"capbridge {version('capbridge')}"),
        Item("time", format_time(asking.now)),
    ]


# The operation in lower case: its items, and the ResponseOperation if it has one.
_REQUESTS: dict[str, tuple[Callable[[_Asking], list[Item]], str | None]] = {
    "getack": (lambda _: [Item("ACK", "PONG")], None),
    "getcog": (lambda asking: [Item(parts=[*asking.cogs().items()])], "getCOG"),
    "getcogprofile": (_profile, None),
    "getserverinfo": (_server_info, None),
    "getmessagelist": (_listed, "getMessageList"),
    "getmessagelistall": (_listed, "getMessageList"),
    "getmessagestatus": (_statuses, "getMessageStatus"),
}


def get_request(connection: Connection, caller: Originator, query: Query, now: datetime) -> bytes:
    if query.operation not in _REQUESTS:
        raise SoapFault(f"the requestOperation {query.operation[:60]!r} is not offered")
    items, name = _REQUESTS[query.operation]
    return list_answer(_ANSWER, items(_Asking(connection, caller, query, now)), name)


def get_message(connection: Connection, caller: Originator, query: Query, now: datetime) -> bytes:
    if query.operation not in ("getmessage", "getmessageall"):
        raise SoapFault("the requestOperation must be getMessage or getMessageAll")
    found, size = [], 0
    for record in islice(_Asking(connection, caller, query, now).records(), MOST_LISTED):
        found.append(alert_element(parse_document(alerts.document(connection, record.id))))
        if (size := size + len(found[-1])) > MOST_BYTES:
            break
    return messages_answer(found)
