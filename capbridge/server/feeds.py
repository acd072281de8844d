"""The public Atom and RSS feeds: an index whose links lead to the signed CAP."""

from collections.abc import Callable, Sequence
from datetime import datetime
from html import escape

from aiohttp import web
from lxml import etree
from lxml.builder import E, ElementMaker

from capbridge.cap.model import MsgType, Status
from capbridge.hub.filters import Filter
from capbridge.hub.records import Channel, Record
from capbridge.server.context import HUB, base_url
from capbridge.server.pages import PAGES, http_date
from capbridge.server.views import alert_url, timestamp

_ATOM_NAMESPACE = "http://www.w3.org/2005/Atom"
ATOM = ElementMaker(namespace=_ATOM_NAMESPACE, nsmap={None: _ATOM_NAMESPACE})
_TITLE = "Alerts in force"

Builder = Callable[[Sequence[Record], str, str, datetime], etree._Element]

routes = web.RouteTableDef()


def serialise(root: etree._Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8")


@routes.get("/feeds/cap.atom")
async def atom(request: web.Request) -> web.Response:
    return _answer(request, "application/atom+xml", _atom)


@routes.get("/feeds/cap.rss")
async def rss(request: web.Request) -> web.Response:
    return _answer(request, "application/rss+xml", _rss)


def _answer(request: web.Request, media: str, build: Builder) -> web.Response:
    hub, base = request.app[HUB], base_url(request)
    now = hub.clock()
    snapshot = hub.board.snapshot(Channel.PUBLIC, now)
    url = f"{base}{request.rel_url}"

    def render() -> bytes:
        wanted = Filter.parse(request.query.items())
        records = [p.record for p in reversed(snapshot.postings) if wanted.matches(p.record, now)]
        updated = records[0].received if records else snapshot.changed
        return serialise(build(records, base, url, updated))

    hub.metrics.polls.inc()
    return request.app[PAGES].get(snapshot, url, media, render).answer(request, now)


def title(record: Record) -> str:
    """A reader that shows nothing else must still show that this is no real alert."""
    marks = [] if record.status is Status.ACTUAL else [record.status.upper()]
    marks += ["CANCELLED"] if record.msg_type is MsgType.CANCEL else []
    summary = record.summary
    return ": ".join([*marks, summary.headline or summary.event or record.identity.identifier])


def _categories(record: Record) -> dict[str, str]:
    summary = record.summary
    terms = {"status": record.status, "event": summary.event_code, "severity": summary.severity}
    return {label: str(term) for label, term in terms.items() if term}


def _atom(records: Sequence[Record], base: str, url: str, updated: datetime) -> etree._Element:
    entries = (
        ATOM.entry(
            ATOM.id(alert_url(record, base)),
            ATOM.title(title(record), type="text"),
            ATOM.updated(timestamp(record.received)),
            ATOM.published(timestamp(record.identity.sent)),
            ATOM.author(ATOM.name(record.summary.sender_name or record.identity.sender)),
            ATOM.link(href=f"{alert_url(record, base)}/cap.xml", type="application/cap+xml"),
            ATOM.summary(record.summary.description or title(record), type="text"),
            *(ATOM.category(term=term, label=key) for key, term in _categories(record).items()),
        )
        for record in records
    )
    return ATOM.feed(
        ATOM.id(url),
        ATOM.title(_TITLE),
        ATOM.updated(timestamp(updated)),
        ATOM.link(rel="self", href=url),
        *entries,
    )


def _rss(records: Sequence[Record], base: str, url: str, updated: datetime) -> etree._Element:
    items = (
        E.item(
            E.title(title(record)),
            E.link(f"{alert_url(record, base)}/cap.xml"),
            # Readers take this element for HTML.
            E.description(escape(record.summary.description or title(record), quote=False)),
            E.guid(alert_url(record, base), isPermaLink="false"),
            E.pubDate(http_date(record.identity.sent)),
            *(E.category(term, domain=key) for key, term in _categories(record).items()),
        )
        for record in records
    )
    channel = E.channel(
        E.title(_TITLE),
        E.link(url),
        E.description("Signed CAP 1.2 alerts"),
        E.lastBuildDate(http_date(updated)),
        *items,
    )
    return E.rss(channel, version="2.0")
