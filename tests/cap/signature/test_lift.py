import re

import pytest

from capbridge.cap.document import CAP_1_2, XMLDSIG
from capbridge.cap.signature.lift import MAX_ALERTS, lift_alerts
from capbridge.cap.xml import read_alert
from capbridge.errors import CapError, LimitError
from tests import samples
from tests.cap.signature import pki
from tests.cap.signature.pki import changed, check, element, feed, signed, soap

DEFAULT = b' xmlns="%s"' % CAP_1_2.encode()


def test_a_bare_alert_is_returned_as_it_came():
    data = signed().decode().replace("UTF-8", "UTF-16").encode("utf-16")
    assert lift_alerts(data) == [data]


@pytest.mark.parametrize("wrap", [feed, soap])
def test_own_bytes_in_order_whether_sound_broken_unsigned_or_not_cap(wrap):
    good = element(signed())
    alerts = [good, changed(good, b"EVI", b"EAN"), element(samples.cap()), b'<alert xmlns="u:x"/>']
    assert lift_alerts(wrap(*alerts)) == alerts
    assert lift_alerts(wrap()) == []


def test_markup_that_only_looks_like_an_alerts_edge():
    odd = b"<note a='/>' b=\">\"><![CDATA[</alert>]]><!-- </alert> --><?p </alert>?></note>"
    alert = changed(element(samples.cap()), b"</alert>", odd + b"<br/></alert >")
    assert lift_alerts(feed(b"<!-- <alert> -->", alert, b"tail", alert)) == [alert, alert]


def test_a_resaved_wrapper():
    text = feed(element(signed())).decode().replace("UTF-8", "UTF-16").replace("\n", "\r\n")
    assert check(*lift_alerts(f"\r\n{text}".encode("utf-16"))).status == "valid"


def test_an_unused_declaration_that_was_signed_is_kept(tmp_path):
    data = pki.xmlsec1_signs(tmp_path, changed(samples.cap(), b"<alert", b'<alert xmlns:u="u:u"'))
    assert check(*lift_alerts(feed(element(data)))).status == "valid"


def test_a_declaration_that_a_toolkit_added_is_dropped():
    alert = changed(element(signed()), b"<alert", b'<alert xmlns:u="u:u"')
    assert check(alert).status == "invalid"
    assert check(*lift_alerts(soap(alert))).status == "valid"


def test_a_default_namespace_that_moved_to_the_wrapper():
    wrapper = feed(changed(element(signed()), DEFAULT, b""), declare=DEFAULT)
    assert check(*lift_alerts(wrapper)).status == "valid"


def test_a_prefix_that_the_wrapper_declares():
    alert = re.sub(rb"<(/?)", rb"<\1cap:", changed(element(samples.cap()), DEFAULT, b""))
    assert read_alert(*lift_alerts(soap(alert))) == samples.alert()


def test_an_alert_signed_with_the_wrappers_declarations(tmp_path):
    inherited = b' xmlns:ns1="http://gov.fema.ipaws.services/feed"'
    data = pki.xmlsec1_signs(tmp_path, changed(samples.cap(), b"<alert", b"<alert" + inherited))
    assert check(*lift_alerts(feed(changed(element(data), inherited, b"")))).status == "valid"


def test_only_the_soap_body_counts():
    body = element(samples.cap())
    header = element(signed()) + b'<Signature xmlns="%s"/>' % XMLDSIG.encode()
    assert lift_alerts(soap(body, header=header)) == [body]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"<html><body>Sign in</body></html>", "<html> is not a CAP alert"),
        (changed(soap(), b"<s:Body>", b"<s:Body><s:Fault><a>No entry</a></s:Fault>"), "No entry"),
        (changed(soap(), b"<s:Body>", b"<s:Body/><s:Body>"), "2 <Body>"),
        (feed(b"<alert>"), "not well-formed"),
        (b"<!DOCTYPE a><a/>", "DTD"),
    ],
    ids=["page", "fault", "two bodies", "cut off", "dtd"],
)
def test_what_is_no_wrapper_is_not_taken_for_an_empty_one(data, cause):
    with pytest.raises(CapError, match=cause):
        lift_alerts(data)


def test_the_limit_on_alerts():
    assert len(lift_alerts(feed(b"<alert/>" * MAX_ALERTS))) == MAX_ALERTS
    with pytest.raises(LimitError):
        lift_alerts(feed(b"<alert/>" * (MAX_ALERTS + 1)))
