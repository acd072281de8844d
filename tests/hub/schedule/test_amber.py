import asyncio
from datetime import timedelta

import pytest

from capbridge.cap.compose import with_audio
from capbridge.cap.model import MsgType, ResponseType, Status
from capbridge.cap.validate import validate
from capbridge.cap.xml import read_alert, write_alert
from capbridge.hub.store import alerts
from tests.bridge import until
from tests.hub.schedule.scheduling import document, ours, second_node, settings
from tests.samples import REFERENCE, SENT, alert, cancel, info

WORDS = "Robin Example, 7, was taken from Palmer in a green van."
PALABRAS = "Robin Example, de 7 años, fue vista en una camioneta verde."


def block(**changes):
    given = {
        "code": "CAE",
        "event": "Child Abduction Emergency",
        "locations": ["002000"],
        "expires": SENT + timedelta(hours=8),
        "headline": "AMBER Alert for Robin Example",
        "description": WORDS,
        "instruction": "Call 911.",
    }
    return info(**given | changes)


def amber(envelope=None, **changes):
    return write_alert(alert(infos=(block(**changes),), **envelope or {}))


def updated(bridge, references=REFERENCE, **changes):
    envelope = {"identifier": "EX-U", "sent": bridge.now, "references": references}
    return amber(envelope | {"msg_type": MsgType.UPDATE}, **changes)


def last_update(bridge):
    return str(alert(identifier="EX-U", sent=bridge.now).identity)


@pytest.fixture(autouse=True)
async def _turned_on(bridge):
    await bridge.start(settings("amber"))
    await bridge.later()


async def run(bridge, minutes, step=5):
    for _ in range(minutes // step):
        await bridge.later(minutes=step)


async def aired(bridge):
    """Minutes after the original."""
    return [(record.received - SENT) // timedelta(minutes=1) for record in await ours(bridge)]


async def call_off(bridge, references=REFERENCE):
    await bridge.publish(cancel(references, sent=bridge.now))
    await bridge.later()


async def sounding(bridge):
    """What a device that polls now would air."""
    records = [await bridge.hub.read(alerts.by_id, int(n)) for n in await bridge.eas_feed()]
    return [record.broadcast.text for record in records if record.broadcast]


async def test_half_hourly_for_two_hours_then_hourly_for_three(bridge):
    await bridge.publish(amber(extra=[("CMAMtext", "AMBER Alert")]))
    for _ in range(12 * 12):
        await bridge.later(minutes=5)
        assert len(await bridge.eas_feed()) <= 2
    assert await aired(bridge) == [30, 60, 90, 120, 180, 240, 300]
    repeats = await ours(bridge)
    assert len({record.header.key for record in repeats}) == 7
    for record in repeats:
        assert record.channels == ("EAS",)
        assert WORDS in record.broadcast.text
        assert (await document(bridge, record)).incidents == REFERENCE
        xml = await bridge.hub.read(alerts.document, record.id)
        assert validate(xml, profiles=["ipaws", "eas"]).valid
    assert not await bridge.log("missed")


async def test_it_is_off_until_turned_on_and_then_joins_in(bridge):
    await bridge.start(settings())
    await bridge.publish(amber())
    await run(bridge, 70)
    await bridge.start(settings("amber"))
    await run(bridge, 20)
    assert await aired(bridge) == [90]
    assert not await bridge.log("missed")


async def test_audio_and_spanish_carry_over_but_not_into_the_cancellation(bridge):
    spanish = block(language="es-US", description=PALABRAS, headline="Alerta AMBER por Robin")
    original = with_audio(alert(infos=(block(), spanish)), mp3=b"a recording")
    await bridge.publish(write_alert(original))
    await run(bridge, 35)
    await call_off(bridge)
    again, ended = [await document(bridge, record) for record in await ours(bridge)]
    assert again.infos[0].resources == original.infos[0].resources
    assert again.infos[1].description == PALABRAS
    assert not {r.deref_uri for block in ended.infos for r in block.resources} - {None}
    assert ended.infos[1].description.startswith("Se cancela la Alerta AMBER de las 09:30.")


async def test_a_cancel_stops_the_repeats_withdraws_them_and_airs(bridge):
    await bridge.publish(amber())
    await run(bridge, 40)
    await call_off(bridge)
    again, ended = await ours(bridge)
    (text,) = await sounding(bridge)
    assert "The AMBER Alert issued at 9:30 AM is cancelled" in text
    assert WORDS not in text
    assert (ended.header.event, ended.summary.incidents) == ("CAE", REFERENCE)
    withdrawal = await bridge.hub.read(alerts.by_id, again.ended_by)
    assert withdrawal.references == (again.identity,)
    assert str(withdrawal.id) in await bridge.eas_feed()
    await bridge.start()
    await run(bridge, 360, step=10)
    assert await aired(bridge) == [30, 40]
    assert not await bridge.log("missed")


async def test_the_worker_acts_on_a_cancel_by_itself(bridge):
    await bridge.publish(amber())
    bridge.advance(minutes=2)
    await bridge.publish(cancel())
    (record,) = await until(lambda: ours(bridge))
    assert "is cancelled" in record.broadcast.text


@pytest.mark.parametrize(("seconds", "airs"), [(0, True), (1, False)])
async def test_a_cancellation_airs_within_five_hours_and_no_later(bridge, seconds, airs):
    await bridge.publish(amber())
    await bridge.later(hours=5, seconds=seconds)
    await call_off(bridge)
    assert ["is cancelled" in text for text in await sounding(bridge)] == [True] * airs
    assert len(await bridge.log("suppressed", "after 300 minutes")) == (not airs)


async def test_missed_repeats_are_logged_once_and_do_not_come_in_a_burst(bridge):
    await bridge.publish(amber())
    await run(bridge, 30)
    await bridge.stop()
    bridge.advance(minutes=70)
    for _ in range(2):
        await bridge.start()
        await bridge.later()
    await run(bridge, 20)
    assert await aired(bridge) == [30, 120]
    assert [e.reason[:14] for e in await bridge.log("missed")] == [
        "AMBER repeat 2",
        "AMBER repeat 3",
    ]


async def test_repeats_missed_days_ago_are_still_reported(bridge):
    await bridge.publish(amber())
    await bridge.stop()
    bridge.advance(days=9)
    await bridge.start()
    await bridge.later()
    assert len(await bridge.log("missed")) == 7


async def test_two_nodes_send_each_message_once(bridge):
    await bridge.publish(amber())
    async with second_node(bridge) as other:
        bridge.advance(minutes=30)
        await asyncio.gather(other.send_due(), bridge.later())
        bridge.advance(minutes=5)
        await bridge.publish(cancel(sent=bridge.now))
        await asyncio.gather(other.send_due(look=True), bridge.later())
    assert await aired(bridge) == [30, 35]
    assert not await bridge.log("refused") + await bridge.log("missed")


async def test_an_update_changes_the_words_but_not_the_times(bridge):
    await bridge.publish(amber())
    await run(bridge, 40)
    await bridge.publish(updated(bridge, description="The van is blue."))
    await bridge.later()
    assert [WORDS in text for text in await sounding(bridge)] == [False]
    await run(bridge, 320, step=10)
    assert await aired(bridge) == [30, 60, 90, 120, 180, 240, 300]
    for record in (await ours(bridge))[1:]:
        assert "The van is blue." in record.broadcast.text
        assert (record.summary.incidents, record.ended) == (REFERENCE, None)


async def test_a_late_update_does_not_start_the_five_hours_again(bridge):
    await bridge.publish(amber())
    await bridge.later(days=3)
    await bridge.publish(updated(bridge, expires=bridge.now + timedelta(hours=6)))
    await run(bridge, 60)
    assert not await aired(bridge)


async def test_a_cancel_of_the_update_airs(bridge):
    await bridge.publish(amber())
    await run(bridge, 10)
    await bridge.publish(updated(bridge))
    reference = last_update(bridge)
    await run(bridge, 25)
    await call_off(bridge, reference)
    assert ["is cancelled" in text for text in await sounding(bridge)] == [True]


async def test_a_cancel_that_leaves_an_update_in_force_only_stops_the_repeats(bridge):
    await bridge.publish(amber())
    await run(bridge, 10)
    await bridge.publish(updated(bridge))
    await run(bridge, 25)
    await call_off(bridge)
    assert len(await sounding(bridge)) == 1
    await run(bridge, 60)
    assert await aired(bridge) == [30]
    assert len(await bridge.log("suppressed", "earlier version")) == 1


@pytest.mark.parametrize(
    "changes",
    [
        {"extra": [("BLOCKCHANNEL", "EAS")]},
        {"code": "LEW"},
        {"response_types": (ResponseType.ALL_CLEAR,)},
    ],
)
async def test_an_update_that_is_no_amber_alert_on_air_stops_the_repeats(bridge, changes):
    await bridge.publish(amber())
    await run(bridge, 35)
    await bridge.publish(updated(bridge, **changes))
    await run(bridge, 60)
    (record,) = await ours(bridge)
    assert record.ended == "cancelled"
    assert len(await bridge.log("suppressed")) == 1


async def test_a_cancel_of_a_repeat_stops_the_repeats_but_does_not_say_it_is_over(bridge):
    original = await bridge.publish(amber())
    await run(bridge, 35)
    await call_off(bridge, str((await ours(bridge))[0].identity))
    await run(bridge, 60)
    assert await aired(bridge) == [30]
    assert await bridge.eas_feed() == [str(original["id"])]
    assert len(await bridge.log("suppressed", "its repeat")) == 1


async def test_a_test_cancel_stops_nothing(bridge):
    await bridge.publish(amber())
    await bridge.post(cancel(status=Status.TEST))
    await run(bridge, 30)
    assert await aired(bridge) == [30]


async def test_no_repeat_outlives_the_alert_and_the_log_says_so_at_once(bridge):
    expires = SENT + timedelta(minutes=75)
    await bridge.publish(amber(expires=expires))
    await bridge.later()
    assert len(await bridge.log("suppressed", "an Update can extend it")) == 1
    await run(bridge, 130)
    assert await aired(bridge) == [30, 60]
    assert (await ours(bridge))[-1].expires == expires
    assert len(await bridge.log("suppressed")) == 1


async def test_times_count_from_sent_and_those_before_receipt_are_not_missed(bridge):
    await bridge.later(minutes=45)
    await bridge.publish(amber())
    await run(bridge, 20)
    assert await aired(bridge) == [60]
    assert not await bridge.log("missed")


@pytest.mark.parametrize(
    "message",
    [
        amber({"status": Status.EXERCISE}),
        amber({"status": Status.TEST}),
        amber(code="LEW"),
        amber(extra=[("BLOCKCHANNEL", "EAS")]),
        amber(description="This is a test of the AMBER Alert system."),
        amber({"identifier": f"AMBER-{'0' * 20}-REPEAT-30"}),
        amber({"identifier": "EX-0-CORRECTION-0123abcd"}),
    ],
    ids=["exercise", "test", "other code", "blocked", "live code", "a repeat", "a correction"],
)
async def test_what_is_neither_repeated_nor_called_off_on_air(bridge, message):
    assert (await bridge.post(message)).status in (201, 202)
    await run(bridge, 65)
    await bridge.post(cancel(str(read_alert(message).identity), sent=bridge.now))
    await bridge.later()
    assert not await aired(bridge)


@pytest.mark.parametrize(("cap_follows", "expected"), [(False, []), (True, [30])])
async def test_a_relay_is_repeated_only_once_its_cap_has_come(bridge, cap_follows, expected):
    await bridge.post(b"ZCZC-CIV-CAE-002000+0600-0631830-KAAA/FM -", path="/v1/eas")
    await bridge.later(minutes=1)
    assert len(await bridge.eas_feed()) == 1
    if cap_follows:
        await bridge.publish(amber(expires=SENT + timedelta(hours=6)))
    await run(bridge, 30, step=1)
    assert await aired(bridge) == expected


async def test_two_alerts_whose_repeats_share_a_minute_are_both_heard(bridge):
    await bridge.publish(amber())
    await run(bridge, 30)
    await bridge.publish(amber({"identifier": "EX-2", "sent": bridge.now}, description="Sam."))
    await run(bridge, 40, step=1)
    assert await aired(bridge) == [30, 60, 61]
    assert "Sam." in (await ours(bridge))[-1].broadcast.text
    assert not await bridge.log("missed")


async def test_a_repeat_is_spoken_as_its_original_was(bridge):
    (bridge.folder / "ours.toml").write_text('extends = "alaska"\nlanguages = ["en-US", "es-US"]')
    await bridge.start(settings("amber").replace('"alaska"', '"ours.toml"'))
    spanish = block(language="es-US", description=PALABRAS)
    await bridge.publish(write_alert(alert(infos=(block(), spanish))))
    await run(bridge, 30)
    (record,) = await ours(bridge)
    assert (await bridge.hub.studio._sound(record)).sources == ("speech", "speech")
