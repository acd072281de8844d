import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    pkcs7,
    pkcs12,
)

from capbridge.cap.signature.authority import certificate_pem, key_pem
from capbridge.cap.signature.keys import MAX_FILE_BYTES, load_certificates, load_signer
from capbridge.errors import SigningError
from tests.cap.signature import pki
from tests.cap.signature.pki import authority, private_bytes, signer

KEY, CERT, ROOT = key_pem(signer()), certificate_pem(signer()), certificate_pem(authority())
DER = signer().certificate.public_bytes(Encoding.DER)
CHAIN = [authority().certificate, signer().certificate]
PASSWORD = "contraseña"


def locked(*form):
    return private_bytes(signer().key, *form, password=PASSWORD.encode())


def p12(protection):
    return pkcs12.serialize_key_and_certificates(
        b"a", signer().key, signer().certificate, CHAIN[:1], protection
    )


LOCKED_P12 = p12(BestAvailableEncryption(PASSWORD.encode()))
FORMS = {
    "two files": (KEY, CERT, None),
    "one file": (KEY + CERT, None, None),
    "chain first": (ROOT + CERT + KEY, None, None),
    "der": (private_bytes(signer().key, "DER"), DER, None),
    "pkcs1": (private_bytes(signer().key, "PEM", "TraditionalOpenSSL"), CERT, None),
    "pkcs7": (KEY, pkcs7.serialize_certificates(CHAIN, Encoding.PEM), None),
    "pkcs7 der": (KEY, pkcs7.serialize_certificates(CHAIN, Encoding.DER), None),
    "bare base64": (KEY, b"".join(CERT.splitlines(keepends=True)[1:-1]), None),
    "encrypted": (locked(), CERT, PASSWORD),
    "encrypted der": (locked("DER"), CERT, PASSWORD),
    "encrypted pkcs1": (locked("PEM", "TraditionalOpenSSL"), CERT, PASSWORD),
    "needless password": (KEY, CERT, PASSWORD),
    "pkcs12": (LOCKED_P12, None, PASSWORD),
    "open pkcs12": (p12(NoEncryption()), None, None),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_signer(form):
    loaded = load_signer(*FORMS[form])
    assert (key_pem(loaded), loaded.certificate) == (KEY, signer().certificate)


SAVED = {
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "indented": lambda text: text.replace("\n", " \n\n\t\xa0").encode(),
    "one line": lambda text: text.replace("\n", " ").encode(),
    "escaped": lambda text: text.replace("\n", "\\n").encode(),
    "with notes": lambda text: text.replace("-----B", "Bag Attributes: é\n-----B").encode("cp1252"),
}


@pytest.mark.parametrize("saved", SAVED)
def test_pem_as_people_save_it(saved):
    data = SAVED[saved]((ROOT + CERT + locked("PEM", "TraditionalOpenSSL")).decode())
    assert load_certificates(data) == CHAIN
    assert load_signer(data, password=PASSWORD).certificate == signer().certificate


def test_pkcs12_from_openssl(tmp_path):
    (tmp_path / "both.pem").write_bytes(KEY + CERT)
    made = pki.run(
        "openssl", "pkcs12", "-export", "-in", tmp_path / "both.pem", "-passout", "pass:x"
    )
    assert load_signer(made.stdout, password="x").certificate == signer().certificate


def test_of_a_renewed_certificate_the_later_is_taken():
    old, new = (pki.certify("leaf", days=(-1, days)) for days in (5, 50))
    data = key_pem(old) + certificate_pem(old) + certificate_pem(new)
    assert load_signer(data).expires == pki.NOW + 50 * pki.DAY


MISTAKES = {
    "does not belong": (KEY, ROOT),
    "give the certificate": (KEY,),
    "no private key, only: CERTIFICATE": (CERT, KEY),
    "holds no private key": (DER, KEY),
    "no certificate, only: PRIVATE KEY": (KEY, KEY),
    "give its password": (locked(), CERT),
    "key: the password is wrong": (locked(), CERT, "guess"),
    "needs a password": (LOCKED_P12,),
    "file: the password is wrong": (LOCKED_P12, None, "guess"),
    "given as the key": (KEY, LOCKED_P12),
    "line 1: the PRIVATE KEY block is cut off": (KEY[:500], CERT),
    "no BEGIN line": (KEY, CERT[40:] + ROOT),
    "not base64": (KEY, CERT.replace(b"MII", b"M*I", 1)),
    "line 3: the CERTIFICATE block is damaged": (KEY, b"\n\n" + CERT.replace(b"MII", b"AAA", 1)),
    "2 private keys": (KEY + key_pem(authority()), CERT),
    "not an RSA key": (private_bytes(ec.generate_private_key(ec.SECP256R1())), CERT),
    "digitalSignature": (key_pem(authority()), ROOT),
    "key file is empty": (b"\n", CERT),
    "not a private key": (b"hello", CERT),
    "no certificate in PEM": (KEY, b"hello"),
    "keytool": (b"\xfe\xed\xfe\xed\0\0\0\2",),
    "limit": (KEY, bytes(MAX_FILE_BYTES + 1)),
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_mistake_is_named(cause):
    with pytest.raises(SigningError, match=cause):
        load_signer(*MISTAKES[cause])
