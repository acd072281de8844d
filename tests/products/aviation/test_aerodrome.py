import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from capbridge.cap.shapes import parse_circle
from capbridge.cap.validate import validate
from capbridge.cap.xml import read_alert
from capbridge.products.convert import Converter
from capbridge.products.reading import Aerodrome, Context
from tests.products.icao.properties import check_properties
from tests.products.tsunami.bulletins import CONTEXT, coded, segment, threat
from tests.support import corpus, corpus_files

RECEIVED = datetime(2026, 12, 31, 20, tzinfo=UTC)
WARNING = "PADQ AD WRNG 2 VALID 312300/010900 TSUNAMI FCST="
CANCEL = "PADQ AD WRNG 3 VALID 010200/010900 CNL AD WRNG 2 312300/010900="
KODIAK = Aerodrome(icao="PADQ", zones=("AKZ171",))
CANCELLED = "...THE TSUNAMI WARNING IS CANCELLED..."


def play(*texts, received=RECEIVED, aerodromes=()):
    converter = Converter(Context(received=received, aerodromes=aerodromes))
    return [each for text in texts for each in converter.convert(text.encode())]


def derived(*texts, **options):
    alerts = [alert for each in play(*texts, **options) for alert in each.alerts]
    found = [alert for alert in alerts if alert.identifier.startswith("ADW-")]
    assert all(validate(alert).valid and not alert.geocode_values("SAME") for alert in found)
    return found


@pytest.mark.parametrize("path", corpus_files("plans/*/ad-wrng-*.txt"))
def test_the_printed_warnings(path):
    lines = map(json.loads, corpus("plans/expected.jsonl").read_text().splitlines())
    (expected,) = (each for each in lines if str(path).endswith(each["file"]))
    received = datetime.fromisoformat(expected["reference_time"])
    (alert,) = derived(path.read_text(), received=received)
    (info,) = alert.infos
    assert (alert.status, alert.sent, info.effective) == ("Actual", received, received)
    assert info.onset == datetime.fromisoformat(expected["valid_from"])
    assert info.expires == datetime.fromisoformat(expected["expires"])
    assert parse_circle(info.areas[0].circles[0]) == pytest.approx(
        (*expected["position"], 5), abs=0.011
    )
    check_properties(path.read_text(), received)


@pytest.mark.parametrize("cancel", [CANCEL, "PADQ CNL AD WRNG 2 312300/010900="])
def test_a_warning_across_new_year_and_its_cancellation(cancel):
    first, ended = derived(WARNING, WARNING, cancel)
    assert first.infos[0].expires == datetime(2027, 1, 1, 9, tzinfo=UTC)
    assert (ended.msg_type, ended.referenced) == ("Cancel", (first.identity,))
    check_properties(WARNING, RECEIVED)


def test_several_in_one_file_are_read_one_by_one():
    wind = "PANC AD WRNG 1 VALID 312000/312300 SFC WSPD 40KT FCST="
    again = "PADQ AD WRNG 4 VALID 010300/011200 TSUNAMI OBS="
    made = derived("\n".join((wind, WARNING)), "\n".join((CANCEL, again)))
    assert [(each.msg_type, *each.parameter_values("Aerodrome")) for each in made] == [
        ("Alert", "PADQ"),
        ("Cancel", "PADQ"),
        ("Alert", "PADQ"),
    ]
    assert play(f"{WARNING}\n{again}\nEXERCISE EXERCISE EXERCISE")[0].outcome == "held"


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        (WARNING.replace("TSUNAMI", "VA DEPO"), "converted"),
        (WARNING.replace("TSUNAMI", "HVY SN"), "ignored"),
        (CANCEL, "ignored"),
        (WARNING[:38], "held"),
        (CANCEL[:-8], "held"),
        (WARNING.replace("312300", "322300"), "held"),
    ],
)
def test_outcomes(text, outcome):
    assert play(text)[0].outcome == outcome


def test_a_warning_gives_one_numbered_text_that_we_read_back_and_cancel_with_it():
    options = {"received": CONTEXT.received, "aerodromes": (KODIAK,)}
    made = derived(
        coded(segment("O.NEW.W")),
        coded(segment("O.CON.W"), minute=20),
        coded(segment("O.CAN.W", "O.NEW.Y"), minute=40),
        coded(segment("O.CON.Y"), minute=50),
        **options,
    )
    assert [(each.status, each.msg_type) for each in made] == [
        ("Actual", "Alert"),
        ("Actual", "Cancel"),
    ]
    texts = [each.infos[0].description for each in made]
    assert texts[0].startswith("PADQ AD WRNG 1 VALID") and " 2 VALID " in texts[1]
    first, ended = derived(*texts, received=made[0].sent)
    assert (first.infos[0].onset, ended.msg_type) == (made[0].infos[0].onset, "Cancel")


@pytest.mark.parametrize(
    ("bulletins", "aerodrome"),
    [
        ([coded(segment("O.NEW.Y"))], KODIAK),
        ([coded(segment("O.NEW.W", zones="AKZ181"))], KODIAK),
        ([coded(segment("O.NEW.W"))], replace(KODIAK, national_plan=True)),
        (
            [coded(segment("O.CAN.W", words=CANCELLED), minute=30), coded(segment("O.NEW.W"))],
            KODIAK,
        ),
    ],
    ids=["advisory", "elsewhere", "national plan", "already cancelled"],
)
def test_when_none_is_made(bulletins, aerodrome):
    assert derived(*bulletins, received=CONTEXT.received, aerodromes=(aerodrome,)) == []


def test_a_test_stays_a_test():
    (alert,) = derived(coded(segment("T.NEW.W")), received=CONTEXT.received, aerodromes=(KODIAK,))
    assert alert.status == "Test"


def test_validity_starts_at_the_expected_arrival():
    cold_bay = Aerodrome(icao="PACD", zones=("AKZ181",), arrival_place="Cold Bay")
    text = corpus("nws/tsunami/gui_alaska_real_warning.txt").read_text()
    (alert,) = derived(text, aerodromes=(cold_bay,))
    assert alert.infos[0].description == "PACD AD WRNG 1 VALID 192245/201045 TSUNAMI FCST="


def test_the_chile_threat_from_first_message_to_last():
    texts = [
        path.read_text() for path in sorted(corpus("nws/tsunami").glob("ptwc_20150916_WEPA40*"))
    ]
    made = derived(*texts, aerodromes=(Aerodrome(icao="SCFA", coast="Chile"),))
    assert {alert.status for alert in made} == {"Draft"}
    assert (made[0].msg_type, made[-1].msg_type) == ("Alert", "Cancel")
    assert made[0].infos[0].onset > made[0].sent and len(made) < 8


async def test_a_draft_reaches_nobody_until_an_operator_issues_it(bridge):
    bridge.now = datetime(2024, 12, 31, 23, 59, tzinfo=UTC)
    await bridge.start("[[products.aerodromes]]\nicao = 'NFTF'\ncoast = 'Tonga'")
    bridge.sign_from_now()

    async def draft(text):
        (product,) = (await bridge.post(text.encode(), path="/v1/products"))["products"]
        return product["alerts"][-1]

    warning = await draft(threat())
    assert await bridge.public_feed("?event=Aerodrome Tsunami Warning") == []
    stranger = await bridge.originator("other")
    assert (await bridge.post(b"", stranger, f"/v1/alerts/{warning}/issue")).status == 404
    issued = await bridge.post(b"", path=f"/v1/alerts/{warning}/issue")
    assert (issued.status, issued["status"], issued["channels"]) == (201, "Actual", ["PUBLIC"])
    assert (await bridge.post(b"", path=f"/v1/alerts/{warning}/issue"))["id"] == issued["id"]
    assert (await bridge.post(b"", path=f"/v1/alerts/{issued['id']}/issue")).status == 409
    ending = await draft(threat(2, final=True))
    ended = await bridge.post(b"", path=f"/v1/alerts/{ending}/issue")
    assert (
        "CNL AD WRNG 1"
        in read_alert((await bridge.get(ended["links"]["cap"])).body).infos[0].description
    )
    assert (await bridge.get(f"/v1/alerts/{issued['id']}"))["state"] == "cancelled"
