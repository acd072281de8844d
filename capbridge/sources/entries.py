"""The alerts that an Atom or RSS document, or an IPAWS wrapper, holds or links to."""

import asyncio
import re
from collections.abc import Iterator
from contextlib import suppress

from lxml import etree
from yarl import URL

from capbridge.cap.document import VERSIONS, parse_xml
from capbridge.cap.encoding import decode_xml
from capbridge.cap.signature.lift import lift_alerts
from capbridge.errors import CapError, LimitError
from capbridge.sources.feeder import digest
from capbridge.sources.polling import Item
from capbridge.sources.stamps import read_stamp
from capbridge.sources.web import FetchError, Page, shown

MAX_ENTRIES = 2_000
MAX_LINKS = 10

_ENTRIES_OF = {"feed": "{*}entry", "rss": "{*}channel/{*}item", "RDF": "{*}item"}
_DATES = ("updated", "published", "pubDate", "date", "sent")
_CAP_TYPES = ("application/cap+xml", "application/common-alerting-protocol+xml")
_XML_TYPES = ("application/xml", "text/xml")
_ALERTS = {f"{{{namespace}}}alert" for namespace in VERSIONS}
_ESCAPED = re.compile(r"\s*+(?:<\?xml\s[^>]*+>\s*+)?(?=<)")


async def items_on(page: Page, asked: URL, *, wrapped: bool = False) -> list[Item]:
    """Of a feed, or with `wrapped` of IPAWS's <alerts>. Raises FetchError."""
    try:
        if wrapped:
            return await asyncio.to_thread(_read_wrapper, page.body)
        return await asyncio.to_thread(read_feed, page.body, page.url)
    except (CapError, LimitError) as error:
        raise FetchError(f"{shown(asked)} is no usable feed: {error}") from None


def read_feed(data: bytes, url: URL) -> list[Item]:
    """Last entry first, which is oldest first in most feeds. Raises CapError or LimitError."""
    root = parse_xml(decode_xml(data).utf8)
    if root.tag in _ALERTS:  # an address that holds only the latest message
        return [Item(digest(data), "the alert", None, data)]
    if (name := _name(root)) not in _ENTRIES_OF:
        raise CapError(f"<{name[:40]}> is neither Atom, RSS nor CAP")
    entries = root.findall(_ENTRIES_OF[name])
    if len(entries) > MAX_ENTRIES:
        raise LimitError(f"it has {len(entries):,} entries; the limit is {MAX_ENTRIES:,}")
    outermost = _outermost_alerts(root)
    lifted = dict(zip(outermost, lift_alerts(data), strict=True)) if outermost else {}
    return [item for entry in reversed(entries) for item in _items(entry, lifted, url)]


def _read_wrapper(data: bytes) -> list[Item]:
    root = parse_xml(decode_xml(data).utf8)
    if (name := _name(root)) != "alerts":
        raise CapError(f"<{name[:40]}> is not the wrapper <alerts>")
    found = _outermost_alerts(root)
    if len(found) > MAX_ENTRIES:
        raise LimitError(f"it has {len(found):,} alerts; the limit is {MAX_ENTRIES:,}")
    return [
        Item(
            digest(xml),
            f"alert {(alert.findtext('{*}identifier') or '')[:80]!r}",
            read_stamp(alert.findtext("{*}sent")),
            xml,
        )
        for alert, xml in zip(found, lift_alerts(data) if found else (), strict=True)
    ]


def _outermost_alerts(root: etree._Element) -> list[etree._Element]:
    return [a for a in root.iter("{*}alert") if not list(a.iterancestors("{*}alert"))]


def _name(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _items(entry: etree._Element, lifted: dict[etree._Element, bytes], url: URL) -> Iterator[Item]:
    words = (entry.findtext(f"{{*}}{name}") or "" for name in ("title", "id", "guid"))
    label = f"entry {next((' '.join(w.split())[:80] for w in words if w.strip()), '')!r}"
    time = next(filter(None, (read_stamp(entry.findtext(f"{{*}}{n}")) for n in _DATES)), None)
    embedded = [lifted[each] for each in entry.iter(*_ALERTS) if each in lifted]
    for data in (embedded := embedded or list(_escaped(entry))):
        yield Item(digest(data), label, time, data)
    if not embedded:
        whole = etree.tostring(entry, with_tail=False)
        links: list[URL | None] = [*_cap_links(entry, url)]
        for link in links or [None]:
            if link != url:  # "no alerts at present" can be an entry that links to its feed
                yield Item(digest(whole, str(link)), label, time, link)


def _escaped(entry: etree._Element) -> Iterator[bytes]:
    """CAP as text or CDATA. It is decoded already, so its declaration must go."""
    for child in entry.iterchildren("{*}content", "{*}description", "{*}encoded", "{*}summary"):
        text = child.text or ""
        if (start := _ESCAPED.match(text)) and any(each in text[:1000] for each in VERSIONS):
            yield text[start.end() :].encode()


def _cap_links(entry: etree._Element, url: URL) -> list[URL]:
    """All that say they are CAP, as there may be one to a language; else the likeliest."""
    ranked: dict[int, list[URL]] = {}
    for child in entry.iterchildren(etree.Element):
        target = (child.get("href") or child.get("url") or child.get("src") or "").strip()
        if not target and _name(child) in ("link", "cap", "id", "guid"):
            target = (child.text or "").strip()
        if target and (rank := _rank(child, target)) is not None:
            with suppress(ValueError):
                link = url.join(URL(child.base or "")).join(URL(target))
                ranked.setdefault(rank, []).append(link)
    best = min(ranked, default=0)
    return list(dict.fromkeys(ranked.get(best, [])))[: 1 if best else MAX_LINKS]


def _rank(child: etree._Element, target: str) -> int | None:
    name, media = _name(child), child.get("type", "").partition(";")[0].strip().lower()
    absolute = target.startswith(("http://", "https://"))
    if media in _CAP_TYPES or (name == "cap" and absolute):
        return 0
    if name in ("link", "enclosure", "content") and child.get("rel") not in ("self", "edit"):
        if media in _XML_TYPES:
            return 1
        if not media and name != "enclosure" and child.get("rel", "alternate") == "alternate":
            return 2
    permanent = name in ("id", "guid") and child.get("isPermaLink") != "false"
    return 3 if permanent and absolute else None
