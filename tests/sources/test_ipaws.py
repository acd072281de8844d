"""Polling an IPAWS-style feed: another bridge, or a stand-in."""

from datetime import timedelta

import pytest
from aiohttp import web

from capbridge.cap.signature.sign import sign
from tests.air import HEARD
from tests.bridge import REST, Bridge, until
from tests.samples import SENT, cancel, cap
from tests.sources.standins import Site, config, identifiers, says, serving, sounded, start

MODES = pytest.mark.parametrize("mode", ["", "recent = 'eas'"])


def source(url, mode="", interval=0.05):
    return config("ipaws", f"url = '{url}'\ninterval_seconds = {interval}\n{mode}")


@pytest.fixture
async def other(template, tmp_path):
    server = Bridge(*template, tmp_path / "other")
    await server.start("audio.fetch = false")
    yield server
    await server.stop()


@pytest.fixture
async def site():
    async with serving(Site()) as site:
        yield site


def offer(site, *pages):
    head = f'<feed xmlns="http://www.w3.org/2005/Atom"><updated>{len(pages)}</updated>'
    entries = "".join(f"<entry><id>{site.url}/{n}</id></entry>" for n in range(len(pages)))
    site.pages |= {f"/{n}": page for n, page in enumerate(pages)}
    site.pages[f"{REST}/feed"] = f"{head}{entries}</feed>".encode()
    site.pages[f"{REST}/update"] = f"{head}</feed>".encode()


def signed(bridge, **changes):
    return sign(cap(**changes), bridge.hub.keyring.signer, now=SENT)


async def test_only_what_the_other_bridge_airs_sounds_here(bridge, other):
    await other.publish(cap(), await other.originator("web", channels=("PUBLIC",)))
    await other.publish(cap(identifier="EX-2", code="CEM"))
    await start(bridge, source(other.url, "recent = 'public'"))
    assert sorted(await identifiers(bridge, 2)) == ["EX-1", "EX-2"]
    assert await sounded(bridge) == ["CEM-002122"]


@MODES
async def test_it_follows_another_bridge_and_resumes_after_a_stop(bridge, other, mode):
    await other.publish(cap())
    await start(bridge, source(other.url, mode))
    await says(bridge, "ok")
    await bridge.stop()
    await other.publish(cancel())
    bridge.advance(minutes=45)
    other.advance(minutes=45)
    await bridge.start()
    assert await identifiers(bridge, 2) == ["EX-1", "EX-C"]
    assert not await bridge.log("repeated") and not await bridge.log("refused")


async def test_unsigned_and_altered_cap_is_refused_and_the_rest_is_taken(bridge, site):
    altered = signed(bridge, identifier="BAD").replace(b"Leave now", b"Stay here")
    offer(site, cap(identifier="BARE"), altered, signed(bridge))
    await start(bridge, source(site.url))
    await says(bridge, "was refused")
    assert await identifiers(bridge, 1) == ["EX-1"]
    assert len(await bridge.log("refused", "unsigned")) == 1
    assert len(await bridge.log("refused", "signature is invalid")) == 1


@pytest.mark.parametrize(
    ("words", "status"), [("The message with id 1 has already expired.", "ok"), ("No.", "403")]
)
async def test_only_a_403_that_says_expired_is_skipped(bridge, site, words, status):
    async def forbidden(_):
        return web.json_response({"status": 403, "message": words}, status=403)

    offer(site, forbidden)
    await start(bridge, source(site.url))
    await says(bridge, status)
    assert bool(await bridge.log("ignored", "expired")) == (status == "ok")


async def test_the_index_is_spared_while_update_stands_still(bridge, site):
    offer(site)
    await start(bridge, source(f"{site.url}{REST}/feed"))
    await site.polled(f"{REST}/update", 3)
    assert len(site.asked(f"{REST}/feed")) == 1


async def test_a_heard_header_polls_at_once_and_ten_seconds_later(bridge, site):
    offer(site)
    await start(bridge, source(site.url, interval=3600))
    await says(bridge, "ok")
    await bridge.post(HEARD, path="/v1/eas")

    async def looked_again():
        return len(site.asked(f"{REST}/feed")) == 2

    await until(looked_again)
    offer(site, signed(bridge))
    await bridge.later(seconds=10)
    assert await identifiers(bridge, 1) == ["EX-1"]
    await bridge.later(seconds=5)
    assert await sounded(bridge) == ["EVI-002122"]
    assert (await bridge.get(f"/v1/alerts/{(await bridge.eas_feed())[0]}"))["identifier"] == "EX-1"


async def test_an_error_page_is_a_fault_and_not_an_empty_list(bridge, site):
    since = (SENT - timedelta(days=7, hours=-9)).replace(tzinfo=None).isoformat()
    site.pages[f"{REST}/eas/recent/{since}Z"] = b"<html/>"
    await start(bridge, source(site.url, "recent = 'eas'"))
    await says(bridge, "not the wrapper")
