from base64 import b64encode
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from capbridge.cap.signature.keys import load_certificates, load_signer
from capbridge.cap.signature.sign import sign
from tests import samples
from tests.cap.signature import pki
from tests.cap.signature.pki import DAY, NOW, ca, certify, changed, check, usage


def carrying(leaf, *others):
    """An alert signed by `leaf`, with the other certificates ahead of its own."""
    extra = b"".join(
        b"<X509Certificate>%s</X509Certificate>"
        % b64encode(each.certificate.public_bytes(Encoding.DER))
        for each in others
    )
    data = sign(samples.cap(), leaf, now=NOW)
    return changed(data, b"<X509Certificate>", extra + b"<X509Certificate>")


def family(root=None, issuing=None, **dates):
    top = certify("root", None, *(root or [ca()]), days=dates.get("root_days", (-1, 100)))
    middle = certify("issuing", top, *(issuing or [ca(0)]), days=dates.get("days", (-1, 100)))
    return top, middle, certify("leaf", middle)


def names(permitted=None, excluded=None):
    def subtree(name):
        return name and [x509.DirectoryName(x509.Name.from_rfc4514_string(name))]

    return x509.NameConstraints(subtree(permitted), subtree(excluded))


def test_the_anchor_may_be_the_root_the_issuing_ca_or_the_leaf():
    root, issuing, leaf = family()
    assert check(carrying(leaf, issuing), root.certificate).status == "valid"
    assert check(carrying(leaf), issuing.certificate).status == "valid"
    assert check(carrying(leaf), leaf.certificate).status == "valid"
    assert check(carrying(leaf), root.certificate).status == "untrusted"


def test_a_root_in_the_message_is_no_anchor():
    root, issuing, leaf = family()
    assert check(carrying(leaf, root, issuing)).status == "untrusted"


def test_an_issuer_with_the_anchors_name_is_not_the_anchor():
    result = check(carrying(certify("leaf", certify("root", None, ca(), private=pki.key("other")))),
                   family()[0].certificate)  # fmt: skip
    assert result.status == "untrusted"
    assert "not signed by the key" in result.reason


@pytest.mark.parametrize(
    ("flaw", "cause"),
    [
        ({"issuing": [x509.BasicConstraints(False, None)]}, "not a CA"),
        ({"issuing": [usage("key_cert_sign")]}, "not a CA"),
        ({"root": [x509.BasicConstraints(False, None)]}, "not a CA"),
        ({"issuing": [ca(), usage("digital_signature")]}, "keyCertSign"),
        ({"root": [ca(0)]}, "allows 0 CAs"),
        ({"issuing": [ca(), x509.PolicyConstraints(0, None)]}, "critical extension"),
        ({"issuing": [ca(), names(permitted="O=Elsewhere")]}, "outside the names"),
        ({"root": [ca(), names(excluded="CN=LEAF")]}, "outside the names"),
    ],
)
def test_an_issuer_that_may_not_issue(flaw, cause):
    root, issuing, leaf = family(**flaw)
    result = check(carrying(leaf, issuing), root.certificate)
    assert result.status == "untrusted"
    assert cause in result.reason


def test_a_name_within_the_constraints():
    root, issuing, leaf = family(issuing=[ca(), names("CN=leaf", "CN=other")])
    assert check(carrying(leaf, issuing), root.certificate).status == "valid"


def test_a_leaf_that_may_not_sign(tmp_path):
    for leaf, cause in [
        (certify("leaf", pki.authority(), usage("key_encipherment")), "digitalSignature"),
        (certify("leaf", pki.authority(), private=pki.key("weak", 1024)), "1024 bits"),
    ]:
        result = check(pki.xmlsec1_signs(tmp_path, by=leaf))
        assert result.status == "untrusted"
        assert cause in result.reason


def test_the_leafs_dates_to_the_second():
    second, end = timedelta(seconds=1), pki.signer().expires
    moments = [NOW - DAY - second, NOW - DAY, end, end + second]
    statuses = [check(pki.signed(), at=at).status for at in moments]
    assert statuses == ["expired", "valid", "valid", "expired"]


@pytest.mark.parametrize(("lapsed", "name"), [("days", "issuing"), ("root_days", "root")])
def test_an_expired_ca(lapsed, name):
    root, issuing, leaf = family(**{lapsed: (-9, -2)})
    result = check(carrying(leaf, issuing), root.certificate)
    assert result.status == "expired"
    assert f'"{name}" expired' in result.reason


def test_a_renewed_ca_is_preferred_to_its_expired_self():
    _, old, leaf = family(days=(-9, -2))
    assert check(carrying(leaf), old.certificate, family()[1].certificate).status == "valid"


def test_an_expired_stranger_is_untrusted_and_an_expired_forgery_invalid():
    late = NOW + 2000 * DAY
    assert check(carrying(certify("leaf")), at=late).status == "untrusted"
    assert check(changed(pki.signed(), b"EVI", b"EAN"), at=late).status == "invalid"


@pytest.mark.parametrize(
    ("name", "cog"), [("IPAWSOPEN_200032", "200032"), ("IPAWSOPEN2000321", None)]
)
def test_the_cog_is_the_whole_number(name, cog):
    assert check(carrying(certify(name, private=pki.key("leaf")))).cog == cog


@pytest.mark.parametrize(("digest", "status"), [("-sha256", "valid"), ("-sha1", "untrusted")])
def test_a_ca_made_by_hand_with_openssl(digest, status, tmp_path):
    for name in ("root", "leaf"):
        (tmp_path / f"{name}.key").write_bytes(pki.private_bytes(pki.key(name)))
    for command in (
        "req -x509 -key root.key -subj /CN=root -out root.pem",
        "req -new -key leaf.key -subj /CN=leaf -out leaf.csr",
        f"x509 -req {digest} -in leaf.csr -CA root.pem -CAkey root.key -set_serial 2 -out leaf.pem",
    ):
        assert pki.run("openssl", *command.split(), cwd=tmp_path).returncode == 0
    now = datetime.now(UTC)  # openssl dates them by the clock
    leaf = load_signer((tmp_path / "leaf.key").read_bytes(), (tmp_path / "leaf.pem").read_bytes())
    roots = load_certificates((tmp_path / "root.pem").read_bytes())
    assert check(sign(samples.cap(), leaf, now=now), *roots, at=now).status == status
