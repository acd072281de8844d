"""Drives the service with zeep, and prints the raw answers as JSON."""

import json
import sys

import xmlsec
import zeep
from lxml import etree
from zeep.wsse.signature import BinarySignature

SERVICE = "{http://gov.fema.ipaws.services/IPAWS_CAPService/}"


class SignOnly(BinarySignature):
    def verify(self, envelope):
        return envelope


class Courier(zeep.Plugin):
    """zeep would write the alert again with a prefix, which breaks its signature."""

    def __init__(self, alert):
        self.alert, self.answers = alert, []

    def egress(self, envelope, http_headers, operation, binding_options):
        for holder in envelope.iter(f"{SERVICE}postCAPRequestTypeDef"):
            holder.append(etree.parse(self.alert).getroot())
        return envelope, http_headers

    def ingress(self, envelope, http_headers, operation):
        self.answers.append(etree.tostring(envelope, encoding="unicode"))
        return envelope, http_headers


def main(wsdl, endpoint, cog, key, certificate, alert):
    methods = {
        "signature_method": xmlsec.Transform.RSA_SHA256,
        "digest_method": xmlsec.Transform.SHA256,
    }
    courier, transport = Courier(alert), zeep.Transport()
    transport.session.trust_env = False
    security = SignOnly(key, certificate, **methods)
    client = zeep.Client(wsdl, wsse=security, plugins=[courier], transport=transport)
    service = client.create_service(f"{SERVICE}CAPSoapHttp", endpoint)
    logon = {"_soapheaders": {"request_Header": {"logonUser": "zeep", "logonCogId": int(cog)}}}
    for operation in ("getAck", "getCOGProfile"):
        service.getRequest(requestAPI="REQUEST1", requestOperation=operation, **logon)
    service.postCAP(alert=zeep.xsd.SkipValue, **logon)
    which = {"parameterName": "identifier", "comparisonOp": "equalto", "parameterValue": ["EX-1"]}
    service.getMessage(requestOperation="getMessage", parameters=[which], **logon)
    print(json.dumps(courier.answers))


if __name__ == "__main__":
    main(*sys.argv[1:])
