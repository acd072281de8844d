import pytest

from tests.products.aviation.short_messages import alert_of, last

HEAD = (
    "A0200/26 NOTAMN\nQ) BIRD/QFALC/IV/NBO/W/000/200/6359N01942W050\n"
    "A) BIRD B) 2603312300 C) 2604011100\nE) "
)
CLOUD = f"{HEAD}VOLCANIC ASH CLD WI "
RING = "6400N02000W - 6500N02000W - 6530N01900W - 6500N01800W - 6400N01800W"
LEADING = "N6400W02000- TERRITORY BOUNDARY-N6500W02000-N6530W01900-N6500W01800"
ASH_TAF = "TAF PANC 312300Z 0100/0206 27010KT 4000 VA SCT020="
AMENDED = "TAF AMD PANC 312315Z 0100/0206 27010KT"


@pytest.mark.parametrize("ring", [RING, LEADING])
def test_a_cut_anywhere_in_a_ring_holds(ring):
    assert {last(CLOUD + ring[:n]).outcome for n in range(2, len(ring) + 1)} == {"held"}


@pytest.mark.parametrize("end", ["=", ".", "\nF) SFC G) FL200", " - 6400N02000W", " MOV NE 20KT"])
def test_a_ring_that_is_ended_converts(end):
    assert len(alert_of(CLOUD + RING + end).infos[0].areas[0].polygons[0].split()) == 6


def test_a_tfr_cut_in_a_ring_after_its_period_holds():
    text = f"!FDC 6/1234 ZAN VOLCANIC ASH 2603312300-2604052359 WI {RING}"
    assert last(text).outcome == "held"


@pytest.mark.parametrize("vertex", RING.split(" - "))
@pytest.mark.parametrize("damaged", ["6520N 01930", "6520 01930W", "65X0N01930W", "6590N01930W"])
def test_a_damaged_vertex_holds(vertex, damaged):
    assert last(f"{CLOUD}{RING.replace(vertex, damaged)}\nF) SFC G) FL200").outcome == "held"


@pytest.mark.parametrize("rest", ["", " 9999", " 9999 SCT0", " 9999 SCT020 TEMPO 0102/0104 4000"])
def test_a_cut_taf_cancels_nothing(rest):
    assert last(ASH_TAF, AMENDED + rest).outcome == "ignored"


@pytest.mark.parametrize("rest", ["=", " CAVOK", " P6SM SCT050", " 9999 FEW020 TX10/0112Z"])
def test_a_whole_taf_cancels(rest):
    assert alert_of(ASH_TAF, AMENDED + rest).msg_type == "Cancel"


@pytest.mark.parametrize(
    ("text", "ash"),
    [
        ("AD CLSD DUE TO PRESENCE OF VA ON RWY", True),
        ("RWY 01 CONTAMINATED WITH VA", True),
        ("VA ON APRON", True),
        ("GUNFIRE OFF THE COAST OF VA", False),
    ],
)
def test_va_in_a_notam_is_ash_by_its_phrase(text, ash):
    assert bool(last(HEAD + text).alerts) == ash


@pytest.mark.parametrize(
    ("remark", "ash"),
    [
        ("VOLCANIC ASH NOT ENCOUNTERED BUT PLUME TO FL300", True),
        ("PLUME TO FL300. NO ASH ENCOUNTERED", True),
        ("VA NOT ENCOUNTERED BUT VISIBLE TO THE WEST", True),
        ("VOLCANIC ASH NOT ENCOUNTERED", False),
        ("VOLCANIC ASH NOT ENCOUNTERED BUT STEAM PLUME TO FL100", False),
        ("NO ASH ENCOUNTERED AND NO PLUME SEEN", False),
    ],
)
def test_ash_that_a_pilot_saw_but_did_not_meet(remark, ash):
    assert bool(last(f"ANC UUA /OV ANC/TM 2300/FL200/TP B737/RM {remark}=").alerts) == ash
