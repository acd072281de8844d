"""Real signatures. The expected values are xmlsec1's, in signatures.tsv."""

import csv
from collections import Counter
from datetime import datetime

import pytest

from capbridge.cap.document import parse_document, parse_xml
from capbridge.cap.signature.certificates import name_of
from capbridge.cap.signature.integrity import check_signatures
from capbridge.cap.signature.keys import load_certificates
from capbridge.cap.signature.lift import lift_alerts
from capbridge.cap.signature.verify import verify
from tests.cap.signature.pki import changed, element, feed, soap
from tests.support import corpus, corpus_files


def anchors(name="igc-issuing-cas.pem"):
    return load_certificates(corpus(f"ipaws/ca/{name}").read_bytes())


def when_sent(data, trust, **options):
    document = parse_document(data)
    return verify(document, trust, at=datetime.fromisoformat(document.alert.get("sent")), **options)


def signatures(data):
    return check_signatures(parse_xml(parse_document(data).utf8, verbatim=True))


def real(name):
    return corpus(f"ipaws/signed/{name}.xml").read_bytes()


@pytest.mark.filterwarnings("ignore:DSA is deprecated")
@pytest.mark.parametrize("path", corpus_files("ipaws/signed/*.xml"))
def test_every_signature_gets_the_verdict_of_its_row(path):
    with corpus("ipaws/signatures.tsv").open(encoding="utf-8") as table:
        rows = [r for r in csv.DictReader(table, delimiter="\t") if r["file"].endswith(path.name)]
    data = path.read_bytes()
    assert rows
    for row, found in zip(rows, signatures(data), strict=True):
        names = [name_of(each.subject) for each in found.certificates]
        assert (names or ["-"])[0] == row["signer_cn"]
        steps = row["xmlsec1_intact_after"]
        if steps in ("none found", "strip-blank-text"):
            assert ("changed" if steps == "none found" else "indented") in found.fault
            assert when_sent(data, found.certificates, allow_sha1=True).status == "invalid"
            continue
        assert found.fault is None
        assert found.sha1 == ("sha1" in row["signature_algorithm"] + row["digest"])
        chains = row["signxml_chain_to_igc_issuing_cas_at_sent"] == "yes"
        status = when_sent(data, anchors(), allow_sha1=True).status
        assert status == ("valid" if chains else "untrusted")


@pytest.mark.parametrize("wrap", [None, feed, soap])
def test_29_ipaws_alerts_are_intact_and_27_chain(wrap):
    alerts = [path.read_bytes() for path in sorted(corpus("ipaws/signed").glob("ipaws-*.xml"))]
    if wrap:
        alerts = lift_alerts(wrap(*map(element, alerts)))
    trust = anchors()
    statuses = Counter(when_sent(data, trust).status for data in alerts)
    assert statuses == {"valid": 27, "untrusted": 2}


@pytest.mark.parametrize("path", corpus_files("ipaws/signed/ipaws-*.xml"))
def test_the_cog_is_read_and_a_changed_status_is_caught(path):
    data = path.read_bytes()
    assert when_sent(data, anchors()).cog == path.stem.split("-")[4]
    assert when_sent(changed(data, b"</status>", b" </status>"), anchors()).status == "invalid"


@pytest.mark.parametrize(
    "name", ["feeds/recent.model-labelled.xml", "soap/postcap-request.zeep.xml"]
)
def test_alerts_in_the_corpus_wrappers_are_valid(name):
    data = corpus(f"ipaws/{name}").read_bytes()
    statuses = [when_sent(alert, anchors()).status for alert in lift_alerts(data)]
    assert statuses == ["valid"] * data.count(b"</alert>") != []


@pytest.mark.parametrize("name", ["naad-2013-01-24-snowfall", "naad-2019-07-12-weather"])
def test_either_of_canadas_signers_can_be_the_trusted_one(name):
    data = real(name)
    for found, signer in zip(signatures(data), ["dss1.pelmorex.com", "meteo.gc.ca"], strict=True):
        # Not at `sent`: in July 2019 meteo.gc.ca signed with a certificate that had expired.
        leaf = found.certificates[0]
        result = verify(data, [leaf], at=leaf.not_valid_after_utc, allow_sha1=True)
        assert (result.status, result.signer, result.cog) == ("valid", signer, None)


def test_an_old_alert_is_expired_today():
    today = datetime.fromisoformat("2026-08-01T00:00:00Z")
    assert verify(real("ipaws-2018-04-16-200032-nws"), anchors(), at=today).status == "expired"


def test_the_root_alone_is_not_enough_since_alerts_carry_no_chain():
    root = anchors("igc-root-cross-certificate.pem")
    result = when_sent(real("ipaws-2026-07-29-200097-rmt"), root)
    assert result.status == "untrusted"
    assert "IGC Device CA" in result.reason
