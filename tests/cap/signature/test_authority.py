import pytest

from capbridge.cap.signature.authority import certificate_pem, issue_certificate
from capbridge.errors import SigningError
from tests.cap.signature import pki
from tests.cap.signature.pki import DAY, NOW, authority, signer


@pytest.mark.parametrize("name", ["Bahía, Inc.", "Example CA"])
def test_openssl_accepts_the_chain(name, tmp_path):
    (tmp_path / "ca.pem").write_bytes(certificate_pem(authority()))
    (tmp_path / "leaf.pem").write_bytes(
        certificate_pem(issue_certificate(authority(), name, now=NOW))
    )
    options = ["-x509_strict", "-attime", int(NOW.timestamp()), "-CAfile", "ca.pem"]
    result = pki.run("openssl", "verify", *options, "leaf.pem", cwd=tmp_path)
    assert result.returncode == 0, result.stderr


def test_a_certificate_is_rsa_2048_for_three_years_from_yesterday():
    assert signer().key.key_size == 2048
    assert signer().certificate.not_valid_before_utc == NOW - DAY
    assert signer().expires == NOW + 1095 * DAY


def test_a_certificate_does_not_outlive_its_authority():
    assert issue_certificate(authority(), "a", now=NOW, days=10**12).expires == authority().expires


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("", {}, "1 to 64"),
        ("é" * 33, {}, "1 to 64"),
        ("a\nb", {}, "printable"),
        ("a", {"days": 0}, "one day"),
        ("a", {"now": NOW + 9000 * DAY}, "expired"),
    ],
)
def test_what_cannot_be_issued(name, options, cause):
    with pytest.raises(SigningError, match=cause):
        issue_certificate(authority(), name, **{"now": NOW, **options})
