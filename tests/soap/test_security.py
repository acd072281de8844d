from datetime import UTC, datetime, timedelta

import pytest

from capbridge.cap.signature.authority import create_authority, issue_certificate
from capbridge.cap.signature.certificates import fingerprint_of
from capbridge.hub.folder import issue_cog_certificate
from capbridge.hub.store.originators import revoke_originator
from capbridge.soap.client import post_cap_request
from capbridge.soap.envelope import PATH, WSU, SoapFault, read_envelope
from capbridge.soap.security import authenticate
from tests.samples import SENT, cap
from tests.support import corpus

THEN = datetime(2014, 6, 1, tzinfo=UTC)


def real(name):
    return read_envelope(corpus(f"ipaws/soap/{name}.xml").read_bytes())


def test_the_real_request_verifies_once_sha1_is_allowed():
    assert authenticate(real("getack-request.real-restored"), THEN, allow_sha1=True).cog.isdigit()
    with pytest.raises(SoapFault, match="SHA-1"):
        authenticate(real("getack-request.real-restored"), THEN, allow_sha1=False)


def test_its_reindented_twin_fails():
    with pytest.raises(SoapFault, match="not valid"):
        authenticate(real("getack-request.real-reindented"), THEN, allow_sha1=True)


def request(signer, cog="120082"):
    return post_cap_request(cap(), signer, cog, "duty officer")


async def assert_refused(bridge, data, words):
    answer = await bridge.request("POST", PATH, data=data)
    assert answer.status == 500
    assert words in answer.xml.findtext(".//faultstring")
    assert (await bridge.get("/v1/alerts", bridge.token))["alerts"] == []
    assert await bridge.log("refused", words)


async def test_a_changed_body_is_refused(bridge):
    data = request(await bridge.cog("120082")).replace(b"002122", b"002020")
    await assert_refused(bridge, data, "not valid")


@pytest.mark.parametrize(
    ("identifier", "words"), [(b'"other"', "does not cover"), (b'"body"', "exactly one")]
)
async def test_a_signed_body_moved_aside_for_another_is_refused(bridge, identifier, words):
    data = request(await bridge.cog("120082"))
    head, rest = data.split(b"</soap:Header>")
    body = rest.removesuffix(b"</soap:Envelope>")
    other = body.replace(b'"body"', identifier).replace(b"002122", b"002020")
    moved = b"%s<aside>%s</aside></soap:Header>%s</soap:Envelope>" % (head, body, other)
    await assert_refused(bridge, moved, words)


@pytest.mark.parametrize("claimed", ["120083", "12008", "1200821", ""])
async def test_another_cogs_certificate_is_refused(bridge, claimed):
    await bridge.cog("120083")
    await assert_refused(bridge, request(await bridge.cog("120082"), claimed), "logonCogId")


async def test_an_unknown_ca_is_refused_even_if_the_certificate_is_registered(bridge):
    signer = issue_certificate(create_authority("Other", now=SENT), "IPAWSOPEN120082", now=SENT)
    own = (fingerprint_of(signer.certificate),)
    await bridge.originator("county", cog="120082", certificates=own)
    await assert_refused(bridge, request(signer), "invalid certificate")


async def test_a_second_certificate_with_the_same_number_is_refused(bridge):
    await bridge.cog("120082")
    twin = issue_cog_certificate(bridge.folder, "120082", SENT)
    await assert_refused(bridge, request(twin), "not registered")


async def test_a_revoked_cog_is_refused(bridge):
    signer = await bridge.cog("120082")
    await bridge.hub.write(revoke_originator, "cog120082", SENT)
    await assert_refused(bridge, request(signer), "revoked")


async def test_an_expired_certificate_is_refused(bridge):
    signer = await bridge.cog("120082")
    bridge.now = signer.expires + timedelta(seconds=1)
    await assert_refused(bridge, request(signer), "expired")


async def test_an_old_timestamp_is_refused(bridge):
    stamp = f'<Timestamp xmlns="{WSU}"><Expires>2020-01-01T00:00:00Z</Expires></Timestamp>'
    data = request(await bridge.cog("120082"))
    data = data.replace(b"</wsse:Security>", stamp.encode() + b"</wsse:Security>")
    await assert_refused(bridge, data, "Timestamp")


async def test_a_token_named_by_the_wrong_id_is_found(bridge):
    data = request(await bridge.cog("120082")).replace(b'URI="#token"', b'URI="#elsewhere"')
    assert (await bridge.request("POST", PATH, data=data)).status == 200


@pytest.mark.parametrize(("data", "words"), [(b"<a>", "XML"), (cap(), "SOAP 1.1")])
async def test_what_is_no_envelope_gets_a_fault(bridge, data, words):
    await assert_refused(bridge, data, words)


async def test_a_long_prefix_list_is_refused_before_any_canonicalization(bridge):
    listed = (
        b'<InclusiveNamespaces xmlns="http://www.w3.org/2001/10/xml-exc-c14n#" PrefixList="%s"/>'
    )
    method = b'#">%s</ds:CanonicalizationMethod>' % (listed % b" ".join([b"ds"] * 49))
    data = request(await bridge.cog("120082")).replace(b'#"/>', method, 1)
    await assert_refused(bridge, data, "PrefixList")
