from capbridge.eas.codes import EVENTS, RETIRED_EVENTS
from tests.support import ROOT


def test_part_11_has_four_national_and_52_local_codes():
    assert len(EVENTS.keys() - RETIRED_EVENTS) == 56


def test_the_manual_lists_every_code():
    manual = (ROOT / "docs/eas.md").read_text(encoding="utf-8")
    rows = (f"| {code} | {it.name} | {it.category} | {it.kind} |" for code, it in EVENTS.items())
    assert [row for row in rows if row not in manual] == []
