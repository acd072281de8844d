"""One call takes an alert back."""

import json

import pytest

from capbridge.cap.model import Scope, Status
from capbridge.cap.validate import validate
from capbridge.cap.xml import read_alert
from tests.hub.intake.test_gateway import product, take
from tests.samples import cap, update

WORDS = "There is no landslide. The order to leave was sent by mistake."
PHONES = [("CMAMtext", "Leave Lowell Point now."), ("WEAHandling", "Imminent Threat")]


async def retract(bridge, number, token=None, **correction):
    body = json.dumps({"correction": correction}).encode() if correction else b""
    return await bridge.post(body, token, f"/v1/alerts/{number}/cancel")


async def document(bridge, view):
    return (await bridge.get(view["links"]["cap"], bridge.token)).body


@pytest.mark.parametrize("which", [0, 1])
async def test_any_version_cancels_them_all_and_a_second_call_changes_nothing(bridge, which):
    versions = [await bridge.publish(cap()), await bridge.publish(update())]
    answer = await retract(bridge, versions[which]["id"])
    assert (answer.status, answer["correction"]) == (201, None)
    assert len(answer["cancel"]["references"]) == 2
    assert validate(await document(bridge, answer["cancel"]), ["ipaws"]).valid
    assert await bridge.eas_feed() == await bridge.public_feed() == [answer["cancel"]["id"]]
    bridge.advance(minutes=5)
    again = await retract(bridge, versions[which]["id"])
    assert (again.status, again["cancel"]["id"]) == (200, answer["cancel"]["id"])


@pytest.mark.parametrize("extra", [[], PHONES, [("BLOCKCHANNEL", "EAS")]])
async def test_a_correction_goes_where_the_alert_went_once(bridge, extra):
    posted = await bridge.publish(cap(extra=extra))
    words = {"text": WORDS, "spanish_text": "No hay derrumbe."}
    correction = (await retract(bridge, posted["id"], **words))["correction"]
    assert (correction["channels"], correction["locations"]) == (posted["channels"], ["002122"])
    xml = await document(bridge, correction)
    assert validate(xml, ["ipaws"]).valid and b"Leave" not in xml
    assert [info.language for info in read_alert(xml).infos] == ["en-US", "es-US"]
    if posted["eas"]:
        assert "-CIV-CEM-002122+" in correction["eas"]["header"]
        assert WORDS in correction["eas"]["text"]
    bridge.advance(minutes=65)
    again = await retract(bridge, posted["id"], **words)
    assert (again.status, again["correction"]["id"]) == (200, correction["id"])


async def test_a_correction_reaches_the_area_of_every_version(bridge):
    posted = await bridge.publish(cap())
    await bridge.publish(update(locations=["002020"]))
    answer = await retract(bridge, posted["id"], text=WORDS)
    assert "-CEM-002122-002020+" in answer["correction"]["eas"]["header"]


async def test_under_the_same_code_it_has_another_header_even_at_once(bridge):
    posted = await bridge.publish(cap())
    answer = await retract(bridge, posted["id"], text=WORDS, event_code="EVI")
    assert answer["correction"]["eas"]["header"] == posted["eas"]["header"].replace("1830", "1831")


async def test_the_cancel_stands_when_the_correction_is_refused(bridge):
    token = await bridge.originator("borough", event_codes=("EVI",))
    posted = await bridge.publish(cap(extra=PHONES), token)
    for words, status in (({"text": WORDS}, 403), ({"text": WORDS * 2, "event_code": "EVI"}, 422)):
        answer = await retract(bridge, posted["id"], token, **words)
        assert answer.status == status and "is cancelled, but" in answer["detail"]
    assert (await bridge.get(posted["links"]["self"]))["state"] == "cancelled"
    assert (await retract(bridge, posted["id"], token, text=WORDS, event_code="EVI")).status == 201


async def test_only_its_originator_or_a_supervisor_may(bridge):
    (number,) = (await take(bridge, product(0, "NEW IAC035")))["alerts"]
    assert (await retract(bridge, number, await bridge.originator("other"))).status == 403
    assert await bridge.eas_feed() == [number]
    chief = await bridge.originator("chief", supervisor=True, senders=("chief@example.org",))
    answer = await retract(bridge, number, chief, text="There is no tornado.")
    assert await bridge.eas_feed() == [answer["cancel"]["id"], answer["correction"]["id"]]


async def test_an_exercise_stays_one_and_a_private_alert_stays_private(bridge):
    exercise = await bridge.publish(cap(status=Status.EXERCISE))
    answer = await retract(bridge, exercise["id"], text=WORDS)
    assert answer["cancel"]["status"] == answer["correction"]["status"] == "Exercise"
    private = await bridge.publish(cap(identifier="EX-2", scope=Scope.PRIVATE, addresses="x"))
    assert (await retract(bridge, private["id"]))["cancel"]["channels"] == []
    assert await bridge.eas_feed() == []


@pytest.mark.parametrize("words", [{"text": " "}, {"text": "a\x00"}, {"txt": WORDS}])
async def test_a_malformed_request_does_nothing(bridge, words):
    posted = await bridge.publish(cap())
    assert (await retract(bridge, posted["id"], **words)).status == 400
    assert await bridge.eas_feed() == [posted["id"]]


async def test_another_alert_of_the_event_is_named(bridge):
    first, second = (await take(bridge, product(0, "NEW IAC035", "NEW IAC037")))["alerts"]
    (warning,) = (await retract(bridge, first))["cancel"]["warnings"]
    assert second in warning and "STAYS IN FORCE" in warning


async def test_a_correction_that_needs_approval_is_held_once(bridge):
    (bridge.folder / "careful.toml").write_text('extends = "default"\napproval = ["CEM"]')
    await bridge.start('eas.plan = "careful.toml"')
    posted = await bridge.publish(cap())
    for _ in range(2):
        answer = await retract(bridge, posted["id"], text=WORDS)
        assert (answer.status, answer["hold"]) == (202, "1")
        bridge.advance(minutes=5)


async def test_cancelling_an_amber_repeat_cancels_its_original(bridge):
    await bridge.start('eas.plan = "alaska"\nschedule.amber = true')
    await bridge.later(seconds=0)
    posted = await bridge.publish(cap(code="CAE", locations=["002000"]))
    await bridge.later(minutes=30)
    (repeat,) = set(await bridge.eas_feed()) - {posted["id"]}
    await retract(bridge, repeat)
    await bridge.later(seconds=1)
    for number in (posted["id"], repeat):
        assert (await bridge.get(f"/v1/alerts/{number}"))["state"] == "cancelled"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("EVI", "EAN"),
        ("EVI", "NPT"),
        ("EVI", "NIC"),
        ("EVI", "RWT"),
        ("EVI", "DMO"),
        ("RWT", "NPT"),
    ],
)
async def test_no_national_code_corrects_and_no_test_corrects_a_real_alert(bridge, old, new):
    posted = await bridge.publish(cap(code=old))
    answer = await retract(bridge, posted["id"], text=WORDS, event_code=new)
    assert answer.status == 422 and f"event code {new}" in answer["detail"]
    assert await bridge.eas_feed() == [str(int(posted["id"]) + 1)]  # the Cancel alone
