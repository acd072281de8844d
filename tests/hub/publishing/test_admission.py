from datetime import timedelta

import pytest

from capbridge.cap.model import Pair, Resource
from capbridge.cap.signature.authority import certificate_pem, create_authority, issue_certificate
from capbridge.cap.signature.sign import sign
from capbridge.cap.signature.verify import verify
from capbridge.cap.xml import read_alert
from tests.bridge import REST
from tests.samples import HEADER, SENT, alert, cap
from tests.support import corpus, corpus_files

WEA = [("CMAMtext", "Leave Lowell Point now"), ("WEAHandling", "Imminent Threat")]


async def test_unsigned_cap_is_signed_and_its_content_kept(bridge):
    answer = await bridge.publish(cap())
    assert answer["eas"]["header"] == HEADER and "Leave now." in answer["eas"]["text"]
    served = (await bridge.get(answer["links"]["cap"])).body
    assert read_alert(served) == alert()
    assert verify(served, bridge.hub.keyring.trust, at=SENT).status == "valid"


async def test_a_bad_signature_is_refused_and_never_signed_again(bridge):
    ca = create_authority("Our CA", now=SENT - timedelta(days=2))
    with (bridge.folder / "ca.pem").open("ab") as anchors:
        anchors.write(certificate_pem(ca))
    await bridge.start()
    brief = issue_certificate(ca, "brief", now=SENT - timedelta(hours=25), days=1)
    stranger = issue_certificate(create_authority("Another CA", now=SENT), "stranger", now=SENT)
    cases = {
        "invalid": sign(cap(), bridge.hub.keyring.signer, now=SENT).replace(b"now.", b"later."),
        "untrusted": sign(cap(), stranger, now=SENT),
        "expired": sign(cap(), brief, now=SENT - timedelta(hours=2)),
    }
    for status, data in cases.items():
        answer = await bridge.post(data)
        assert answer.status == 422 and f"the signature is {status}" in answer["detail"]
    assert (await bridge.get("/v1/alerts", bridge.token))["alerts"] == []


async def test_an_expired_signing_certificate_refuses_posts_and_fails_readiness(bridge):
    assert (await bridge.get("/readyz")).status == 200
    bridge.advance(days=1100)
    assert (await bridge.post(cap(sent=bridge.now))).status == 503
    assert "expired" in (await bridge.get("/readyz"))["checks"]["signer"]


async def test_invalid_cap_gets_all_its_findings(bridge):
    answer = await bridge.post(cap(identifier="a b").replace(b"Extreme", b"Dire"))
    assert (answer.status, answer.headers["Content-Type"][:24]) == (422, "application/problem+json")
    assert {"C1", "schema"} <= {finding["rule"] for finding in answer["findings"]}


async def test_cap_that_is_not_for_eas_is_published_quietly(bridge):
    answer = await bridge.publish(cap(codes=(), event_codes=(), parameters=()))
    assert (answer["channels"], answer["warnings"]) == (["PUBLIC"], [])
    assert await bridge.public_feed() == [answer["id"]]


async def test_cap_meant_for_eas_that_devices_would_reject_is_refused(bridge):
    answer = await bridge.post(cap(parameters=()))
    assert answer.status == 422 and "EAS-ORG" in answer["detail"]


async def test_a_fault_for_eas_does_not_hold_back_wea(bridge):
    answer = await bridge.publish(cap(parameters=tuple(Pair(*pair) for pair in WEA)))
    assert answer["channels"] == ["CMAS", "PUBLIC"] and answer.warns("NOT on the EAS feed")


async def test_a_fault_for_wea_does_not_hold_back_eas(bridge):
    answer = await bridge.publish(cap(extra=[("CMAMtext", "x" * 91), WEA[1]]))
    assert answer["eas"] and answer.warns("NOT on the WEA feed")


@pytest.mark.parametrize(
    ("channel", "name"),
    [("EAS", "eas"), ("NWEM", "nwem"), ("CMAS", "PublicWEA"), ("PUBLIC", "public")],
)
async def test_blockchannel_keeps_an_alert_off_that_channel_alone(bridge, channel, name):
    blocks = [("BLOCKCHANNEL", "CAPEXCH"), ("BLOCKCHANNEL", channel)]
    answer = await bridge.publish(cap(extra=[*WEA, *blocks]))
    assert set(answer["channels"]) == {"EAS", "NWEM", "CMAS", "PUBLIC"} - {channel}
    for each in ("eas", "nwem", "PublicWEA", "public"):
        wrapper = (await bridge.get(f"{REST}/{each}/recent/2012-08-21T11:40:43Z")).xml
        assert len(wrapper) == (each != name)


async def test_cap_1_1_is_upgraded(bridge):
    answer = await bridge.publish(cap().replace(b"cap:1.2", b"cap:1.1"))
    assert answer.warns("upgraded from CAP 1.1")
    assert b"cap:1.2" in (await bridge.get(answer["links"]["cap"])).body


async def test_the_originator_hears_of_broken_audio_at_once(bridge):
    broken = Resource(
        resource_desc="EAS Broadcast Content", mime_type="audio/x-ipaws-audio", deref_uri="AAAA"
    )
    answer = await bridge.publish(cap(resources=(broken,)))
    assert answer["eas"] and answer.warns("speech will replace")


async def test_a_preview_answers_like_a_post_and_stores_nothing(bridge):
    preview = await bridge.post(cap(), path="/v1/preview")
    assert (await bridge.post(b"junk", path="/v1/preview")).status == 422
    assert await bridge.eas_feed() == await bridge.log("refused") == []
    posted = await bridge.publish(cap())
    assert preview.json == posted.json | {"id": None, "links": {}}


@pytest.mark.parametrize("path", corpus_files("ipaws/signed/ipaws-201[89]*", "*/*/ipaws-202*"))
async def test_real_ipaws_alerts_are_taken_and_kept_byte_for_byte(bridge, path):
    anchors = corpus("ipaws/ca/igc-issuing-cas.pem")
    bridge.now = read_alert(path.read_bytes()).sent
    await bridge.start(f"signing.trust = ['{anchors}']\naudio.fetch = false")
    answer = await bridge.publish(path.read_bytes())
    assert (await bridge.get(answer["links"]["cap"], bridge.token)).body == path.read_bytes()
    assert "IPAWSOPEN" in answer["signer"] and not answer.warns("NOT on")
