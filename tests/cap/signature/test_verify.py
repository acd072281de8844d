import copy
import re
from base64 import b64decode, b64encode
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from capbridge.cap.document import CAP_1_2, XMLDSIG, parse_document
from capbridge.cap.signature.sign import sign
from capbridge.cap.signature.verify import verify
from tests import samples
from tests.cap.signature import pki
from tests.cap.signature.pki import NOW, changed, check, signature_of, signed, xmlsec1_signs

CAP = CAP_1_2.encode()
STYLE = b'<?xml-stylesheet href="a.xsl"?>\n'


def assert_invalid(data, cause):
    result = check(data)
    assert result.status == "invalid"
    assert cause in result.reason


def test_a_valid_signature_names_its_signer():
    result = check(signed())
    assert (result.status, result.signer, result.cog) == ("valid", "IPAWSOPEN120001", "120001")
    assert result.certificate == pki.signer().certificate
    assert check(parse_document(signed())) == result


def test_unsigned():
    result = check(samples.cap())
    assert (result.status, result.signer, result.certificate) == ("unsigned", None, None)


def test_nothing_is_trusted_by_default():
    assert verify(signed(), at=NOW).status == "untrusted"


def test_the_subject_name_in_the_message_is_not_believed():
    assert check(changed(signed(), b"CN=IPAWSOPEN120001", b"CN=IPAWSOPEN200032")).cog == "120001"


RESAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "utf-16-be": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16-be"),
    "latin-1": lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "blank lines": lambda text: f"\r\n\n  {text}\n\n".encode(),
    "no declaration": lambda text: text.partition("\n")[2].encode(),
    "comments": lambda text: (text.replace("Leave now", "Le<!--é-->ave now") + "<!---->").encode(),
}


@pytest.mark.parametrize("name", RESAVED)
def test_a_resaved_file_is_still_valid(name):
    assert check(RESAVED[name](signed().decode())) == check(signed())


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"c14n": pki.INCLUSIVE},
        {"c14n": "http://www.w3.org/2006/12/xml-c14n11"},
        {"transform": f'<Transform Algorithm="{pki.EXCLUSIVE}"/>'},
        {"transform": f'<Transform Algorithm="{pki.INCLUSIVE}#WithComments"/>'},
        {
            "transform": f'<Transform Algorithm="{pki.EXCLUSIVE}"><InclusiveNamespaces '
            f'xmlns="{pki.EXCLUSIVE}" PrefixList="u"/></Transform>'
        },
        {"method": f"{pki.MORE}rsa-sha512", "digest": f"{pki.MORE}sha384"},
        {"key_info": "<KeyValue/><X509Data><X509Certificate/></X509Data>"},
    ],
)
def test_we_accept_what_xmlsec1_signs(shape, tmp_path):
    source = changed(samples.cap(), b"<alert", b'<alert xmlns:u="urn:unused"')
    source = changed(source, b"<info>", b"<!-- a --><?note b?><info>")
    data = xmlsec1_signs(tmp_path, source, **shape)
    assert check(data).status == "valid"
    assert_invalid(changed(data, b"002122", b"002020"), "changed after it was signed")


def test_an_elliptic_curve_signer(tmp_path):
    by = pki.certify("leaf", pki.authority(), private=ec.generate_private_key(ec.SECP256R1()))
    assert check(xmlsec1_signs(tmp_path, by=by, method=f"{pki.MORE}ecdsa-sha256")).status == "valid"


@pytest.mark.parametrize("shape", [{"method": f"{XMLDSIG}rsa-sha1"}, {"digest": f"{XMLDSIG}sha1"}])
def test_sha1_is_untrusted_without_the_opt_in(shape, tmp_path):
    data = xmlsec1_signs(tmp_path, **shape)
    assert check(data).status == "untrusted"
    assert "--allow-sha1" in check(data).reason
    assert check(data, allow_sha1=True).status == "valid"
    assert_invalid(changed(data, b"EVI", b"EAN"), "changed")


def test_a_bare_key_proves_no_origin(tmp_path):
    result = check(xmlsec1_signs(tmp_path, key_info="<KeyValue/>"), pki.signer().certificate)
    assert (result.status, result.signer) == ("untrusted", None)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"Actual", b"Test", "changed"),
        (b"</Signature>", b"</Signature><info/>", "changed"),
        (b"<info>", b"<info><?hide me?>", "changed"),
        (b"<alert", b'<alert xmlns:u="urn:u"', "changed"),
        (b"<alert", STYLE + b"<alert", "processing instruction"),
        (b"<DigestValue>", b"<DigestValue>AAAA", "value does not match"),
        (b"<SignatureValue>", b"<SignatureValue>AAAA", "value does not match"),
        (b"<X509Certificate>", b"<X509Certificate>AAAA", "cannot be read"),
        (b"#rsa-sha256", b"#hmac-sha256", "not supported"),
        (b'URI=""', b'URI="missing.xml"', "whole alert"),
        (b' URI=""', b"", "no URI"),
        (b"</SignedInfo>", b"</SignedInfo><SignedInfo/>", "2 <SignedInfo>"),
        (b"</KeyInfo>", b'</KeyInfo><Object><c:info xmlns:c="%s"/></Object>' % CAP, "not signed"),
        (b"</KeyInfo>", b'<alert xmlns=""/></KeyInfo>', "not signed"),
    ],
)
def test_a_change_after_signing_is_invalid(old, new, cause):
    assert_invalid(changed(signed(), old, new), cause)


def test_indenting_is_invalid_and_named(tmp_path):
    root = etree.fromstring(sign(samples.alert(), pki.signer(), now=NOW))
    data = etree.tostring(root, pretty_print=True)
    assert_invalid(data, "indented")
    assert not pki.xmlsec1_accepts(tmp_path, data)


def test_instructions_that_were_signed_are_part_of_the_digest(tmp_path):
    source = changed(samples.cap(), b"<alert", STYLE + b"<?b?><alert") + b"<?c d ?>"
    data = xmlsec1_signs(tmp_path, source)
    assert check(data).status == "valid"
    assert_invalid(changed(data, b"a.xsl", b"b.xsl"), "changed")


def test_another_certificate_put_in_is_invalid():
    other = signature_of(sign(samples.cap(), pki.certify("leaf", pki.authority()), now=NOW))
    data = signed().partition(b"<KeyInfo>")[0] + other[other.index(b"<KeyInfo>") :] + b"</alert>"
    assert_invalid(data, "another key")


def test_a_sound_signature_over_one_element_is_invalid(tmp_path):
    source = changed(samples.cap(), b"<info>", b'<info Id="part">')
    data = xmlsec1_signs(tmp_path, source, uri="#part", options=["--id-attr:Id", "info"])
    assert_invalid(data, "whole alert")
    assert_invalid(changed(data, b"<alert", b'<alert id="part"'), "changed")


def test_a_reference_to_the_alert_by_id_covers_it(tmp_path):
    source = changed(samples.cap(), b"<alert", b'<alert Id="all"')
    data = xmlsec1_signs(tmp_path, source, uri="#all", options=["--id-attr:Id", "alert"])
    assert check(data).status == "valid"


def test_a_sound_signature_that_filters_by_xpath_is_invalid(tmp_path):
    transform = (
        '<Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116">'
        "<XPath>not(ancestor-or-self::*[local-name()='status'])</XPath></Transform>"
    )
    data = changed(xmlsec1_signs(tmp_path, transform=transform), b"Actual", b"Test")
    assert pki.xmlsec1_accepts(tmp_path, data)
    assert_invalid(data, "transforms")


def test_a_signed_alert_wrapped_in_another_is_invalid():
    inner = pki.element(signed())
    assert_invalid(changed(samples.cap(), b"</alert>", inner + b"</alert>"), "not a child")
    signature = signature_of(signed())
    moved = changed(signature, b"</Signature>", b"<Object>%s</Object></Signature>")
    moved %= changed(inner, signature, b"")
    assert_invalid(changed(samples.cap(), b"</alert>", moved + b"</alert>"), "not signed")


def test_a_signature_moved_into_info_is_invalid():
    signature = signature_of(signed())
    data = changed(changed(signed(), signature, b""), b"</info>", signature + b"</info>")
    assert_invalid(data, "not a child")


def test_of_two_sibling_signatures_one_trusted_is_enough_and_one_broken_is_fatal():
    stranger = pki.certify("leaf")
    theirs = signature_of(sign(samples.cap(), stranger, now=NOW))
    ours = sign(samples.cap(), pki.signer(), now=NOW)
    both = changed(ours, b"<Signature", theirs + b"<Signature")
    assert (check(both).status, check(both).signer) == ("valid", "IPAWSOPEN120001")
    assert check(both, stranger.certificate).signer == "leaf"
    assert_invalid(changed(both, b"<DigestValue>", b"<DigestValue>AAAA"), "signature 1 of 2")


def test_signatures_added_one_over_another(tmp_path):
    signers = [pki.certify(name) for name in ("root", "issuing", "leaf")]
    data = None
    for by in signers:
        data = xmlsec1_signs(tmp_path, data, by=by)
    assert [check(data, by.certificate).status for by in signers] == ["valid"] * 3


def test_past_a_limit_is_invalid():
    signature = signature_of(signed())
    assert check(changed(signed(), signature, signature * 4)).status == "valid"
    assert_invalid(changed(signed(), signature, signature * 5), "limit")
    leaf = re.search(rb"<X509Certificate>.*</X509Certificate>", signature)[0]
    assert check(changed(signed(), leaf, leaf * 8)).status == "valid"
    assert_invalid(changed(signed(), leaf, leaf * 9), "limit")
    declarations = b" ".join(b'xmlns:n%d="urn:n"' % n for n in range(50))
    assert_invalid(changed(signed(), b"<KeyInfo", b"<KeyInfo " + declarations), "limit")
    assert_invalid(
        changed(signed(), b"<KeyInfo", b'<KeyInfo xmlns:n="u:%s"' % (b"n" * 300)), "limit"
    )


DAMAGE = {
    "removed": lambda e: e.getparent().remove(e),
    "emptied": lambda e: e.clear(),
    "no text": lambda e: setattr(e, "text", None),
    "odd text": lambda e: setattr(e, "text", "é="),
    "zero": lambda e: setattr(e, "text", "AA=="),
    "doubled": lambda e: e.addnext(copy.deepcopy(e)),
    "odd attributes": lambda e: e.attrib.update(dict.fromkeys(e.attrib, "?")),
    "relative namespace": lambda e: etree.SubElement(e, "{here}X"),
}


@pytest.mark.parametrize("key_info", ["<KeyValue/>", "<X509Data><X509Certificate/></X509Data>"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_to_any_part_of_a_signature_gives_a_verdict(damage, key_info, tmp_path):
    data = xmlsec1_signs(tmp_path, key_info=key_info)
    data = changed(data, b"EVI", b"EAN")
    for index in range(1, len(list(etree.fromstring(data)[-1].iter()))):
        root = etree.fromstring(data)
        DAMAGE[damage](list(root[-1].iter())[index])
        assert check(etree.tostring(root)).status == "invalid"


@pytest.mark.filterwarnings("ignore")
@given(st.data())
def test_a_damaged_certificate_is_never_valid(data):
    text = re.search(rb"<X509Certificate>(.*)</X509Certificate>", signed())[1]
    der = bytearray(b64decode(text))
    der[data.draw(st.integers(0, 550))] ^= data.draw(st.integers(1, 255))
    assert check(changed(signed(), text, b64encode(der))).status in ("invalid", "untrusted")


def test_threads_do_not_share_verdicts():
    inputs = [signed(), changed(signed(), b"EVI", b"EAN")] * 50
    with ThreadPoolExecutor(8) as pool:
        assert [each.status for each in pool.map(check, inputs)] == ["valid", "invalid"] * 50
