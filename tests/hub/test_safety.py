"""The safety rules, each by name, through the real server."""

import asyncio
from datetime import timedelta

import pytest

from capbridge.cap.model import MsgType, Status
from capbridge.cap.signature.sign import sign
from capbridge.errors import StoreError
from capbridge.hub.folder import FIRST_ORIGINATOR
from capbridge.hub.records import Submission
from capbridge.hub.store import alerts
from tests.bridge import REST
from tests.samples import HEADER, REFERENCE, SENT, alert, area, cancel, cap


@pytest.mark.parametrize("status", [Status.TEST, Status.EXERCISE, Status.DRAFT, Status.SYSTEM])
async def test_a_test_reaches_no_device_and_gets_no_audio(bridge, status):
    answer = await bridge.publish(cap(status=status))
    assert answer["eas"] is None and set(answer["channels"]) <= {"PUBLIC"}
    assert await bridge.eas_feed() == []
    assert (await bridge.get(f"{REST}/eas/{answer['id']}")).status == 404
    assert len((await bridge.get(f"{REST}/public/recent/2020-01-01T00:00:00Z")).xml) == 0
    assert (await bridge.get(f"/v1/alerts/{answer['id']}/audio.wav", bridge.token)).status == 404


@pytest.mark.parametrize("status", [Status.TEST, Status.EXERCISE, Status.DRAFT])
@pytest.mark.parametrize("kind", [MsgType.UPDATE, MsgType.CANCEL])
@pytest.mark.parametrize("test_first", [False, True])
async def test_a_test_never_ends_an_actual_alert(bridge, status, kind, test_first):
    ender = cap(identifier="T", status=status, msg_type=kind, references=REFERENCE)
    if test_first:
        await bridge.publish(ender)
    real = await bridge.publish(cap())
    if not test_first:
        assert (await bridge.publish(ender)).warns("leaves Actual alert")
    assert await bridge.eas_feed() == [real["id"]]
    assert (await bridge.get(f"/v1/alerts/{real['id']}"))["state"] == "active"


async def test_actual_with_test_wording_is_published_with_a_warning(bridge):
    answer = await bridge.publish(cap(description="This is only a test."))
    assert "EAS" in answer["channels"] and answer.warns("This is only a test")
    weekly = await bridge.publish(cap(identifier="W", code="RWT", description="This is a test."))
    assert "EAS" in weekly["channels"] and not weekly.warns("published as real")


async def test_a_32nd_location_is_named(bridge):
    locations = [f"048{county:03d}" for county in range(1, 65, 2)]
    answer = await bridge.publish(cap(locations=locations))
    assert "048063" not in answer["eas"]["header"] and answer.warns("048063")


async def test_there_is_no_default_location(bridge):
    answer = await bridge.publish(cap(areas=(area(),)))
    assert answer["eas"] is None and answer.warns("NOT on the EAS feed")


async def test_a_repeat_changes_nothing_even_after_a_restart(bridge):
    first = await bridge.publish(cap())
    await bridge.start()
    resaved = b"\xef\xbb\xbf\r\n" + cap().replace(b"\n", b"\r\n")
    for data in (cap(), resaved, sign(cap(), bridge.hub.keyring.signer, now=SENT)):
        again = await bridge.post(data)
        assert (again.status, again["id"], again["eas"]) == (200, first["id"], first["eas"])
    assert await bridge.eas_feed() == [first["id"]]


async def test_concurrent_copies_are_stored_once(bridge):
    answers = await asyncio.gather(*(bridge.post(cap()) for _ in range(12)))
    assert sorted(answer.status for answer in answers) == [200] * 11 + [201]
    assert len(await bridge.eas_feed()) == 1


async def test_other_content_under_the_same_identity_is_a_conflict(bridge):
    await bridge.publish(cap())
    same_instant = cap(headline="Other").replace(b"T09:30:00-09:00", b"T18:30:00-00:00")
    assert (await bridge.post(same_instant)).status == 409


async def test_a_shared_header_sounds_once_and_cancelling_one_leaves_the_other(bridge):
    first = await bridge.publish(cap())
    await bridge.start()
    second = await bridge.publish(cap(identifier="EX-2", headline="Another slide"))
    assert first["eas"]["header"] == HEADER
    assert second["eas"] is None and second.warns("same EAS header")
    assert await bridge.public_feed() == [second["id"], first["id"]]
    assert [entry.alert_id for entry in await bridge.log("suppressed")] == [int(second["id"])]
    await bridge.publish(cancel(str(alert(identifier="EX-2").identity)))
    assert await bridge.eas_feed() == [first["id"]]


@pytest.mark.parametrize(
    "changes",
    [
        {"status": Status.TEST},
        {"extra": [("BLOCKCHANNEL", "EAS")]},
        {"extra": [("blockchannel", "NWEM, eas")]},
        {"sender": "not allowed"},
        {"codes": ()},
    ],
    ids=["test", "blocked", "blocked in a list", "refused", "not IPAWS"],
)
async def test_a_copy_that_did_not_air_silences_nothing(bridge, changes):
    await bridge.post(cap(identifier="EX-0", **changes))
    real = await bridge.publish(cap())
    assert await bridge.eas_feed() == [real["id"]]


async def test_the_same_header_a_year_later_is_a_new_alert(bridge):
    await bridge.publish(cap())
    bridge.advance(days=365)
    assert (await bridge.publish(cap(sent=bridge.now)))["eas"]["header"] == HEADER


async def test_signed_bytes_are_served_as_they_came(bridge):
    signed = sign(cap(), bridge.hub.keyring.signer, now=SENT) + b"\r\n<!-- as saved -->\r\n"
    answer = await bridge.publish(signed)
    assert (await bridge.get(f"{REST}/eas/{answer['id']}")).body == signed
    assert (await bridge.get(answer["links"]["cap"])).body == signed


async def test_a_refusal_is_recorded_with_its_reason_and_input(bridge):
    data = cap().replace(b"Extreme", b"Dire")
    assert (await bridge.post(data)).status == 422
    (entry,) = await bridge.log("refused")
    assert (entry.actor, entry.input) == ("admin", data) and "Dire" in entry.reason


async def test_a_failed_commit_is_no_success_and_reaches_no_feed(bridge, monkeypatch):
    add = alerts.add

    def add_then_fail(*arguments):
        add(*arguments)
        raise StoreError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(alerts, "add", add_then_fail)
        assert (await bridge.post(cap())).status == 503
    assert await bridge.eas_feed() == []
    assert (await bridge.publish(cap()))["eas"]


async def test_a_caller_that_goes_away_leaves_store_and_feed_in_step(bridge):
    news = bridge.hub.news()
    task = asyncio.create_task(bridge.hub.publish(Submission(cap(), FIRST_ORIGINATOR)))
    await asyncio.sleep(0)
    task.cancel()
    await asyncio.wait_for(news.wait(), 30)
    assert len(await bridge.eas_feed()) == 1


async def test_expired_input_is_recorded_but_on_no_feed(bridge):
    bridge.advance(hours=1)
    answer = await bridge.publish(cap())
    assert (answer["channels"], answer["state"], answer["eas"]) == ([], "expired", None)
    assert await bridge.eas_feed() == await bridge.public_feed() == []


async def test_old_input_is_taken_with_a_warning(bridge):
    bridge.advance(minutes=40)
    answer = await bridge.publish(cap())
    assert answer["eas"] and answer.warns("40 minutes ago")


async def test_input_from_the_future_is_refused_past_15_minutes(bridge):
    refused = await bridge.post(cap(sent=SENT + timedelta(minutes=15, seconds=1)))
    assert (refused.status, refused["findings"][0]["path"]) == (422, "/alert/sent")
    assert (await bridge.publish(cap(sent=SENT + timedelta(minutes=15))))["eas"]


@pytest.mark.parametrize("hours", [-48, 3])
async def test_a_cancel_applies_whatever_its_time(bridge, hours):
    await bridge.publish(cap())
    answer = await bridge.publish(cancel(sent=SENT + timedelta(hours=hours)))
    assert await bridge.eas_feed() == [answer["id"]]


async def test_a_clock_that_steps_back_hides_no_alert(bridge):
    first = await bridge.publish(cap())
    bridge.advance(minutes=-5)
    second = await bridge.publish(cap(identifier="EX-2", code="CEM"))
    assert second["received"] > first["received"]
    assert len((await bridge.get(f"{REST}/eas/recent/{first['received']}")).xml) == 2
