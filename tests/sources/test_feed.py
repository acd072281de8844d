import asyncio
import gzip
from datetime import timedelta
from xml.sax.saxutils import escape

import pytest
from aiohttp import web
from yarl import URL

from capbridge.cap.signature import authority
from capbridge.cap.signature.sign import sign
from capbridge.cap.signature.verify import verify
from capbridge.cap.xml import read_alert
from capbridge.errors import CapError, LimitError
from capbridge.hub.store import bookmarks
from capbridge.sources import polling
from capbridge.sources.entries import MAX_ENTRIES, read_feed
from capbridge.sources.web import MAX_BYTES, Web
from tests.bridge import Bridge, until
from tests.hub.intake.test_gateway import product
from tests.samples import SENT, alert, cancel, cap
from tests.sources.standins import (
    Site,
    answering,
    config,
    identifiers,
    says,
    serving,
    start,
    stored,
)
from tests.support import corpus

HOME = URL("http://127.0.0.1/feeds/all")


@pytest.fixture
async def site():
    async with serving(Site()) as running:
        yield running


def atom(*entries):
    body = "".join(f"<entry>{entry}</entry>" for entry in entries)
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{body}</feed>'.encode()


def rss(*items):
    body = "".join(f"<item>{item}</item>" for item in items)
    return f"<rss><channel>{body}</channel></rss>".encode()


def linked(href, minute=0):
    link = f'<link href="{href}" type="application/cap+xml"/>'
    return f"<title>{href}</title><updated>2026-03-04T18:{minute:02}:00Z</updated>{link}"


def embedded(data):
    return f'<content type="text/xml">{data[data.index(b"<alert") :].decode()}</content>'


def offer(site, *names):
    site.pages |= {f"/{name}": cap(identifier=name) for name in names}
    site.pages["/feed"] = atom(*(linked(name, ord(name[0]) % 32) for name in names))


async def follow(bridge, url, settings="", top=""):
    await start(
        bridge, config("feed", f"url = '{url}'\ninterval_seconds = 0.02\n{settings}"), top=top
    )


@pytest.mark.parametrize(
    "data",
    [
        atom(linked("a.xml")),
        atom('<link href="a.xml"/><link rel="related" href="map"/>'),
        atom('<link href="a.html" type="text/html"/><content src="a.xml" type="text/xml"/>'),
        atom('<link xml:base="/feeds/x/" href="../a.xml"/>'),
        atom("<id>http://127.0.0.1/feeds/a.xml</id>"),
        atom(  # as the tsunami warning centres lay it out
            '<id>urn:uuid:1</id><link rel="alternate" href="WEAK53.txt" type="application/xml"/>'
            '<link rel="related" href="a.xml" type="application/cap+xml"/>'
        ),
        rss("<link>\n a.xml\n</link>"),
        rss('<link>page</link><enclosure url="a.xml" type="application/cap+xml"/>'),
        rss('<enclosure url="a.png" type="image/png"/><guid>http://127.0.0.1/feeds/a.xml</guid>'),
        rss("<link>a.xml</link>").decode().encode("utf-16"),
    ],
)
def test_the_link_to_the_cap_is_found(data):
    assert [item.content for item in read_feed(data, HOME)] == [HOME.with_name("a.xml")]


@pytest.mark.parametrize(
    "data",
    [
        atom(embedded(cap())),
        rss(f"<link>page</link><description>{escape(cap().decode())}</description>"),
        rss(f"<description><![CDATA[\n{cap().decode()}]]></description>"),
        cap(),
    ],
    ids=["embedded", "escaped", "cdata", "bare"],
)
def test_cap_inside_the_document_is_found(data):
    assert [read_alert(item.content) for item in read_feed(data, HOME)] == [alert()]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b'<!DOCTYPE feed [<!ENTITY a "b">]>' + atom(), "DTD"),
        (b"<html><body>Down</body></html>", "neither"),
        (atom(linked("a"))[:-3], "well-formed"),
        (atom(*[""] * (MAX_ENTRIES + 1)), "limit"),
    ],
    ids=["dtd", "page", "cut", "long"],
)
def test_what_is_no_feed_is_refused(data, words):
    with pytest.raises((CapError, LimitError), match=words):
        read_feed(data, HOME)


async def test_entries_are_taken_oldest_first_and_once_across_a_restart(bridge, site):
    offer(site, "B", "C", "A")
    await follow(bridge, f"{site.url}/feed")
    await site.polled("/feed", 2)
    assert await identifiers(bridge) == ["A", "B", "C"] and site.unchanged
    await bridge.stop()
    offer(site, "D", "B", "C", "A")
    await bridge.start()
    assert await identifiers(bridge, 4) == ["A", "B", "C", "D"]
    assert [len(site.asked(f"/{name}")) for name in "ABCD"] == [1] * 4


async def test_a_changed_entry_is_fetched_again(bridge, site):
    site.pages = {"/feed": atom(linked("latest")), "/latest": cap()}
    await follow(bridge, f"{site.url}/feed")
    await stored(bridge, 1)
    site.pages = {"/feed": atom(linked("latest", 2)), "/latest": cancel()}
    assert (await stored(bridge, 2))[0]["state"] == "cancelled"


async def test_broken_entries_stop_no_others_and_are_tried_again(bridge, site, monkeypatch):
    async def hang(_):
        await asyncio.sleep(1.2)

    monkeypatch.setattr(Web, "seconds", 1)
    offer(site, "A", "B", "C", "D", "E", "F")
    good = dict(site.pages)
    site.pages |= {"/A": None, "/B": b"<html/>", "/C": hang, "/D": answering(302, Location="D")}
    site.pages["/E"] = cap(identifier="E").replace(b"Actual", b"Real")
    await follow(bridge, f"{site.url}/feed")
    await says(bridge, "(and 4 more)")
    assert await identifiers(bridge) == ["F"]
    site.pages = good
    await site.polled("/feed", 2)
    assert len(site.asked("/E")) == len(await bridge.log("source", "'A'")) == 1
    bridge.advance(minutes=5)
    await says(bridge, "ok")
    assert sorted(await identifiers(bridge)) == [*"ABCDEF"]


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
async def test_another_origin_must_pass_the_address_checks(bridge, site, host):
    async with serving(Site()) as other:
        other.pages = {"/A": cap(identifier="A"), "/B": cap(identifier="B")}
        away = other.url.replace("127.0.0.1", host)
        site.pages["/B"] = answering(302, Location=f"{away}/B")
        site.pages["/feed"] = atom(linked("B", 2), linked(f"{away}/A", 1))
        await follow(bridge, f"{site.url}/feed")
        assert "1 more" in await says(bridge, "not a public address")
        assert other.requests == []
        await follow(bridge, f"{site.url}/feed", top="audio.allow_networks = ['127.0.0.1', '::1']")
        assert await identifiers(bridge, 2) == ["A", "B"]


async def test_a_compressed_answer_is_bounded_and_no_secret_shows(bridge, site):
    async def packed(_):
        body = gzip.compress(b" " * (MAX_BYTES + 1), 1)
        return web.Response(body=body, headers={"Content-Encoding": "gzip"})

    site.pages["/feed"] = packed
    await follow(bridge, site.url.replace("//", "//me:hush@") + "/feed?pin=hush")
    assert "hush" not in await says(bridge, "larger than the limit")


async def test_last_modified_is_sent_back_unless_it_could_hide_a_change(bridge, site):
    moment = "Wed, 04 Mar 2026 18:30:00 GMT"
    site.pages["/feed"], site.headers = atom(), {"Last-Modified": moment, "Date": moment}
    await follow(bridge, f"{site.url}/feed")
    await site.polled("/feed")
    assert "If-Modified-Since" not in site.requests[-1].headers
    site.pages["/feed"], site.headers = rss(), {"Last-Modified": moment}
    await site.polled("/feed")
    assert site.requests[-1].headers["If-Modified-Since"] == moment


async def test_entries_that_leave_stay_in_force_and_are_forgotten(bridge, site, monkeypatch):
    monkeypatch.setattr(polling, "FORGET_AFTER", 2)
    offer(site, "A")
    await follow(bridge, f"{site.url}/feed")
    await stored(bridge, 1)
    offer(site)
    await site.polled("/feed", 3)
    assert list(await bridge.hub.read(bookmarks.load, "it")) == ["last:alert"]
    assert len(await bridge.eas_feed()) == 1


async def test_a_signature_is_dropped_only_by_choice_and_only_if_bad(bridge, site):
    stranger = authority.issue_certificate(authority.create_authority("X", now=SENT), "x", now=SENT)
    ours = sign(alert(identifier="GOOD"), bridge.hub.keyring.signer, now=SENT)
    site.pages["/bad"] = sign(alert(identifier="BAD"), stranger, now=SENT)
    site.pages["/feed"] = atom(embedded(ours))
    await follow(bridge, f"{site.url}/feed", "signatures = 'drop'")
    (good,) = await stored(bridge, 1)
    assert (await bridge.get(f"/v1/alerts/{good['id']}/cap.xml")).body in ours

    site.pages["/feed"] = atom(linked("bad"))
    await follow(bridge, f"{site.url}/feed")
    await says(bridge, "the signature is untrusted")
    assert await identifiers(bridge) == ["GOOD"]
    await follow(bridge, f"{site.url}/feed", "signatures = 'drop'")
    path = f"/v1/alerts/{(await stored(bridge, 2))[1]['id']}"
    assert (await bridge.get(path, bridge.token)).warns("bears ours")
    served = (await bridge.get(f"{path}/cap.xml")).body
    assert verify(served, bridge.hub.keyring.trust, at=SENT).status == "valid"


@pytest.mark.parametrize("name", ["PAAQ-1-tnfxzn", "PHEB-1-26297050"])
async def test_the_tsunami_centres_cap(bridge, site, name):
    data = corpus(f"nws/pairs/{name}.cap.xml").read_bytes()
    bridge.now = read_alert(data).sent + timedelta(minutes=1)
    site.pages = {"/feed": atom(linked("cap")), "/cap": data}
    await follow(bridge, f"{site.url}/feed", "signatures = 'drop'")
    assert await identifiers(bridge, 1) == [name] and await bridge.public_feed()


@pytest.mark.parametrize("form", ["atom", "rss"])
async def test_one_bridge_follows_another_but_not_itself(bridge, template, tmp_path, form):
    await bridge.post(product(0, "NEW IAC035"), path="/v1/products")
    follower = Bridge(*template, tmp_path / "follower")
    try:
        await follow(follower, f"{bridge.url}/feeds/cap.{form}")
        await until(lambda: follower.log("ignored", "our own"))
        assert await stored(follower) == []
        source = config("feed", f"url = '{bridge.url}/feeds/cap.{form}'", "other")
        await start(follower, source, top="server.sender = 'follower@example.org'")
        assert await identifiers(follower, 1) == await identifiers(bridge)
    finally:
        await follower.stop()


def test_the_back_off_doubles_to_a_bound_and_yields_to_retry_after():
    assert [polling.back_off(30, n, None) for n in (1, 2, 3, 6, 10**6)] == [5, 10, 20, 120, 120]
    assert [polling.back_off(30, 1, asked) for asked in (0, 300, 10**9)] == [5, 300, 900]
