import csv
import re
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.cap.document import parse_document
from capbridge.cap.model import MsgType, Pair, Scope, Status
from capbridge.eas.to_eas import to_eas
from capbridge.errors import HeaderError
from tests.samples import HEADER, SENT, alert, area, cap, info
from tests.support import corpus, corpus_files

EARLIER = alert(identifier="EX-0").identity


def without(name, xml=None):
    return re.sub(rf"<{name}>.*?</{name}>".encode(), b"", xml or cap(), flags=re.DOTALL)


def changed(old, new):
    assert old.encode() in cap()
    return cap().replace(old.encode(), new.encode())


def warned(translation, *words):
    return any(all(word in warning for word in words) for warning in translation.warnings)


@pytest.mark.parametrize("source", [cap(), parse_document(cap()), alert()], ids=type)
def test_an_alert_is_accepted(source):
    eas = to_eas(source)
    assert (eas.result, eas.airs, eas.reason, eas.warnings) == ("accepted", True, None, ())
    assert (str(eas.header), eas.expires) == (HEADER, SENT + timedelta(hours=1))


@pytest.mark.parametrize("name", ["5.1-hmw", "5.2-rmt", "5.3-ean", "5.4-eat", "5.5-test"])
def test_the_guides_examples(name):
    with corpus("cap/ecig/expected.tsv").open(encoding="utf-8") as table:
        row = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}[f"{name}.xml"]
    eas = to_eas(corpus(f"cap/ecig/{name}.xml").read_bytes(), station="LLLLLLLL")
    assert (str(eas.header or ""), eas.airs) == (row["header"], row["airs"] == "yes")
    assert not row["text"] or eas.text == row["text"]
    # As printed they break the schema's order too, which translation does not mind.
    printed = corpus(f"cap/ecig/{name}.printed.xml").read_bytes()
    assert to_eas(printed).result == "rejected"
    assert to_eas(printed.replace(b"-6:00", b"-06:00"), station="LLLLLLLL").header == eas.header


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("us-ipaws-rmt", "ZCZC-CIV-RMT-072115+0015-1501555-"),
        ("us-ipaws-cem", "ZCZC-CIV-CEM-026000+0100-1151723-"),
    ],
)
def test_real_alerts_with_embedded_audio_and_no_uri(name, key):
    eas = to_eas(corpus(f"cap/real/{name}.xml").read_bytes())
    assert eas.header.key == key
    assert eas.scripts[0].audio.deref_uri


@pytest.mark.parametrize("path", corpus_files("cap/[or]*/*.xml", "ipaws/signed/*.xml"))
def test_every_real_message_gets_a_consistent_answer(path):
    eas = to_eas(path.read_bytes(), non_ipaws=True, languages=("en-US", "es-US"))
    assert eas.airs == (eas.reason is None)
    assert bool(eas.header) == bool(eas.scripts)
    assert all(len(script.text) <= 1800 for script in eas.scripts)


REJECTED = {
    "empty": (b"", "empty"),
    "cut off": (cap()[:300], "well-formed"),
    "not CAP": (b"<feed/>", "root element"),
    "too deep": (b"<a>" * 99 + b"</a>" * 99, "limit"),
    **{
        f"no {name}": (without(name), f"<{name}>")
        for name in ("identifier", "sender", "sent", "status", "msgType", "scope", "expires")
    },
    "no code": (without("code"), "non-IPAWS mode"),
    "CAP 1.1": (changed("cap:1.2", "cap:1.1"), "non-IPAWS mode"),
    "no originator": (without("parameter"), "EAS-ORG"),
    "bad originator": (changed(">CIV<", ">EAN<"), "EAS-ORG"),
    "bad identifier": (cap(identifier="a b"), "<identifier>"),
    "unwritable": (alert(description="\0"), "<description>"),
    "no zone": (changed("09:30:00-09:00", "09:30:00"), "<sent>"),
    "bad expires": (changed("10:30:00-09:00", "10:30:00Z"), "<expires>"),
    "bad status": (changed("Actual", "actual"), "<status>"),
    "two statuses": (changed("</status>", "</status><status>Test</status>"), "only once"),
    "lower-case event": (cap(code="evi"), "three capital"),
    "two events": (cap(event_codes=(Pair("SAME", "EVI"), Pair("SAME", "CEM"))), "exactly one"),
    "short location": (cap(locations=("002122", "02020")), "'02020'"),
    "markup": (changed("Leave now", "Leave <b xmlns='x'>not</b> now"), "<instruction>"),
    "NWS product": (without("parameter", cap(code="NWS")), "not for EAS"),
    "bad Cancel": (cap(msg_type=MsgType.CANCEL, references="EX-0"), "'EX-0'"),
}
IGNORED = {
    **{f"no {name}": (without(name), name) for name in ("info", "eventCode", "area", "geocode")},
    **{status: (cap(status=status), status) for status in Status if status != "Actual"},
    **{scope: (cap(scope=scope), scope) for scope in (Scope.PRIVATE, Scope.RESTRICTED)},
    **{kind: (cap(msg_type=kind), kind) for kind in (MsgType.ACK, MsgType.ERROR)},
    **{code: (cap(code=code), "not for EAS") for code in ("NWS", "OTH")},
    "no life": (cap(expires=SENT), "no later"),
    "missing comes before invalid": (without("area", cap(code="evi")), "area"),
    "codes only in a second area": (cap(areas=(area(), area("002122"))), "first area"),
    "empty Cancel": (cap(msg_type=MsgType.CANCEL), "references no"),
    **{
        f"Test {kind}": (cap(msg_type=kind, status=Status.TEST, references=str(EARLIER)), "Test")
        for kind in (MsgType.CANCEL, MsgType.UPDATE)
    },
}


@pytest.mark.parametrize("case", [*REJECTED, *IGNORED])
def test_a_refused_message_does_nothing_and_says_why(case):
    source, cause = (REJECTED | IGNORED)[case]
    eas = to_eas(source)
    assert eas.result == ("rejected" if case in REJECTED else "ignored")
    assert cause in eas.reason
    assert (eas.header, eas.text, eas.airs, eas.references) == (None, None, False, ())


@given(st.sets(st.integers(1, 55), max_size=3), st.sets(st.integers(1, 55), max_size=2))
def test_lost_and_repeated_lines_never_raise(lost, repeated):
    lines = enumerate(cap().splitlines())
    xml = b"\n".join(line * (1 + (n in repeated)) for n, line in lines if n not in lost)
    eas = to_eas(xml, non_ipaws=True)
    assert eas.header.event == "EVI" if eas.airs else eas.reason


def test_unused_elements_need_not_be_valid():
    assert str(to_eas(without("category", changed("Immediate<", "Soon<"))).header) == HEADER


def test_non_ipaws_mode_supplies_defaults():
    bare = cap(codes=(), parameters=(), expires=None)
    bare = re.sub(rb"SAME(?=</valueName>\s*<value>\d)", b"FIPS6", bare)
    assert "non-IPAWS" in to_eas(bare).reason
    assert str(to_eas(bare, non_ipaws=True).header) == HEADER
    assert str(to_eas(bare.replace(b"cap:1.2", b"cap:1.1"), non_ipaws=True).header) == HEADER


def test_older_cap_is_judged_only_on_what_translation_reads():
    old = changed("cap:1.2", "cap:1.1").replace(b"09:30:00-09:00", b"18:30:00.5Z")
    old = old.replace(b"<expires>", b"<onset>soon</onset><expires>")
    assert str(to_eas(old, non_ipaws=True).header) == HEADER
    assert "<sent>" in to_eas(old.replace(b".5Z", b""), non_ipaws=True).reason


def test_cap_1_0_with_its_own_form_of_codes():
    eas = to_eas(corpus("cap/oasis/cap10-A2.xml").read_bytes(), non_ipaws=True)
    assert eas.header.key == "ZCZC-CIV-SVR-006109-006009-006003+0130-1682157-"


def test_a_message_that_claims_the_profile_gets_no_defaults():
    assert to_eas(cap(parameters=()), non_ipaws=True).result == "rejected"


@pytest.mark.parametrize(
    ("seconds", "period"),
    [
        (1, "0015"),
        (900, "0015"),
        (901, "0030"),
        (2701, "0100"),
        (3601, "0130"),
        (6 * 3600 + 1, "0630"),
        (120 * 3600, "9930"),
    ],
)
def test_the_period_is_rounded_up(seconds, period):
    assert f"+{period}-" in to_eas(cap(expires=SENT + timedelta(seconds=seconds))).header.key


def test_the_issue_time_is_in_utc_without_seconds():
    sent = datetime.fromisoformat("2028-12-30T23:59:59-09:00")
    assert to_eas(cap(sent=sent)).header.key.endswith("-3660859-")


def test_the_station_is_the_devices_own():
    assert to_eas(cap(extra=[("EAS-STN-ID", "OTHER")]), station="K-1").header.station == "K/1     "
    with pytest.raises(HeaderError):
        to_eas(b"", station="far too long")


def test_the_first_originator_counts():
    assert to_eas(cap(extra=[("EAS-ORG", "bad")])).header.originator == "CIV"


def test_locations_keep_their_order_and_repeats():
    codes = ("002122", "002020", "002122")
    assert to_eas(cap(locations=codes)).header.locations == codes


def test_locations_beyond_31_are_named():
    codes = tuple(f"048{n:03}" for n in range(1, 67, 2))
    eas = to_eas(cap(locations=codes))
    assert eas.header.locations == codes[:31]
    assert warned(eas, "31", "left out: 048063, 048065")


def test_locations_in_other_areas_and_blocks_are_named_unless_covered():
    first = info(areas=(area("002000"), area("002122", "053033")))
    eas = to_eas(cap(infos=(first, info(code="CEM", locations=("041051",)))))
    assert eas.header.locations == ("002000",)
    assert warned(eas, "further areas: 053033") and warned(eas, "other blocks: 041051")
    assert warned(eas, "EVI", "CEM")
    assert not warned(eas, "002122")


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"code": "SQW"}, "SQW is unknown"),
        ({"code": "NIC"}, "no longer"),
        ({"locations": ("002999",)}, "002999"),
        ({"extra": [("EAS-Must-Carry", "TRUE")]}, "not acted on"),
        ({"description": None, "instruction": None}, "no description"),
        ({"msg_type": MsgType.UPDATE}, "withdraws nothing"),
    ],
)
def test_doubts_are_warnings(changes, word):
    eas = to_eas(cap(**changes))
    assert eas.airs and warned(eas, word)


def test_an_update_airs_and_withdraws():
    eas = to_eas(cap(msg_type=MsgType.UPDATE, references=f"junk {EARLIER}"))
    assert (eas.airs, eas.references) == (True, (EARLIER,))
    assert warned(eas, "junk")
    assert to_eas(cap(references=str(EARLIER))).references == ()


@pytest.mark.parametrize("infos", [(), (info(code="bad"),)])
def test_a_cancel_withdraws_whatever_its_info_and_the_clock(infos):
    cancel = cap(msg_type=MsgType.CANCEL, references=str(EARLIER), infos=infos)
    eas = to_eas(cancel, now=SENT + timedelta(days=9))
    assert (eas.result, eas.airs, eas.header) == ("accepted", False, None)
    assert eas.references == (EARLIER,)


def test_a_block_in_any_info_keeps_it_off_the_air():
    blocks = [("BLOCKCHANNEL", "CMAS"), ("BlockChannel", " eas ")]
    eas = to_eas(cap(infos=(info(), info(language="es-US", extra=blocks))))
    assert (eas.result, eas.airs, str(eas.header)) == ("accepted", False, HEADER)
    assert "BLOCKCHANNEL" in eas.reason
    assert to_eas(cap(extra=blocks[:1])).airs


@pytest.mark.parametrize(
    ("minutes", "fault"),
    [(-16, "ahead"), (-15, None), (49, None), (50, "expired"), (365 * 24 * 60, "expired")],
)
def test_the_clock_changes_only_airs_and_reason(minutes, fault):
    xml = cap(expires=SENT + timedelta(minutes=50))
    eas = to_eas(xml, now=SENT + timedelta(minutes=minutes))
    assert eas.airs if fault is None else fault in eas.reason and not eas.airs
    assert replace(eas, airs=True, reason=None) == to_eas(xml)
