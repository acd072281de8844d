"""Certificates in operation, and the permissions of a COG."""

from datetime import timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from capbridge.cap.signature.authority import certificate_pem, issue_certificate, key_pem
from capbridge.cap.signature.keys import load_authority
from capbridge.cap.signature.sign import sign
from capbridge.hub.folder import issue_cog_certificate
from capbridge.hub.store import originators
from capbridge.server.context import KEYWATCH
from tests.samples import SENT, cap


def authority(bridge):
    return load_authority(*((bridge.folder / n).read_bytes() for n in ("ca-key.pem", "ca.pem")))


def crl(bridge, *signers, encoding=serialization.Encoding.PEM):
    ca = authority(bridge)
    draft = x509.CertificateRevocationListBuilder(
        ca.certificate.subject, SENT, SENT + timedelta(days=7)
    )
    for signer in signers:
        entry = x509.RevokedCertificateBuilder(signer.certificate.serial_number, SENT).build()
        draft = draft.add_revoked_certificate(entry)
    return draft.sign(ca.key, hashes.SHA256()).public_bytes(encoding)


async def test_a_warning_comes_30_days_ahead_and_a_new_key_needs_no_restart(bridge, caplog):
    bridge.advance(days=1095 - 31)
    assert (await bridge.get("/readyz"))["status"] == "ok"
    bridge.advance(days=1)
    await bridge.app[KEYWATCH].look()
    ready = await bridge.get("/readyz")
    assert (ready.status, ready["status"]) == (200, "degraded")
    assert 'the signer "capbridge" expires' in ready["certificates"][0] in caplog.text

    new = issue_certificate(authority(bridge), "renewed", now=bridge.now)
    (bridge.folder / "signer-key.pem").write_bytes(key_pem(new))
    await bridge.app[KEYWATCH].look()
    assert "earlier keys stay" in (await bridge.get("/readyz"))["certificates"][0]
    assert "CN=capbridge" in (await bridge.publish(cap(sent=bridge.now)))["signer"]
    (bridge.folder / "signer.pem").write_bytes(certificate_pem(new))
    await bridge.app[KEYWATCH].look()
    assert "CN=renewed" in (await bridge.publish(cap(identifier="B", sent=bridge.now)))["signer"]
    metrics = (await bridge.get("/metrics")).body.decode()
    assert 'name="renewed",role="signer"' in metrics and 'role="anchor"' in metrics
    assert 'name="capbridge",' not in metrics


async def test_a_signer_installed_early_takes_over_when_it_becomes_valid(bridge):
    new = issue_certificate(authority(bridge), "renewed", now=SENT + timedelta(days=5))
    (bridge.folder / "signer-key.pem").write_bytes(key_pem(new))
    (bridge.folder / "signer.pem").write_bytes(certificate_pem(new))
    await bridge.app[KEYWATCH].look()
    assert "earlier signer stays" in (await bridge.get("/readyz"))["certificates"][0]
    assert "CN=capbridge" in (await bridge.publish(cap()))["signer"]
    bridge.advance(days=5)
    await bridge.app[KEYWATCH].look()
    assert "CN=renewed" in (await bridge.publish(cap(identifier="B", sent=bridge.now)))["signer"]


@pytest.mark.parametrize("encoding", [serialization.Encoding.PEM, serialization.Encoding.DER])
async def test_a_revoked_certificate_is_refused_as_soon_as_the_list_has_it(bridge, encoding):
    signer = await bridge.cog("120082")
    (bridge.folder / "ca.crl").write_bytes(crl(bridge))
    await bridge.start("signing.crls = ['ca.crl']")
    await bridge.publish(sign(cap(), signer, now=SENT))
    (bridge.folder / "ca.crl").write_bytes(crl(bridge, signer, encoding=encoding))
    await bridge.app[KEYWATCH].look()
    answer = await bridge.post(sign(cap(identifier="B"), signer, now=SENT))
    assert answer.status == 422 and "revoked" in answer["detail"]
    assert "revoked" in bridge.hub.keyring.certificate_fault(signer.certificate, SENT)


async def test_only_a_cogs_own_certificate_is_its(bridge):
    signer, other = await bridge.cog("120082"), issue_cog_certificate(bridge.folder, "120082", SENT)
    assert (
        await bridge.hub.read(originators.originator_of_cog, signer.certificate)
    ).cog == "120082"
    assert await bridge.hub.read(originators.originator_of_cog, other.certificate) is None


async def test_a_channel_that_an_originator_may_not_use_is_left_out_loudly(bridge):
    token = await bridge.originator("web", channels=("PUBLIC",))
    answer = await bridge.publish(cap(), token)
    assert answer["channels"] == ["PUBLIC"] and answer.warns("may not use EAS")
    assert (await bridge.post(b"ZCZC", token, "/v1/eas")).status == 403
