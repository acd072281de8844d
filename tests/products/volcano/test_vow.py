"""When a volcano sounds, and when it must not."""

from datetime import UTC
from itertools import permutations

import pytest

from capbridge.cap.validate import validate
from tests.audio.judges import multimon_headers
from tests.products.bulletins import sounds
from tests.products.volcano.notices import block, results, update, value, van, vona
from tests.samples import SENT


def vows(*texts, **settings):
    found = results(*texts, **settings)
    return [alert for each in found for alert in each.alerts if alert.infos[0].event_codes]


def story(*texts, **settings):
    return ["sounds" if sounds(vow) else vow.msg_type for vow in vows(*texts, **settings)]


def test_a_warning_gives_a_vow_for_the_listed_counties_alone():
    (vow,) = vows(van())
    assert validate(vow, ["ipaws", "eas"]).valid
    assert vow.geocode_values("SAME") == ["002016"] and not vow.infos[0].areas[0].circles
    assert vow.parameter_values("BLOCKCHANNEL") == ["NWEM", "CMAS"]
    assert value(vow, "EASText").startswith("Stay away")
    assert value(vow, "EASText").endswith("Mudflows may reach the shore.")


@pytest.mark.parametrize("name", ["KILAUEA", "KĪLAUEA", "332010"])
def test_listed_by_name_or_number(name):
    text = update(block(name="KĪLAUEA VOLCANO", number="332010"))
    assert story(text, volcanoes={name: ("015001",)}) == ["sounds"]


def test_with_no_counties_there_is_a_warning():
    (result,) = results(van(), volcanoes={"312030": ("002013",)})
    assert len(result.alerts) == 1 and "no VOW" in result.warnings[0]


DOWN = van("WATCH", 30, "WARNING")
STORIES = {
    "colour alone": ([vona(), van("WATCH", previous="ADVISORY")], []),
    "orange at warning": ([van(colour="ORANGE")], ["sounds"]),
    "repeat": ([van(), van()], ["sounds"]),
    "reworded": ([van(), van(words="Corrected.")], ["sounds", "Update"]),
    "daily": ([van(), update(hours=26), update(hours=52)], ["sounds", "Update", "Update"]),
    "missed start": ([update()], ["sounds"]),
    "down and up": ([van(), DOWN, van(hours=31)], ["sounds", "Cancel", "sounds"]),
    "down twice": ([van(), DOWN, update(block("WATCH"), hours=40)], ["sounds", "Cancel"]),
    "late warning": ([DOWN, van()], []),
    "late update": ([van(), DOWN, update()], ["sounds", "Cancel"]),
    "late downgrade": ([van(hours=31), DOWN, update(hours=48)], ["sounds", "Update"]),
    "same minute, up": ([update(block("WATCH"), hours=0), van()] * 2, ["sounds"]),
    "same minute, down": ([DOWN, update(hours=30)], []),
    "missed end, raised": ([van(), van(hours=48)], ["sounds", "sounds"]),
    "missed end, silence": ([van(), update(hours=200)], ["sounds", "sounds"]),
    "unassigned": ([van(), van("UNASSIGNED", 1, "WARNING")], ["sounds"]),
    "exercise first": ([van(words="VOLCEX26/01"), van()], ["Alert", "sounds"]),
    "test downgrade": ([van(), DOWN + "TEST TEST TEST", update()], ["sounds", "Update"]),
}


@pytest.mark.parametrize("name", STORIES)
def test_spells(name):
    texts, expected = STORIES[name]
    assert story(*texts) == expected


@pytest.mark.parametrize("texts", list(permutations([van(), update(), DOWN])), ids=range(6))
def test_in_any_order_it_sounds_at_most_once_and_ends_cancelled(texts):
    told = story(*texts)
    assert told == [] if texts[0] == DOWN else (told.count("sounds"), told[-1]) == (1, "Cancel")


def test_a_spell_outlasts_a_change_of_number():
    texts = van(), update(block(number="1101-24-"))
    assert story(*texts, volcanoes={"CLEVELAND": ("002016",)}) == ["sounds", "Update"]


def test_with_eas_off_nothing_sounds():
    assert story(van(), update(), eas=False) == ["Alert", "Update"]


def test_more_than_31_counties_are_split_and_each_part_is_cancelled():
    counties = [f"048{number:03}" for number in range(1, 80, 2)]
    found = vows(van(), van(), DOWN, volcanoes={"CLEVELAND": tuple(counties)})
    assert [vow.geocode_values("SAME") for vow in found] == [counties[:31], counties[31:]] * 2
    assert [vow.referenced for vow in found[2:]] == [(vow.identity,) for vow in found[:2]]


async def test_the_server_sounds_a_vow_once_and_cancels_it(bridge):
    async def take(level, hours, previous):
        text = van(level, hours, previous, start=SENT.astimezone(UTC))
        (result,) = (await bridge.post(text.encode(), path="/v1/products"))["products"]
        bridge.advance(hours=1)
        return result["alerts"]

    await bridge.start('products.volcanoes = { "311240" = ["002016"] }')
    _, vow = await take("WARNING", 0, "WATCH")
    audio = await bridge.get(f"/v1/alerts/{vow}/audio.wav")
    (header,) = set(multimon_headers(audio.body))
    assert header.startswith("ZCZC-CIV-VOW-002016+2400-")

    await bridge.start('products.volcanoes = { "311240" = ["002016", "002013"] }')
    _, added, _ = await take("WARNING", 1, "WARNING")
    assert "VOW-002013+" in (await bridge.get(f"/v1/alerts/{added}"))["eas"]["header"]
    await take("WARNING", 2, "WARNING")
    assert set(await bridge.eas_feed()) == {vow, added}
    _, cancel = await take("WATCH", 3, "WARNING")
    assert await bridge.eas_feed() == [cancel]
