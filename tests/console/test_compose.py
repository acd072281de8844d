"""Compose, as a browser with no script uses it."""

import asyncio
import sys
from dataclasses import replace
from urllib.parse import urlencode

import pytest

from capbridge.audio.sound import read_sound
from capbridge.audio.tones import without_codes
from capbridge.cap.model import Area, Resource, Scope, Status
from capbridge.cap.xml import read_alert
from capbridge.errors import StoreError
from capbridge.hub.composer.templates import TEMPLATES
from capbridge.hub.hub import Hub
from capbridge.hub.store import alerts
from capbridge.server.app import create_app, listening
from tests.samples import alert, area, cancel, cap, info, update

ONE, TWO, THREE = (str(100_000_000_000 + n) for n in (1, 2, 3))
SEWARD = "60.05, -149.5\n60.15, -149.5\n60.15, -149.4"
FILLED = {
    "event": "EVI",
    "status": "Actual",
    "places": ["002122"],
    "sender_name": "Example Borough",
    "en_headline": "Leave Lowell Point",
    "en_description": "A landslide threatens Lowell Point.\r\nThe road is open.",
    "en_instruction": "Leave now.",
    "en_short": "Landslide. Leave Lowell Point now.",
}
SPANISH = {"spanish": "yes", "es_description": "Hay un derrumbe.", "es_short": "Salga ya."}


def values(page, form):
    found = {}
    for name, value in page.tree.get_element_by_id(form).form_values():
        found.setdefault(name, []).append(value)
    return found


async def submit(guest, page, form, **changes):
    given = values(page, form) | {n: v if isinstance(v, list) else [v] for n, v in changes.items()}
    pairs = [(name, value) for name, each in given.items() for value in each]
    return await guest.request("POST", page.tree.get_element_by_id(form).action, data=pairs)


async def review(guest, query="", filled=FILLED, **changes):
    page = await guest.get(f"/console/compose{query}")
    return await submit(guest, page, "compose", do="review", **(filled | changes))


async def send(guest, page, **changes):
    return await submit(guest, page, "send", **({"confirm": "SEND LIVE"} | changes))


def text(page, name):
    return " ".join(page.tree.get_element_by_id(name).text_content().split())


def offered(page, name):
    path = f"//select[@name='{name}']/option/@value | //input[@name='{name}']/@value"
    return [value for value in page.tree.xpath(path) if value]


async def stored(bridge, number=ONE):
    return read_alert(await bridge.hub.read(alerts.document, int(number)))


async def count(bridge):
    return len(await bridge.hub.read(alerts.after, 0, 100))


async def test_what_goes_out_is_what_the_review_showed(bridge, admin):
    await bridge.start('[eas]\nplan = "alaska"')
    page = await review(admin, polygon=SEWARD, **SPANISH)
    assert text(page, "en-sentence") == (
        "A CIVIL AUTHORITY HAS ISSUED AN IMMEDIATE EVACUATION ORDER FOR THE FOLLOWING "
        "COUNTIES/AREAS: Kenai Peninsula Borough, AK; AT 9:30 AM ON MAR 4, 2026 "
        "EFFECTIVE UNTIL 10:30 AM."
    )
    assert "Alaska" in text(page, "en-spoken") and "Hay un derrumbe" in text(page, "es-text")
    assert page.tree.xpath("//figure//svg") and "WEA: yes" in page and "NWEM: no" in page
    assert await count(bridge) == 0
    bridge.advance(minutes=4)
    assert (await send(admin, page)).url.path_qs == f"/console/alerts/{ONE}?sent"
    eas = (await bridge.get(f"/v1/alerts/{ONE}"))["eas"]
    assert eas["header"] == "ZCZC-CIV-EVI-002122+0100-0631830-CAPBRIDG-"
    assert eas["text"] == text(page, "en-text")
    english, spanish = (await stored(bridge)).infos
    assert english.areas[0].polygons == ("60.05,-149.5 60.15,-149.5 60.15,-149.4 60.05,-149.5",)
    assert (spanish.language, spanish.event) == ("es-US", "Orden de evacuación inmediata")


async def test_a_live_alert_needs_the_words_typed(bridge, admin):
    page = await review(admin)
    assert "Review a LIVE alert" in page
    page = await send(admin, page, confirm="yes")
    assert page.status == 422 and await count(bridge) == 0
    await send(admin, page)
    assert await bridge.eas_feed() == [ONE]


@pytest.mark.parametrize("status", ["Test", "Exercise"])
async def test_practice_takes_one_button_and_never_airs(bridge, admin, status):
    page = await review(admin, status=status)
    assert "LIVE" not in page and "ZCZC" not in page and "No station gets this one" in page
    assert (await submit(admin, page, "send", status="Actual")).status == 409
    await submit(admin, page, "send")
    assert (await stored(bridge)).status == status and await bridge.eas_feed() == []


@pytest.mark.parametrize(("name", "header"), [("weekly", "RWT+0015"), ("monthly", "RMT+0100")])
async def test_a_required_test_says_that_it_airs(bridge, admin, name, header):
    page = await review(admin, f"?template={name}", {"places": "002000"})
    assert "This test goes on air" in page and not page.tree.xpath("//*[@id='warnings']")
    await submit(admin, page, "send")
    assert (
        header.replace("+", "-002000+") in (await bridge.get(f"/v1/alerts/{ONE}"))["eas"]["header"]
    )


async def test_a_tests_ready_status_cannot_be_used_for_a_real_code(admin):
    assert "Choose an event" in text(await review(admin, "?template=weekly"), "event-notes")


@pytest.mark.parametrize("name", ["evacuation", "amber", "civil"])
async def test_a_template_has_no_status_no_place_and_its_blanks_stop_it(bridge, admin, name):
    page = await review(admin, f"?template={name}", {"spanish": "yes"})
    wrong = {link[1:] for link in page.tree.xpath("//*[@id='summary']//a/@href")}
    parts = ("headline", "description", "short")
    assert wrong >= {"status", "places", *(f"{tag}_{it}" for tag in ("en", "es") for it in parts)}
    filled = await review(admin, f"?template={name}", event=TEMPLATES[name].event)
    assert "WEA: yes" in filled and not filled.tree.xpath("//*[@id='warnings']")
    assert (await send(admin, filled, en_short="Leave [PLACE]")).status == 422
    assert await count(bridge) == 0


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("en_headline", "Leave PLACE] now", "Square brackets"),
        ("en_description", "", "Say what"),
        ("en_description", "Slide\x0b here", "U+000B"),
        ("en_description", "x" * 500_000, "more than 10,000"),
        ("en_short", "é" * 91, "91 characters"),
        ("en_long", "x" * 361, "361 characters"),
        ("en_instruction", "x" * 1700, "Shorten it to 1800"),
        ("minutes", "9" * 5000, "how long"),
        ("event", "EAN", "Choose"),
        ("sender", "other@example.org", "Choose"),
        ("urgency", "Soon", "Choose"),
        ("channels", [], "at least one"),
        ("places", ["000000"], "may not alert All of the United States"),
        ("places", [f"001{n:03}" for n in range(1, 65, 2)], "second: Greene County, AL."),
        ("polygon", "-149.5, 60.05", "latitude, then longitude"),
        ("polygon", "60.05, -149.5", "encloses nothing"),
        ("polygon", "60,-150 61,-149 60,-149 61,-150", "crosses itself"),
        ("polygon", SEWARD.replace("-", ""), "outside every place"),
        ("polygon", " ".join(f"60.{n},-149" for n in range(100, 200)), "100 corners"),
    ],
    ids=lambda value: str(value)[:20],
)
async def test_a_fault_is_named_at_its_field_and_nothing_is_lost(admin, field, value, words):
    page = await review(admin, **{"es_long": "Sin enviar", field: value})
    assert page.status == 422
    assert words in text(page, f"{field}-notes") and words in text(page, "summary")
    kept = values(page, "compose")
    assert kept["sender_name"] == ["Example Borough"] and kept["es_long"] == ["Sin enviar"]
    if field in ("places", "polygon", "en_short", "en_instruction"):
        assert kept[field] == (value if field == "places" else [value])


async def test_warnings_show_in_the_review_and_then_beside_their_fields(admin):
    changes = {"es_short": "Salga ~ya", "web": "https://example.org/?a"}
    polygon = f"{SEWARD}\n59, \N{MINUS SIGN}148"
    page = await review(admin, **SPANISH | changes, polygon=polygon, places=["002122", "002110"])
    assert "misses Juneau" in text(page, "warnings") and "59.0, -148.0" in text(page, "warnings")
    page = await submit(admin, page, "change", do="change")
    assert "wea-text" in text(page, "es_short-notes") and not text(page, "en_short-notes")
    assert "channel-link" in text(page, "web-notes")


async def test_the_count_is_of_the_whole_eas_text(bridge, admin):
    used = len(text(await review(admin), "en-text"))
    full = "Leave now." + "x" * (1800 - used)
    form = await submit(admin, await admin.get("/console/compose"), "compose", **FILLED)
    assert text(form, "en_instruction-count").endswith(f" {used} of 1800")
    assert "has 1801 characters" in await review(admin, en_instruction=full + "x")
    await send(admin, await review(admin, en_instruction=full))
    aired = (await bridge.get(f"/v1/alerts/{ONE}"))["eas"]["text"]
    assert len(aired) == 1800 and aired.endswith(full)


async def test_only_what_the_originator_and_the_plan_allow_is_offered(bridge, guest):
    await bridge.start('[eas]\nplan = "alaska"')
    limits = {
        "senders": ("kpb@example.org",),
        "event_codes": ("EVI", "TOR", "BLU", "RWT"),
        "areas": ("002122", "053033"),
        "channels": ("EAS", "PUBLIC"),
    }
    await guest.sign_in(await bridge.originator("kenai", test_only=True, **limits))
    page = await guest.get("/console/compose")
    assert {name: offered(page, name) for name in ("sender", "event", "status", "channels")} == {
        "sender": ["kpb@example.org"],
        "event": ["EVI", "RWT"],
        "status": ["Test", "Exercise"],
        "channels": ["EAS", "PUBLIC"],
    }
    assert "AMBER" not in page and "places" not in values(page, "compose")
    for query, found in {"": ["002122"], "K": ["002122"], "king": [], "102122": []}.items():
        assert offered(await submit(guest, page, "compose", query=query), "places") == found
    assert (await review(guest)).status == 422


async def test_a_double_click_on_two_nodes_sends_once(bridge, admin):
    page = await review(admin, status="Exercise")  # no EAS header catches a second copy of this
    hub = Hub.open(bridge.folder, bridge.hub.config, lambda: bridge.now)
    pairs = page.tree.get_element_by_id("send").form_values()
    async with listening(create_app(hub), hub.config.server.model_copy(update={"port": 0})) as url:
        posts = (
            admin.session.post(f"{node}/console/compose/send", data=pairs, allow_redirects=False)
            for node in (bridge.url, url, bridge.url, url)
        )
        answers = await asyncio.gather(*posts)
    assert {answer.headers["Location"] for answer in answers} == {f"/console/alerts/{ONE}?sent"}
    bridge.advance(days=0.5)
    assert (await send(admin, page)).url.path == f"/console/alerts/{ONE}"
    assert await count(bridge) == 1


async def test_going_back_to_an_earlier_step_sends_nothing_more(bridge, admin):
    form = await admin.get("/console/compose")
    first = await submit(admin, form, "compose", do="review", **FILLED)
    bridge.advance(minutes=1)
    await send(admin, await submit(admin, form, "compose", do="review", **FILLED))
    for again in (await send(admin, first), await submit(admin, form, "compose", do="review")):
        assert again.status == 409 and "already sent this form" in again
    assert await count(bridge) == 1


async def test_a_stale_review_is_made_again(bridge, admin):
    page = await review(admin)
    bridge.advance(minutes=5, seconds=1)
    page = await send(admin, page)
    assert "more than 5 minutes old" in page and await count(bridge) == 0
    await send(admin, page)
    assert (await stored(bridge)).sent == bridge.now


async def test_a_review_is_made_again_if_the_alert_would_no_longer_air(bridge, admin):
    page = await review(admin)
    await bridge.publish(cap())
    page = await send(admin, page)
    assert "has changed" in page and "NOT on the EAS feed" in page and await count(bridge) == 1


async def test_one_that_needs_approval_goes_to_its_hold_once(bridge, admin):
    (bridge.folder / "careful.toml").write_text('name = "careful"\napproval = ["EVI"]')
    await bridge.start('[eas]\nplan = "careful.toml"')
    page = await review(admin)
    assert "Ask for approval" in page
    for _ in range(2):
        assert (await send(admin, page)).url.path == "/console/holds/1"
    assert "waits for approval" in await submit(admin, page, "change", do="review")
    await admin.post("/console/holds/1/discard")
    assert (await send(admin, page)).url.path == "/console/holds/1"
    assert await count(bridge) == 0


async def test_words_outlive_a_failing_store_and_a_lapsed_session(bridge, admin, monkeypatch):
    page = await review(admin)

    async def fail(*arguments):
        raise StoreError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(bridge.hub, "publish", fail)
        failed = await send(admin, page)
    assert failed.status == 503 and "disk is full" in failed and "The road is open" in failed
    assert "Review a LIVE alert" in await submit(admin, failed, "again")
    bridge.advance(days=1)
    lapsed = await send(admin, page)
    assert lapsed.status == 401 and "The road is open" in lapsed


async def test_an_update_names_every_version_and_is_sent_once(bridge, admin):
    await bridge.publish(cap(locations=("002122", "002020")))
    await bridge.publish(update(locations=("002122", "002020"), instruction="Go north."))
    bridge.advance(minutes=2)
    page = await review(admin, f"?update={ONE}", {"places": "002122"})
    assert "Anchorage" in text(page, "losses") and "Go north." in text(page, "en-text")
    assert "The places have changed" in page and "same EAS header" not in page
    for _ in range(2):
        assert (await send(admin, page)).url.path == f"/console/alerts/{THREE}"
    sent = await stored(bridge, THREE)
    assert [each.identifier for each in sent.referenced] == ["EX-1", "EX-U"]
    assert (sent.msg_type, sent.sender) == ("Update", "alerts@example.org")
    assert sent.infos[0].expires == (await stored(bridge, TWO)).infos[0].expires
    assert await bridge.eas_feed() == [THREE]


async def test_an_update_of_a_composed_alert_loses_nothing(bridge, admin):
    await send(admin, await review(admin, polygon=SEWARD, en_long="More.", **SPANISH))
    page = await review(admin, f"?update={ONE}", {})
    assert "does not carry over" not in page
    await send(admin, page)
    assert (await stored(bridge, TWO)).infos == (await stored(bridge)).infos


async def test_an_update_says_what_it_cannot_carry(bridge, admin):
    ring = "60.05,-149.5 60.15,-149.5 60.15,-149.4 60.05,-149.5"
    areas = (replace(area("002122"), polygons=(ring,)), area("002020"), Area(area_desc="The bay"))
    photo = Resource(resource_desc="A photo", mime_type="image/png", uri="https://example.org/p")
    english = info(areas=areas, resources=(photo,), extra=[("EASText", "Go"), ("Colour", "red")])
    await bridge.publish(cap(infos=(english, info(language="ru-RU"), info(language="es"))))
    form = await admin.get(f"/console/compose?update={ONE}")
    assert values(form, "compose")["places"] == ["002122", "002020"]
    for page in (form, await review(admin, f"?update={ONE}", {})):
        for lost in ("ru-RU", "The bay", "1 polygon", "A photo", "EASText", "Colour"):
            assert lost in text(page, "losses")
    page = await review(admin, f"?update={ONE}", {"spanish": [], "channels": "PUBLIC"})
    assert "The Spanish text" in page and "EAS, where the old text will stay" in page


async def test_an_update_keeps_its_status(bridge, admin):
    await bridge.publish(cap(status=Status.EXERCISE))
    assert offered(await admin.get(f"/console/compose?update={ONE}"), "status") == ["Exercise"]
    assert (await review(admin, f"?update={ONE}", {"status": "Actual"})).status == 422


async def test_an_update_does_not_undo_what_came_during_its_review(bridge, admin):
    await bridge.publish(cap())
    page = await review(admin, f"?update={ONE}", {"en_instruction": "Go south."})
    await bridge.publish(update())
    page = await send(admin, page)
    assert page.status == 409 and f"changes made by alert {TWO}" in page
    await bridge.publish(cancel(f"{alert().identity} {(await stored(bridge, TWO)).identity}"))
    page = await send(admin, page)
    assert "is cancelled" in text(page, "summary") and "Go south." in page
    assert await count(bridge) == 3


async def test_what_cannot_be_updated(bridge, admin):
    await bridge.publish(cap())
    await bridge.publish(cap(identifier="EX-2", scope=Scope.PRIVATE, addresses="x"))

    async def statuses(*ids):
        return [(await admin.get(f"/console/compose?update={it}")).status for it in ids]

    assert await statuses(ONE, TWO, THREE, "x") == [200, 409, 404, 404]
    await admin.sign_in(await bridge.originator("other"))
    assert await statuses(ONE, TWO) == [403, 404]


async def speak(guest, page):
    (form,) = page.tree.find_class("speech")
    return await guest.request("POST", form.action, data=urlencode(form.form_values()))


async def test_the_speech_has_no_codes_and_stores_nothing(bridge, admin):
    answer = await speak(admin, await review(admin))
    sound, bursts = without_codes(read_sound(answer.body, max_seconds=60))
    assert sound.seconds > 10 and not bursts
    assert answer.headers["Content-Disposition"].startswith("attachment")
    assert await count(bridge) == 0


async def test_a_failing_voice_blocks_nothing(bridge, admin):
    await bridge.start(f"[audio]\nspeech_command = ['{sys.executable}', '-c', 'exit(3)']")
    page = await review(admin)
    assert "can still be sent" in await speak(admin, page)
    await send(admin, page)
    assert await bridge.eas_feed() == [ONE]


async def test_words_outlive_signing_out_and_in_on_another_tab(bridge, admin):
    page = await review(admin)
    await admin.post("/console/sign-out")
    kept = await send(admin, page)
    assert kept.status == 403 and "You are signed out" in kept and "The road is open" in kept
    await admin.sign_in()
    form = await submit(admin, await submit(admin, kept, "again"), "again")
    assert values(form, "compose")["places"] == ["002122"] and await count(bridge) == 0
    await send(admin, await submit(admin, form, "compose", do="review"))
    assert (await stored(bridge)).infos[0].headline == "Leave Lowell Point"


async def test_words_from_another_site_are_not_shown(admin):
    foreign = {"data": {"en_headline": "Planted"}, "headers": {"Sec-Fetch-Site": "cross-site"}}
    page = await admin.request("POST", "/console/compose", **foreign)
    assert page.status == 403 and "Planted" not in page


async def test_the_public_is_not_told_who_composed_it(bridge, guest):
    await guest.sign_in(await bridge.originator("night-desk"))
    await send(guest, await review(guest))
    cap_file = await bridge.get(f"/v1/alerts/{ONE}/cap.xml")
    assert b"Lowell Point" in cap_file.body and b"night-desk" not in cap_file.body


async def test_the_review_of_a_weekly_test_says_that_it_has_speech(admin):
    assert "also carries this speech" in await review(
        admin, "?template=weekly", {"places": "002122"}
    )
    assert "also carries this speech" not in await review(admin)
