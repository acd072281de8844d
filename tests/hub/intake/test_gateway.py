"""The life of an event across products, sources and restarts, through the real server."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import permutations

import pytest

from capbridge.audio.sound import read_sound
from capbridge.cap.model import Area, Pair
from capbridge.cap.validate import validate
from capbridge.cap.xml import read_alert
from capbridge.errors import StoreError
from capbridge.hub.intake.gateway import NWS_SENDER
from capbridge.hub.store import alerts
from tests.air import wav
from tests.audio.judges import multimon_lines
from tests.bridge import REST
from tests.samples import SENT, area, cap
from tests.support import corpus

START = SENT.astimezone(UTC)


def product(
    minute, *segments, level="TO.W", number=7, kind="O", words="Take cover now.", start=START
):
    """Each segment is an action and its zones, as in "CON IAC035-037"."""
    sent, ends = start + timedelta(minutes=minute), start + timedelta(hours=1)
    new = segments[0].startswith("NEW")
    category = ("TOR" if new else "SVS") if level == "TO.W" else "WSW"
    time = f"{sent:%H%M UTC %a %b %d %Y}"
    lines = [f"WFUS53 KFSD {sent:%d%H%M}", f"{category}FSD", "", "Warning"]
    lines += ["National Weather Service Sioux Falls SD", time, ""]
    for segment in segments:
        action, zones = segment.split()
        period = f"{sent:%y%m%dT%H%MZ}" if action == "NEW" else "000000T0000Z"
        lines += [f"{zones}-{ends:%d%H%M}-"]
        lines += [f"/{kind}.{action}.KFSD.{level}.{number:04}.{period}-{ends:%y%m%dT%H%MZ}/", ""]
        lines += [time, "", words, "", "$$", ""]
    return "\n".join(lines).encode()


async def take(bridge, text, token=None):
    """Sets the clock forward to the product's own minute."""
    if text.startswith(b"WFUS"):
        minute = int(text.split()[2][-2:]) - START.minute
        bridge.now = max(bridge.now, START + timedelta(minutes=minute))
    answer = await bridge.post(text, token, "/v1/products")
    assert answer.status == 200, answer.body
    (result,) = answer["products"]
    return result


async def sounded(bridge):
    """The codes and locations of everything that ever sounded, in order."""
    listed = (await bridge.get("/v1/alerts?limit=500", bridge.token))["alerts"]
    return [each["eas"]["header"][9:].partition("+")[0] for each in listed[::-1] if each["eas"]]


async def test_a_warning_from_start_to_cancellation(bridge):
    (new,) = (await take(bridge, product(0, "NEW IAC035-037")))["alerts"]
    await bridge.start()
    await take(bridge, product(5, "CON IAC035-037"))
    assert await bridge.eas_feed() == [new]
    partly, rest = (await take(bridge, product(10, "CAN IAC035", "CON IAC037")))["alerts"]
    assert (await bridge.eas_feed(), await bridge.public_feed()) == ([new], [rest, partly])
    await bridge.start()
    (last,) = (await take(bridge, product(15, "CAN IAC037")))["alerts"]
    assert await bridge.eas_feed() == [last]
    assert await sounded(bridge) == ["TOR-019035-019037"]
    for number in (new, partly, rest, last):
        assert validate((await bridge.get(f"/v1/alerts/{number}/cap.xml")).body, ["ipaws"]).valid


async def test_a_cancellation_of_some_zones_leaves_the_rest_in_force_everywhere(bridge):
    (new,) = (await take(bridge, product(0, "NEW IAC035-037")))["alerts"]
    await take(bridge, product(5, "CAN IAC035"))
    assert await bridge.eas_feed() == [new]
    assert await bridge.public_feed("?location=019037&state=active") == [new]


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
async def test_a_warning_sounds_once_in_any_order(bridge, order):
    texts = [product(0, "NEW IAC035"), product(5, "CON IAC035"), product(9, "COR IAC035")]
    results = {index: await take(bridge, texts[index]) for index in order}
    assert await sounded(bridge) == ["TOR-019035"] and len(await bridge.eas_feed()) == 1
    assert await bridge.public_feed() == results[2]["alerts"]


@pytest.mark.parametrize("action", ["CAN", "UPG", "EXP"])
@pytest.mark.parametrize("minute", [0, 5])
async def test_an_end_never_sounds_nor_does_the_start_that_it_overtook(bridge, action, minute):
    await take(bridge, product(minute, f"{action} IAC035"))
    await take(bridge, product(0, "NEW IAC035"))
    assert await sounded(bridge) == await bridge.eas_feed() == []


async def test_a_new_after_a_can_is_a_new_event(bridge):
    for minute, action in enumerate(("NEW", "CAN", "NEW", "CON")):
        await take(bridge, product(minute, f"{action} IAC035"))
    assert await sounded(bridge) == ["TOR-019035"] * 2


async def test_one_product_may_cancel_part_of_a_county_and_continue_the_rest(bridge):
    (new,) = (await take(bridge, product(0, "NEW IAC035")))["alerts"]
    await take(bridge, product(5, "CAN IAC035", "CON IAC035"))
    await take(bridge, product(9, "CON IAC035"))
    assert await sounded(bridge) == ["TOR-019035"] and await bridge.eas_feed() == [new]


async def test_next_years_event_with_the_same_number_sounds(bridge):
    await take(bridge, product(0, "NEW IAC035"))
    bridge.advance(days=365)
    await take(bridge, product(0, "CON IAC035", start=bridge.now.astimezone(UTC)))
    assert len(await sounded(bridge)) == 2


async def test_only_added_zones_sound_and_an_upgrade_leaves_the_feed(bridge):
    await take(bridge, product(0, "NEW IAC035", level="WS.A"))
    await take(bridge, product(3, "EXT IAC035", "EXB IAC037", level="WS.A"))
    await take(bridge, product(6, "CON IAC035-037-039", level="WS.A"))
    assert await sounded(bridge) == ["WSA-019035", "WSA-019037", "WSA-019039"]
    await take(bridge, product(9, "UPG IAC035-037-039", level="WS.A"))
    assert await bridge.eas_feed() == []


async def test_no_county_is_left_out_past_31(bridge):
    counties = [f"{number:03}" for number in range(1, 140, 2)]
    result = await take(bridge, product(0, f"NEW IAC{'-'.join(counties)}"))
    headers = await sounded(bridge)
    assert [code[3:] for header in headers for code in header.split("-")[1:]] == counties
    assert len(headers) == 3 and any("31" in warning for warning in result["warnings"])


async def test_copies_that_come_together_are_one_product(bridge):
    text = product(0, "NEW IAC035")
    results = await asyncio.gather(
        *(take(bridge, t) for t in (text, text.replace(b"\n", b"\r\r\n")) * 3)
    )
    assert len({tuple(result["alerts"]) for result in results}) == 1
    assert await sounded(bridge) == ["TOR-019035"]


async def test_a_failed_commit_leaves_no_half_product(bridge, monkeypatch):
    add = alerts.add

    def fail_on_the_second(connection, record, *rest):
        if "IAC037" in record.summary.zones:
            raise StoreError("the disk is full")
        add(connection, record, *rest)

    text = product(0, "NEW IAC035", "NEW IAC037")
    with monkeypatch.context() as patch:
        patch.setattr(alerts, "add", fail_on_the_second)
        assert (await bridge.post(text, path="/v1/products")).status == 503
    assert await sounded(bridge) == []
    assert len((await take(bridge, text))["alerts"]) == 2


async def test_a_test_neither_sounds_nor_cancels_nor_silences(bridge):
    await take(bridge, product(0, "NEW IAC035", kind="T"))
    (real,) = (await take(bridge, product(1, "NEW IAC035")))["alerts"]
    await take(bridge, product(2, "CAN IAC035", kind="T"))
    assert await bridge.eas_feed() == [real]


async def test_a_held_product_is_loud_and_silences_nothing(bridge):
    for _ in range(2):
        result = await take(bridge, product(0, "NEW IAC035", words="This is only a test."))
    assert (result["outcome"], result["alerts"]) == ("held", [])
    assert len(await bridge.log("held")) == 1
    assert b"capbridge_held 1.0" in (await bridge.get("/metrics")).body
    await take(bridge, product(0, "NEW IAC035"))
    assert await sounded(bridge) == ["TOR-019035"]


async def test_a_posters_limits_hold_for_products(bridge):
    token = await bridge.originator("kenai", areas=("002122",))
    result = await take(bridge, product(0, "NEW IAC035"), token)
    assert result["outcome"] == "rejected" and "019035" in result["reason"]
    (new,) = (await take(bridge, product(0, "NEW IAC035")))["alerts"]
    await take(bridge, product(1, "CAN IAC035"), await bridge.originator("other"))
    assert await bridge.eas_feed() == [new]


def nws_cap(*, blocked=True, **changes):
    vtec = "/O.NEW.KFSD.TO.W.0007.260304T1830Z-260304T1930Z/"
    county = Area(
        area_desc="Cherokee, IA", geocodes=(Pair("SAME", "019035"), Pair("UGC", "IAC035"))
    )
    parameters = [("EAS-ORG", "WXR"), ("VTEC", vtec), *[("BLOCKCHANNEL", "EAS")] * blocked]
    parameters = tuple(Pair(*pair) for pair in parameters)
    return cap(sender=NWS_SENDER, code="TOR", areas=(county,), parameters=parameters, **changes)


@pytest.mark.parametrize("setting", ["text", "all"])
@pytest.mark.parametrize("text_first", [True, False])
async def test_a_warning_that_comes_as_text_and_as_cap_sounds_once(bridge, setting, text_first):
    await bridge.start(f"products.eas = '{setting}'")
    copies = [product(0, "NEW IAC035"), b"XOUS52 KWBC 041830\nCAPFSD\n" + nws_cap()]
    for copy in copies if text_first else copies[::-1]:
        await take(bridge, copy)
    assert await sounded(bridge) == ["TOR-019035"] and len(await bridge.eas_feed()) == 1


@pytest.mark.parametrize("text_first", [True, False])
async def test_the_same_event_under_another_header_sounds_once(bridge, text_first):
    bridge.advance(minutes=1)
    copies = [product(0, "NEW IAC035"), nws_cap(blocked=False, sent=bridge.now)]
    for copy in copies if text_first else copies[::-1]:
        await take(bridge, copy)
    assert await sounded(bridge) == ["TOR-019035"]


@pytest.mark.parametrize(
    ("setting", "counts"), [("text", [0, 1]), ("all", [1, 2]), ("none", [0, 0])]
)
async def test_one_setting_says_what_may_sound(bridge, setting, counts):
    await bridge.start(f"products.eas = '{setting}'")
    for data, count in zip((nws_cap(), product(1, "NEW IAC037", number=8)), counts, strict=True):
        await take(bridge, data)
        assert len(await bridge.eas_feed()) == count
    assert len(await bridge.public_feed()) == 2


async def test_devices_can_fetch_the_speech_which_has_no_tones(bridge):
    await bridge.start("")
    (number,) = (await take(bridge, product(0, "NEW IAC035")))["alerts"]
    (resource,) = read_alert((await bridge.get(f"{REST}/eas/{number}")).body).infos[0].resources
    assert resource.resource_desc == "EAS Broadcast Content"
    speech = read_sound((await bridge.get(resource.uri)).body, max_seconds=200)
    assert speech.seconds > 5 and multimon_lines(wav(speech)) == []
    assert await bridge.log("audio") == []
    await take(bridge, product(1, "CAN IAC035"))
    assert (await bridge.get(resource.uri)).status == 404


async def test_an_operator_can_correct_a_zone(bridge):
    await bridge.start("products.zones = { IAZ999 = ['019001'] }")
    result = await take(bridge, product(0, "NEW IAZ998-999", level="WS.W"))
    assert await sounded(bridge) == ["WSW-019001"]
    assert any("IAZ998" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("zone=IAC035", ["text"]),
        ("zone=IAC037", []),
        ("zone=AKZ121", ["county", "polygon"]),
        ("point=42.75,-95.6", ["text"]),
        ("point=60.1,-149.43", ["county", "polygon"]),
        ("point=60.55,-151.1", ["county"]),
        ("point=0,0;42.75,-95.6&event=TOR", ["text"]),
    ],
)
async def test_filters_by_zone_and_point(bridge, query, expected):
    square = replace(
        area("002122"), polygons=("60,-149.5 60.2,-149.5 60.2,-149.4 60,-149.4 60,-149.5",)
    )
    made = {
        "text": (await take(bridge, product(0, "NEW IAC035")))["alerts"][0],
        "polygon": (await bridge.publish(cap(identifier="P", areas=(square,))))["id"],
        "county": (await bridge.publish(cap()))["id"],
    }
    assert await bridge.public_feed(f"?{query}") == [made[name] for name in expected]


async def test_the_hawaii_series_ends_with_nothing_in_force(bridge):
    bridge.now = datetime(2015, 9, 16, 23, 0, tzinfo=UTC)
    bridge.sign_from_now()
    folder = corpus("nws/tsunami")
    for path in sorted(folder.glob("ptwc_20150916_WEHW40_*")):
        day, hour, minute = (int(path.stem[-6:][at : at + 2]) for at in (0, 2, 4))
        bridge.now = bridge.now.replace(day=day, hour=hour, minute=minute)
        assert (await take(bridge, path.read_bytes()))["outcome"] == "converted"
    # The centre cancelled its first watch and issued a NEW one under another number.
    assert [header[:7] for header in await sounded(bridge)] == ["TSA-015"] * 2
    assert await bridge.eas_feed() == []
    assert await bridge.public_feed() == await bridge.public_feed("?msg_type=Cancel") != []


@pytest.mark.parametrize("history", [("NEW", "CAN"), ("NEW", "EXP"), ("CAN",), ("CAN", "COR")])
async def test_a_corrected_end_is_no_warning(bridge, history):
    for minute, action in enumerate(history):
        await take(bridge, product(minute, f"{action} IAC035"))
    before = await sounded(bridge), await bridge.public_feed()
    await take(bridge, product(9, "COR IAC035"))
    assert (await sounded(bridge), await bridge.public_feed()) == before


async def test_an_extension_after_an_expiry_statement_does_not_sound_again(bridge):
    for minute, action in enumerate(("NEW", "EXP", "EXT")):
        await take(bridge, product(minute, f"{action} IAC035"))
    assert await sounded(bridge) == ["TOR-019035"]


async def test_a_warning_that_shared_a_cancelled_header_sounds_at_its_next_product(bridge):
    for number in (45, 46):
        await take(bridge, product(0, "NEW IAC035", number=number))
    await take(bridge, product(3, "CON IAC035", number=46))
    assert len(await sounded(bridge)) == 1
    await take(bridge, product(5, "CAN IAC035", number=45))
    await take(bridge, product(6, "CON IAC035", number=46))
    assert len(await sounded(bridge)) == 2


def emergency(minute, words, bbb="", purge="041930"):
    time = f"{1830 + minute} UTC Wed Mar 4 2026"
    lines = [f"WOUS43 KFSD 04{1830 + minute} {bbb}", "EVIFSD", f"IAC035-{purge}-", ""]
    lines += ["Evacuation Immediate", "Relayed by National Weather Service Sioux Falls SD", time]
    return "\n".join([*lines, "", words, "", "$$"]).encode()


async def test_an_emergency_message_is_corrected_resent_and_cancelled(bridge):
    await take(bridge, emergency(0, "Leave Quimby now."))
    await take(bridge, emergency(3, "Leave Quimby and Washta now.", "CCA"))
    await take(bridge, emergency(5, "Leave Quimby and Washta now.", "RRA"))
    over = "The evacuation order for Quimby, Iowa has been lifted. Residents may return home."
    result = await take(bridge, emergency(9, over, purge="042000"))
    assert await sounded(bridge) == ["EVI-019035"] and await bridge.eas_feed() == result["alerts"]


async def test_two_emergency_messages_in_one_minute_both_sound_and_an_all_clear_ends_neither(
    bridge,
):
    await take(bridge, emergency(0, "Leave Quimby now."))
    await take(
        bridge, emergency(0, "A chlorine leak means all classes are cancelled.", "", "042130")
    )
    feed = await bridge.eas_feed()
    await take(bridge, emergency(5, "The evacuation order has been cancelled."))
    assert len(feed) == 2 and await bridge.eas_feed() == feed
