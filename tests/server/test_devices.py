import ssl

import feedparser
import pytest
from lxml import etree

from capbridge.cap.signature.authority import certificate_pem, key_pem
from capbridge.cap.signature.lift import lift_alerts
from capbridge.cap.signature.sign import sign
from capbridge.cap.signature.verify import verify
from tests.bridge import ATOM, REST
from tests.samples import SENT, cap
from tests.support import corpus


def outline(root):
    return [(each.tag, sorted(each.attrib), each.get("label")) for each in root.iter()]


async def test_the_feed_has_the_shape_of_the_ipaws_feed(bridge):
    model = etree.parse(corpus("ipaws/feeds/atom.model-labelled.xml")).getroot()
    await bridge.publish(cap())
    assert outline((await bridge.get(f"{REST}/feed")).xml) == outline(model)


async def test_an_entry_leads_to_its_alert(bridge):
    answer = await bridge.publish(cap(locations=["002122", "002020", "053033"]))
    response = await bridge.get(f"{REST}/feed?pin=old")
    feed = feedparser.parse(response.body)
    (entry,) = feed.entries
    assert not feed.bozo and response.headers["Content-Type"] == "application/xml"
    assert entry.link == entry.id == f"{bridge.url}{REST}/eas/{answer['id']}"
    assert (entry.title, entry.updated) == ("EVI", "2026-03-04T18:30:00.000Z")
    tags = [(tag.label, tag.term) for tag in entry.tags]
    assert tags == [("statefips", "02"), ("statefips", "53"), ("event", "EVI")]
    assert len(answer["id"]) == 12
    assert (await bridge.get(f"{entry.id}?pin=old")).body.count(b"<identifier>EX-1<") == 1


async def test_update_moves_with_each_alert_and_with_nothing_else(bridge):
    async def updated():
        root = (await bridge.get(f"{REST}/update")).xml
        assert root.find("a:entry", ATOM) is None
        return root.findtext("a:updated", namespaces=ATOM)

    times = [await updated()]
    for code in ("EVI", "CEM"):
        await bridge.publish(cap(identifier=code, code=code))
        times.append(await updated())
    assert times == sorted(set(times))
    bridge.advance(hours=2)
    await bridge.start()
    assert await updated() == times[-1]


async def test_an_expired_id_gets_the_403_that_clients_skip(bridge):
    number = (await bridge.publish(cap()))["id"]
    bridge.advance(hours=1)
    answer = await bridge.get(f"{REST}/eas/{number}")
    message = f"The message with id {number} has already expired."
    assert answer.status == 403
    assert answer.json == {"status": 403, "error": "Forbidden", "message": message}
    assert await bridge.eas_feed() == []
    assert (await bridge.get(f"{REST}/eas/5")).status == 404


@pytest.mark.parametrize(
    ("time", "count"),
    [
        ("2012-08-21T11:40:43Z", 2),
        ("0001-01-01T00:00:00+05:00", 2),
        ("2026-03-04T18:30:00Z/", 2),
        ("2026-03-04T18:30:01Z", 1),
        ("2026-03-04T09:35:00-09:00", 1),
        ("2026-03-04T18:35:01", 0),
    ],
)
async def test_recent_goes_by_receipt_inclusive(bridge, time, count):
    await bridge.publish(cap())
    bridge.advance(minutes=5)
    await bridge.publish(cap(identifier="B", code="CEM"))
    wrapper = (await bridge.get(f"{REST}/eas/recent/{time}")).xml
    assert (wrapper.tag, len(wrapper)) == ("{http://gov.fema.ipaws.services/feed}alerts", count)


async def test_alerts_in_a_wrapper_still_verify_whatever_their_encoding(bridge):
    signed = sign(
        cap(identifier="B", code="CEM", headline="Año"), bridge.hub.keyring.signer, now=SENT
    )
    await bridge.publish(signed.decode().replace("UTF-8", "UTF-16").encode("utf-16"))
    await bridge.publish(cap())
    await bridge.publish(cap(identifier="C", extra=[("BLOCKCHANNEL", "EAS")]))
    body = (await bridge.get(f"{REST}/eas/recent/2026-01-01T00:00:00Z")).body
    results = [verify(each, bridge.hub.keyring.trust, at=SENT) for each in lift_alerts(body)]
    assert [result.status for result in results] == ["valid", "valid"]
    others = (await bridge.get(f"{REST}/public_non_eas/recent/2026-01-01T00:00:00Z")).xml
    assert [each[0].text for each in others] == ["C"]


@pytest.mark.parametrize("path", [f"{REST}/feed", f"{REST}/update", "/feeds/cap.rss"])
@pytest.mark.parametrize(
    ("given", "asked"), [("ETag", "If-None-Match"), ("Last-Modified", "If-Modified-Since")]
)
async def test_conditional_get_never_hides_an_alert_of_the_same_second(bridge, path, given, asked):
    await bridge.publish(cap())
    known = {asked: (await bridge.get(path)).headers[given]}
    bridge.advance(milliseconds=300)
    await bridge.publish(cap(identifier="B", code="CEM"))
    assert (await bridge.get(path, headers=known)).status == 200
    bridge.advance(seconds=2)
    known = {asked: (await bridge.get(path)).headers[given]}
    ignored = bridge.hub.peers.shared and asked == "If-Modified-Since"
    assert (await bridge.get(path, headers=known)).status == (200 if ignored else 304)


async def test_polls_need_no_database(bridge, monkeypatch):
    number = (await bridge.publish(cap()))["id"]
    monkeypatch.setattr(bridge.hub, "read", None)
    for path in ("feed", "update", f"eas/{number}", "eas/recent/2026-01-01T00:00:00Z"):
        assert (await bridge.get(f"{REST}/{path}")).status == 200


async def test_links_use_the_public_url(bridge):
    await bridge.start("server.public_url = 'https://alerts.example.org:8443/'")
    await bridge.publish(cap())
    link = (await bridge.get(f"{REST}/feed")).xml.find("a:entry/a:link", ATOM).get("href")
    assert link.startswith(f"https://alerts.example.org:8443{REST}/eas/")


async def test_tls(bridge):
    signer = bridge.hub.keyring.signer
    (bridge.folder / "tls.pem").write_bytes(certificate_pem(signer))
    (bridge.folder / "tls-key.pem").write_bytes(key_pem(signer))
    await bridge.start("[server]\ntls_certificate = 'tls.pem'\ntls_key = 'tls-key.pem'")
    context = ssl.create_default_context(cafile=bridge.folder / "ca.pem")
    context.check_hostname = False
    context.verify_flags |= 0x200000  # X509_V_FLAG_NO_CHECK_TIME: its dates are the test clock's
    feed = (await bridge.get(f"{REST}/feed", ssl=context)).xml
    assert feed.findtext("a:id", namespaces=ATOM).startswith("https://127.0.0.1:")


async def test_an_answer_that_is_repeated_follows_the_host_the_feed_and_the_clock(bridge):
    number = (await bridge.publish(cap()))["id"]
    for _ in range(2):
        assert await bridge.eas_feed() == [number]
        assert (await bridge.get(f"{REST}/eas/{number}")).status == 200
        assert b"//other/" in (await bridge.get(f"{REST}/feed", headers={"Host": "other"})).body
    assert b"capbridge_polls_total 6.0" in (await bridge.get("/metrics")).body
    bridge.advance(hours=1)
    for _ in range(2):
        assert await bridge.eas_feed() == []
        assert (await bridge.get(f"{REST}/eas/{number}")).status == 403
