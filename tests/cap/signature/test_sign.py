import re
from base64 import b64encode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from capbridge.cap.document import CAP_1_2, parse_document
from capbridge.cap.model import Resource
from capbridge.cap.signature.engine import exclusive_form
from capbridge.cap.signature.lift import lift_alerts
from capbridge.cap.signature.sign import sign
from capbridge.cap.xml import read_alert
from capbridge.errors import CapError, SigningError
from tests import samples
from tests.cap.signature import pki
from tests.cap.signature.pki import DAY, NOW, changed, check, signer
from tests.support import corpus

XSI = b'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
PLAIN = samples.cap(description="Aléjese <ya> & “pronto”\r\n 🌊")
SOURCES = {
    "plain": PLAIN,
    "prefixed": re.sub(rb"<(/?)(?=\w)", rb"<\1c:", PLAIN).replace(b"xmlns=", b"xmlns:c="),
    "unused namespace": changed(PLAIN, b"<alert", b"<alert " + XSI),
    "schema location": changed(PLAIN, b"<alert", b'<alert %s xsi:schemaLocation="a b"' % XSI),
    "attribute below": changed(
        changed(PLAIN, b"<alert", b"<alert " + XSI), b"<info", b'<info xsi:schemaLocation="a b"'
    ),
    "stylesheet": changed(PLAIN, b"<alert", b'<?xml-stylesheet href="a.xsl"?><alert'),
    "comment": changed(PLAIN, b"Leave now", "Leave<!-- é --> now".encode()),
    "cdata": changed(PLAIN, b"Leave now", b"<![CDATA[Leave now]]>"),
    "utf-16": PLAIN.decode().replace("UTF-8", "UTF-16").replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("name", SOURCES)
def test_xmlsec1_accepts_it_and_the_content_is_kept(name, tmp_path):
    data = sign(SOURCES[name], signer(), now=NOW)
    assert read_alert(data) == read_alert(PLAIN)
    assert b'\n<alert xmlns="%s"' % CAP_1_2.encode() in data
    assert not re.search(rb"</\w+:|xml-stylesheet", data)
    assert pki.xmlsec1_accepts(tmp_path, data)


@pytest.mark.parametrize("name", SOURCES)
def test_it_survives_a_feed_however_the_reader_lifts_it(name):
    wrapper = pki.feed(pki.element(sign(SOURCES[name], signer(), now=NOW)))
    assert check(*lift_alerts(wrapper)).status == "valid"
    assert check(exclusive_form(etree.fromstring(wrapper)[0])).status == "valid"


def test_xmlsec1_refuses_a_changed_alert_and_another_authority(tmp_path):
    assert not pki.xmlsec1_accepts(tmp_path, changed(pki.signed(), b"EVI", b"EAN"))
    assert not pki.xmlsec1_accepts(tmp_path, pki.signed(), pki.certify("root", None, pki.ca()))


def test_the_shape_is_that_of_a_real_ipaws_signature():
    def shape(data):
        signature = etree.fromstring(data)[-1]
        return [(e.prefix, e.tag, dict(e.attrib), e.tail) for e in signature.iter()]

    real = corpus("ipaws/signed/ipaws-2026-07-29-200097-rmt.xml").read_bytes()
    assert shape(pki.signed()) == shape(real)


def test_bytes_document_and_model_are_all_taken():
    assert sign(parse_document(PLAIN), signer(), now=NOW) == sign(PLAIN, signer(), now=NOW)
    assert read_alert(sign(samples.alert(), signer(), now=NOW)) == samples.alert()


def test_cap_1_1_comes_out_as_1_2():
    old = changed(samples.cap(), b"cap:1.2", b"cap:1.1")
    data = sign(old, signer(), now=NOW)
    assert parse_document(data).version == "1.2"
    assert read_alert(data) == read_alert(old)


def test_an_element_in_no_namespace_does_not_become_cap():
    source = changed(SOURCES["prefixed"], b"<c:scope>", b"<note>x</note><c:scope>")
    assert etree.fromstring(sign(source, signer(), now=NOW)).findtext("note") == "x"


def test_embedded_audio_past_libxml2s_10_mb_cap():
    audio = b64encode(bytes(8_000_000)).decode()
    resource = Resource(resource_desc="Audio", mime_type="audio/x-wav", deref_uri=audio)
    assert check(sign(samples.alert(resources=(resource,)), signer(), now=NOW)).status == "valid"


@settings(max_examples=30)
@given(st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn"]) | st.sampled_from("\r\n\t")))
def test_any_text_is_kept(text):
    alert = samples.alert(description=text)
    assert read_alert(sign(alert, signer(), now=NOW)) == alert


@pytest.mark.parametrize(
    ("days", "cause"), [(1096, "expired on 2029-03-03"), (-2, "not valid until")]
)
def test_a_certificate_out_of_date_is_refused(days, cause):
    with pytest.raises(SigningError, match=cause):
        sign(PLAIN, signer(), now=NOW + days * DAY)


def test_a_signed_alert_is_never_signed_again():
    with pytest.raises(SigningError, match="already signed"):
        sign(pki.signed(), signer(), now=NOW)


def test_the_authority_itself_does_not_sign_alerts():
    with pytest.raises(SigningError, match="digitalSignature"):
        sign(PLAIN, pki.authority(), now=NOW)


def test_what_is_not_cap_is_refused():
    with pytest.raises(CapError):
        sign(b"<html/>", signer(), now=NOW)


def test_a_namespace_with_no_canonical_form_is_refused():
    with pytest.raises(SigningError, match="absolute URI"):
        sign(changed(PLAIN, b"<scope>", b'<x xmlns="here"/><scope>'), signer(), now=NOW)
