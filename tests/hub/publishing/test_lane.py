"""A burst does not delay a national alert or a tsunami warning."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from capbridge.hub.hub import AT_ONCE
from capbridge.hub.originators import Originator
from capbridge.hub.records import Submission
from tests.hub.intake.test_gateway import product, take
from tests.products.tsunami.bulletins import CONTEXT, coded, segment
from tests.samples import cap

BURST = 40


def submission(data):
    return Submission(data, Originator("admin"))


@pytest.mark.parametrize(("code", "passes"), [("EAN", True), ("TSW", True), ("CEM", False)])
async def test_what_is_urgent_passes_the_queue(bridge, code, passes):
    alerts = [*(cap(identifier=f"N-{n}") for n in range(BURST)), cap(code=code)]
    *_, last = await asyncio.gather(*(bridge.hub.publish(submission(each)) for each in alerts))
    assert (last.record.id % 1000 <= BURST // 2) == passes


async def test_a_tsunami_warning_at_the_end_of_a_file_goes_first(bridge):
    bridge.now = CONTEXT.received
    bridge.sign_from_now()
    texts = [product(0, "NEW IAC035", number=n, start=bridge.now) for n in (1, 2)]
    texts.append(coded(segment("O.NEW.W")).encode())
    answer = await bridge.post(
        b"".join(b"\x01%b\x03" % text for text in texts), path="/v1/products"
    )
    assert [int(each["alerts"][0]) % 1000 for each in answer["products"]] == [2, 3, 1]


async def test_a_bulletin_does_not_wait_in_the_lane_while_it_holds_the_turn(bridge):
    async with AsyncExitStack() as places:
        for _ in range(AT_ONCE):
            await places.enter_async_context(bridge.hub._lane.place(urgent=False))
        async with asyncio.timeout(30):
            assert (await take(bridge, product(0, "NEW IAC035")))["alerts"]
