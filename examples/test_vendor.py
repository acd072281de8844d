"""A vendor's first tests. Put your own client in place of `post_cap` and `poll`."""

import base64
import hashlib
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import etree

import capbridge

SERVICE = "http://gov.fema.ipaws.services/IPAWS_CAPService/"
WSS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss"
ENVELOPE = f"""\
<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns:svc="{SERVICE}"
  xmlns:wsse="{WSS}-wssecurity-secext-1.0.xsd" xmlns:wsu="{WSS}-wssecurity-utility-1.0.xsd"
  xmlns:ds="http://www.w3.org/2000/09/xmldsig#">
 <s:Header>
  <wsse:Security s:mustUnderstand="1">
   <wsse:BinarySecurityToken wsu:Id="token" ValueType="{WSS}-x509-token-profile-1.0#X509v3"
     EncodingType="{WSS}-soap-message-security-1.0#Base64Binary"/>
   <ds:Signature>
    <ds:SignedInfo>
     <ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
     <ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
     <ds:Reference URI="#body">
      <ds:Transforms>
       <ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
      </ds:Transforms>
      <ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>
      <ds:DigestValue/>
     </ds:Reference>
    </ds:SignedInfo>
    <ds:SignatureValue/>
    <ds:KeyInfo>
     <wsse:SecurityTokenReference><wsse:Reference URI="#token"/></wsse:SecurityTokenReference>
    </ds:KeyInfo>
   </ds:Signature>
  </wsse:Security>
  <svc:CAPHeaderTypeDef>
   <svc:logonUser>tester</svc:logonUser><svc:logonCogId>{{cog}}</svc:logonCogId>
  </svc:CAPHeaderTypeDef>
 </s:Header>
 <s:Body wsu:Id="body"><svc:postCAPRequestTypeDef>{{alert}}</svc:postCAPRequestTypeDef></s:Body>
</s:Envelope>"""


def fetch(url, body=None, headers=()):
    request = Request(url, body, dict(headers))
    with build_opener(ProxyHandler({})).open(request, timeout=10) as response:
        return response.read()


def post_cap(url, cog, alert, now):
    """An originator: signs the alert, then the Body. Returns the codes of the status list."""
    signer = capbridge.load_signer(cog.key_file.read_bytes(), cog.certificate_file.read_bytes())
    signed = capbridge.sign(alert, signer, now=now).decode().partition("?>")[2]
    envelope = etree.fromstring(ENVELOPE.format(cog=cog.id, alert=signed))

    def canonical(name):
        return etree.tostring(envelope.find(f".//{{*}}{name}"), method="c14n", exclusive=True)

    def fill(name, value):
        envelope.find(f".//{{*}}{name}").text = base64.b64encode(value)

    fill("BinarySecurityToken", signer.certificate.public_bytes(serialization.Encoding.DER))
    fill("DigestValue", hashlib.sha256(canonical("Body")).digest())
    signature = signer.key.sign(canonical("SignedInfo"), padding.PKCS1v15(), hashes.SHA256())
    fill("SignatureValue", signature)
    headers = {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": f'"{SERVICE}postCAP"'}
    answer = etree.fromstring(fetch(url, etree.tostring(envelope), headers))
    return [int(value.text) for value in answer.findall(".//{*}subParameterValue")[1::4]]


def poll(feed_url, ca_file, now):
    """A device: returns the identifiers of the alerts on the feed whose signatures hold."""
    trust = capbridge.load_certificates(ca_file.read_bytes())
    feed = etree.fromstring(fetch(f"{feed_url}/feed"))
    alerts = [fetch(link.get("href")) for link in feed.findall("{*}entry/{*}link")]
    good = [xml for xml in alerts if capbridge.verify(xml, trust, at=now).status == "valid"]
    return [capbridge.read_alert(xml).identifier for xml in good]


def test_a_posted_alert_reaches_the_device(capbridge_server):
    server = capbridge_server
    alert = server.sample(event="RWT", locations=["002122"])
    assert 500 in post_cap(server.soap_url, server.cog, alert, server.now)  # EAS: Ack
    identifier = capbridge.read_alert(alert).identifier
    assert poll(server.feed_url, server.ca_file, server.now) == [identifier]
    assert [each.kind for each in server.received] == ["soap", "poll", "poll"]


def test_the_device_drops_what_is_damaged_or_over(capbridge_server):
    server = capbridge_server
    alert = server.publish(minutes=15)
    server.inject("wrong-digest", times=1)
    assert poll(server.feed_url, server.ca_file, server.now) == []
    assert poll(server.feed_url, server.ca_file, server.now) == [alert.identifier]
    server.advance(15 * 60)
    assert poll(server.feed_url, server.ca_file, server.now) == []


def test_the_originator_hears_of_an_outage(capbridge_server):
    server = capbridge_server
    server.inject("http-status", status=503)
    with pytest.raises(HTTPError, match="503"):
        post_cap(server.soap_url, server.cog, server.sample(), server.now)
