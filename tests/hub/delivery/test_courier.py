"""Durable deliveries, to targets that the tests play."""

import asyncio

import pytest

from capbridge.errors import StoreError
from capbridge.hub.delivery.courier import Courier, DeliveryError
from capbridge.hub.store import deliveries
from tests.bridge import until
from tests.samples import cancel, cap


class Desk:
    def __init__(self, name):
        self.name, self.got, self.tries, self.trouble = name, [], 0, None

    def wants(self, record):
        return record.identity.identifier.startswith("EX-") and not record.references

    async def deliver(self, record, xml):
        self.tries += 1
        if self.trouble == "hang":
            await asyncio.Event().wait()
        if self.trouble:
            raise self.trouble
        assert record.identity.identifier.encode() in xml
        self.got.append(record.identity.identifier)
        return "thanks"


@pytest.fixture
async def desks(bridge, monkeypatch):
    desks, plain = [Desk("one"), Desk("two")], Courier.__init__

    def with_desks(self, hub):
        plain(self, hub)
        for desk in desks:
            self.register(desk)

    monkeypatch.setattr(Courier, "__init__", with_desks)
    await bridge.start()
    return desks


async def test_what_is_wanted_is_delivered_once_and_its_cancel_follows(bridge, desks):
    for data in (cap(), cap(), cap(identifier="OTHER"), cancel()):
        await bridge.post(data)
    await bridge.later(seconds=1)
    assert [desk.got for desk in desks] == [["EX-1", "EX-C"]] * 2
    assert len(await bridge.log("delivered", "thanks")) == 4


async def test_retries_back_off_keep_order_and_outlive_a_restart(bridge, desks):
    desk = desks[0]
    desk.trouble = DeliveryError("down")
    await bridge.publish(cap())
    await bridge.publish(cap(identifier="EX-2"))
    tries = []
    for _ in range(7):
        await bridge.later(seconds=bool(tries))
        tries.append(desk.tries)
    assert tries == [1, 1, 2, 2, 2, 2, 3]
    assert b'deliveries_waiting{target="one"} 2.0' in (await bridge.get("/metrics")).body
    desk.trouble = None
    await bridge.start()
    await bridge.later(seconds=8)
    assert desk.got == desks[1].got == ["EX-1", "EX-2"]


async def test_a_hung_target_delays_neither_publishing_nor_another_target(bridge, desks):
    desks[0].trouble = "hang"
    await bridge.publish(cap())
    await bridge.publish(cap(identifier="EX-2"))
    await until(lambda: asyncio.sleep(0, len(desks[1].got) == 2))
    assert desks[0].got == []


async def test_it_gives_up_loudly_at_expiry(bridge, desks):
    desks[0].trouble = DeliveryError("down")
    await bridge.publish(cap())
    await bridge.later(seconds=0)
    await bridge.later(hours=1)
    (entry,) = await bridge.log("undelivered", "expired")
    assert (entry.actor, desks[0].tries) == ("one", 1) and "down" in entry.reason


@pytest.mark.parametrize("trouble", [DeliveryError("no", permanent=True), KeyError("bug")])
async def test_a_refusal_or_a_bug_does_not_block_the_next(bridge, desks, trouble):
    desks[0].trouble = trouble
    await bridge.publish(cap())
    await until(lambda: bridge.log("undelivered"))
    desks[0].trouble = None
    await bridge.publish(cap(identifier="EX-2"))
    await bridge.later(minutes=5)
    assert desks[0].got == ["EX-2"]


async def test_what_a_removed_target_was_owed_is_given_up_loudly(bridge, desks):
    desks[0].trouble = DeliveryError("down")
    await bridge.publish(cap())
    del desks[0]
    await bridge.start()
    await until(lambda: bridge.log("undelivered", "no longer configured"))


async def test_an_alert_is_not_stored_without_its_deliveries(bridge, desks, monkeypatch):
    def fail(*_):
        raise StoreError("full")

    monkeypatch.setattr(deliveries, "add", fail)
    assert (await bridge.post(cap())).status >= 500
    await bridge.start()
    assert await bridge.eas_feed() == []
