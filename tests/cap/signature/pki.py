"""Certificates of any shape, and xmlsec1 as an outside signer and judge."""

import subprocess
from datetime import timedelta
from functools import cache

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from capbridge.cap.document import XMLDSIG, alert_element, parse_document
from capbridge.cap.signature.authority import certificate_pem, create_authority, issue_certificate
from capbridge.cap.signature.keys import Signer
from capbridge.cap.signature.sign import sign
from capbridge.cap.signature.verify import verify
from tests import samples
from tests.support import program

NOW = samples.SENT
DAY = timedelta(days=1)
ENVELOPED = f"{XMLDSIG}enveloped-signature"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
MORE = "http://www.w3.org/2001/04/xmldsig-more#"


@cache
def authority():
    return create_authority("Example CA", now=NOW)


@cache
def signer():
    return issue_certificate(authority(), "IPAWSOPEN120001", now=NOW)


@cache
def signed():
    return sign(samples.cap(description="Aléjese de Lowell Point."), signer(), now=NOW)


def check(data, *trust, at=NOW, **options):
    return verify(data, trust or [authority().certificate], at=at, **options)


def changed(data, old, new):
    assert old in data
    return data.replace(old, new, 1)


def element(data):
    return alert_element(parse_document(data))


def signature_of(data):
    return data[data.index(b"<Signature") : data.rindex(b"</alert>")]


@cache
def key(name, bits=2048):
    return rsa.generate_private_key(65537, bits)


def usage(*allowed):
    names = """digital_signature content_commitment key_encipherment data_encipherment
        key_agreement key_cert_sign crl_sign encipher_only decipher_only""".split()  # noqa: SIM905
    return x509.KeyUsage(**{name: name in allowed for name in names})


def ca(path_length=None):
    return x509.BasicConstraints(True, path_length)


def certify(name, issuer=None, *extensions, days=(-1, 100), private=None):
    """Self-signed without an issuer. Extensions are critical. The key depends on the name."""
    private = private or key(name)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    draft = x509.CertificateBuilder(
        issuer_name=issuer.certificate.subject if issuer else subject,
        subject_name=subject,
        public_key=private.public_key(),
        serial_number=x509.random_serial_number(),
    )
    draft = draft.not_valid_before(NOW + days[0] * DAY).not_valid_after(NOW + days[1] * DAY)
    for extension in extensions:
        draft = draft.add_extension(extension, critical=True)
    return Signer(private, draft.sign(issuer.key if issuer else private, hashes.SHA256()))


def run(name, *arguments, **options):
    return subprocess.run(
        [program(name), *map(str, arguments)], capture_output=True, timeout=30, **options
    )


def xmlsec1_accepts(folder, data, anchor=None):
    (folder / "ca.pem").write_bytes(certificate_pem(anchor or authority()))
    (folder / "judged.xml").write_bytes(data)
    options = ["--trusted-pem", "ca.pem", "--verification-gmt-time", "2026-03-05 00:00:00"]
    uris = ["--enabled-reference-uris", "empty"]
    return run("xmlsec1", "--verify", *options, *uris, "judged.xml", cwd=folder).returncode == 0


def template(
    *,
    uri="",
    transform="",
    c14n=EXCLUSIVE,
    method=f"{MORE}rsa-sha256",
    digest="http://www.w3.org/2001/04/xmlenc#sha256",
    key_info="<X509Data><X509Certificate/></X509Data>",
):
    return (
        f'<Signature xmlns="{XMLDSIG}"><SignedInfo><CanonicalizationMethod Algorithm="{c14n}"/>'
        f'<SignatureMethod Algorithm="{method}"/><Reference URI="{uri}"><Transforms>'
        f'<Transform Algorithm="{ENVELOPED}"/>{transform}</Transforms>'
        f'<DigestMethod Algorithm="{digest}"/><DigestValue/></Reference></SignedInfo>'
        f"<SignatureValue/><KeyInfo>{key_info}</KeyInfo></Signature>"
    ).encode()


def xmlsec1_signs(folder, data=None, *, by=None, options=(), **shape):
    """Adds a signature as the last child of the alert."""
    by = by or signer()
    head, end, tail = (data or samples.cap()).rpartition(b"</alert>")
    (folder / "in.xml").write_bytes(head + template(**shape) + end + tail)
    (folder / "cert.pem").write_bytes(certificate_pem(by))
    (folder / "key.pem").write_bytes(private_bytes(by.key))
    last = ["--node-xpath", "(//*[local-name()='Signature'])[last()]"]
    keys = ["--privkey-pem", "key.pem,cert.pem"]
    result = run("xmlsec1", "--sign", *keys, *last, *options, "in.xml", cwd=folder)
    assert result.returncode == 0, result.stderr
    return result.stdout


def private_bytes(private, encoding="PEM", form="PKCS8", password=None):
    return private.private_bytes(
        getattr(serialization.Encoding, encoding),
        getattr(serialization.PrivateFormat, form),
        serialization.BestAvailableEncryption(password)
        if password
        else serialization.NoEncryption(),
    )


def feed(*alerts, declare=b""):
    return (
        b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>'
        b'<ns1:alerts xmlns:ns1="http://gov.fema.ipaws.services/feed" %s>%s</ns1:alerts>'
    ) % (declare, b"".join(alerts))


def soap(*alerts, header=b""):
    return (
        b'<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" '
        b'xmlns:cap="urn:oasis:names:tc:emergency:cap:1.2"><s:Header>%s</s:Header><s:Body>'
        b'<messageResponseTypeDef xmlns="http://gov.fema.ipaws.services/IPAWS_CAPService/">\n'
        b"%s</messageResponseTypeDef></s:Body></s:Envelope>"
    ) % (header, b"\n".join(alerts))
