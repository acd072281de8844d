"""Marks that decide the status, and outlines that must not change in silence."""

from datetime import UTC, datetime

import pytest

from capbridge.cap.model import Status
from capbridge.products.aviation import sigmet
from capbridge.products.aviation.clouds import read_layers
from capbridge.products.icao.marks import hint_of, status_of
from capbridge.products.icao.positions import read_position
from capbridge.products.reading import Context, Outcome

RING = "N1428 W09052 - N1440 W09120 - N1420 W09130 - N1428 W09052"


def read(cloud):
    text = (
        "MHTG SIGMET 1 VALID 101200/101800 MHTG- MHTG CENTRAL AMERICAN FIR VA ERUPTION "
        f"MT FUEGO PSN N1428 W09052 VA CLD OBS AT 1140Z {cloud}"
    )
    context = Context(sender="ash@example.org", received=datetime(2026, 6, 10, 12, tzinfo=UTC))
    return sigmet.read(text, context)


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("VALID 101200/101800 EXER TSUNAMI FCST=", Status.EXERCISE),
        ("VALID 101200/101800 TEST TSUNAMI FCST=", Status.TEST),
        ("RMK: EXERCISE VOLCICE 26/06", Status.EXERCISE),
        ("RMK: EXERCISE. PLEASE IGNORE", Status.EXERCISE),
        ("RMK: EJERCICIO EJERCICIO EJERCICIO", Status.EXERCISE),
        ("E) VOLCANIC ASH EXERCISE. SIMULATED ERUPTION", Status.EXERCISE),
        ("RMK: TEST ADVISORY ONLY", Status.TEST),
        ("SFC/FL150 NC TEST=", Status.TEST),
    ],
)
def test_plain_marks(text, status):
    assert status_of(text)[0] is status


@pytest.mark.parametrize(
    "text",
    [
        "MANILA FIR. EXERCISE PRECAUTION",
        "MANILA FIR. EXERCISE DUE DILIGENCE",
        "RMK: EXERCISE EXTREME CAUTION",
        "E) MIL EXERCISE CANCELLED DUE TO VOLCANIC ASH",
        "MANILA FIR. TEST FLIGHTS PROHIBITED",
        "RMK: LATEST ADVISORY ONLY",
    ],
)
def test_prose_stays_real(text):
    assert (status_of(text)[0], hint_of(text)) == (Status.ACTUAL, None)


def test_a_weak_sign_is_held():
    assert read(f"WI {RING} SFC/FL100 NC. SIMULATED ERUPTION=").outcome is Outcome.HELD


def test_decimal_seconds():
    assert read_position("143036.00N 0901500.0W", []) == (14.51, -90.25)


@pytest.mark.parametrize("ring", [f"{RING} - 1410 09100", f"1410 09100 - {RING}"])
def test_a_vertex_without_letters(ring):
    assert read_layers(f"SFC/FL150 {ring} MOV W 10KT", [])[0].damaged


@pytest.mark.parametrize("order", [1, -1])
def test_a_ring_and_a_region(order):
    layers = [f"WI {RING} SFC/FL100", "N OF N15 AND W OF W090 FL200/300"][::order]
    ring, region = read(" AND ".join(layers) + " NC=").notices[0].alert.infos[0].areas[::order]
    assert (len(ring.polygons), ring.ceiling, region.ceiling) == (1, 10000, 30000)
    assert "N OF N15 AND W OF W090" in region.area_desc


def test_a_radius_round_the_volcano():
    (area,) = read("WI 30NM OF PSN SFC/FL150 NC=").notices[0].alert.infos[0].areas
    assert area.circles == ("14.4667,-90.8667 55.56",)


def test_ending_on_a_vertex():
    text = f"WI {RING} SFC/FL100 FCST AT 1800Z WI {RING}"
    assert any("cut off" in warning for warning in read(text).warnings)
    assert read(text.rpartition(" - ")[0]).outcome is Outcome.HELD
