"""Held input, approvals and live-code windows, through the real server."""

import asyncio
from datetime import timedelta

import pytest

from capbridge.cap.model import Status
from capbridge.errors import ConfigError
from capbridge.hub.originators import Originator
from capbridge.hub.peers import Turn
from capbridge.hub.records import Refusal, Submission
from capbridge.server.context import DESK
from capbridge.soap.client import post_cap_request, read_post_cap_answer
from capbridge.soap.envelope import PATH
from tests.air import HEARD
from tests.hub.intake.test_gateway import START, product, sounded, take
from tests.samples import LATER, REFERENCE, SENT, alert, cancel, cap, info, update

DOUBTFUL = product(0, "NEW IAC035", words="This is a test. Take cover now.")


async def held(bridge, token=None):
    return (await bridge.get("/v1/holds", token or bridge.token))["holds"]


async def decide(bridge, decision, token=None, number=1, body=b""):
    return await bridge.post(body, token, f"/v1/holds/{number}/{decision}")


async def test_a_held_product_is_listed_and_sounds_once_when_released(bridge):
    assert (await take(bridge, DOUBTFUL))["outcome"] == "held"
    await bridge.start()
    (hold,) = await held(bridge)
    assert hold["subject"].startswith("Actual Tornado Warning for Cherokee")
    assert b"This is a test" in (await bridge.get("/v1/holds/1/input", bridge.token)).body
    assert (await bridge.get("/v1/holds")).status == 401

    first = await decide(bridge, "release", body=b'{"reason": "NWS confirms it"}')
    assert first["alerts"] == await bridge.eas_feed() and first.warns("released by")
    assert (await decide(bridge, "release"))["alerts"] == first["alerts"]
    assert (await take(bridge, DOUBTFUL))["alerts"] == first["alerts"]
    assert await sounded(bridge) == ["TOR-019035"] and await held(bridge) == []
    assert len(await bridge.log("released", "NWS confirms it")) == 1
    assert (await decide(bridge, "discard")).status == 409


async def test_what_is_discarded_never_airs_nor_calls_again(bridge):
    await take(bridge, DOUBTFUL)
    assert [(await decide(bridge, "discard")).status for _ in range(2)] == [200, 200]
    assert (await decide(bridge, "release")).status == 409
    assert (await take(bridge, DOUBTFUL))["outcome"] == "ignored"
    assert await sounded(bridge) == await held(bridge) == []
    assert len(await bridge.log("discarded")) == 1


async def test_of_a_release_and_a_discard_at_once_only_one_is_granted(bridge):
    await take(bridge, DOUBTFUL)
    release, discard = await asyncio.gather(decide(bridge, "release"), decide(bridge, "discard"))
    assert {release.status, discard.status} == {200, 409}
    assert bool(await bridge.eas_feed()) == (release.status == 200)


async def test_a_warning_that_was_cancelled_while_held_does_not_sound(bridge):
    await take(bridge, DOUBTFUL)
    await take(bridge, product(5, "CAN IAC035"))
    await decide(bridge, "release")
    assert await sounded(bridge) == []


@pytest.mark.parametrize(
    ("permissions", "status"),
    [
        ({}, 404),
        ({"supervisor": True, "test_only": True}, 403),
        ({"supervisor": True, "areas": ("002000",)}, 403),
    ],
)
async def test_doubt_is_for_a_supervisor_who_could_have_sent_it(bridge, permissions, status):
    await take(bridge, DOUBTFUL)
    other = await bridge.originator("other", **permissions)
    assert (await decide(bridge, "release", other)).status == status
    assert await sounded(bridge) == []
    assert (await decide(bridge, "discard")).status == 200


async def test_what_gives_no_alert_cannot_be_released(bridge):
    await take(bridge, DOUBTFUL[: DOUBTFUL.index(b"IAC035")])
    (hold,) = await held(bridge)
    assert hold["subject"] is None and "corrected copy" in hold["objection"]
    assert (await decide(bridge, "release")).status == 403


async def test_a_body_that_is_no_remark_decides_nothing(bridge):
    await take(bridge, DOUBTFUL)
    for body in (b"[", b'{"raeson": ""}', b"\xff\xfe\x00"):
        assert (await decide(bridge, "release", body=body)).status == 400
    assert len(await held(bridge)) == 1


@pytest.fixture
async def second(bridge):
    """Under a plan that wants two people for EVI and TOR: the second one's token."""
    plan = 'name = "careful"\nextends = "default"\napproval = ["EVI", "TOR", "SVS"]'
    (bridge.folder / "careful.toml").write_text(plan)
    await bridge.start('[eas]\nplan = "careful.toml"')
    return await bridge.originator("second")


async def test_an_alert_waits_for_a_second_originator(bridge, second):
    assert (await bridge.post(cap(), path="/v1/preview")).warns("would be held")
    answers = [await bridge.post(cap()) for _ in range(2)]
    assert [(each.status, each["hold"]) for each in answers] == [(202, "1")] * 2
    assert (await decide(bridge, "release")).status == 403
    assert await bridge.eas_feed() == await bridge.public_feed() == []

    assert (await held(bridge, second))[0]["objection"] is None
    (number,) = (await decide(bridge, "release", second))["alerts"]
    assert await bridge.eas_feed() == [number]
    again = await bridge.post(cap())
    assert (again.status, again["id"]) == (200, number)
    await bridge.publish(cancel())


@pytest.mark.parametrize(
    "limits", [{"test_only": True}, {"areas": ("002020",)}, {"event_codes": ("CAE",)}]
)
async def test_an_approver_must_be_one_who_could_have_sent_it(bridge, second, limits):
    await bridge.post(cap())
    other = await bridge.originator("other", **limits)
    assert await held(bridge, other) == []
    assert (await decide(bridge, "release", other)).status == 404


async def test_tests_and_other_codes_need_no_approval(bridge, second):
    await bridge.publish(cap(status=Status.EXERCISE))
    await bridge.publish(cap(identifier="EX-2", code="CEM"))


async def test_no_door_leads_round_approval(bridge, second):
    assert (await take(bridge, product(0, "NEW IAC035")))["outcome"] == "held"
    await bridge.post(HEARD, path="/v1/eas")
    await bridge.later(seconds=20)
    blocks = (info(code="CEM"), info(code="EVI", language="es-US"))
    assert (await bridge.post(cap(identifier="EX-2", infos=blocks, codes=()))).status == 202
    signer = await bridge.cog("120082")
    request = post_cap_request(cap(identifier="EX-3", locations=["002020"]), signer, "120082", "x")
    (status,) = read_post_cap_answer((await bridge.request("POST", PATH, data=request)).body)
    assert (status.code, status.error) == (9004, True)
    assert await bridge.public_feed() == [] and len(await held(bridge)) == 4

    for number in (1, 3):
        await decide(bridge, "release", second, number)
    assert await sounded(bridge) == ["TOR-019035", "EVI-002122"]


async def test_approval_comes_too_late_after_a_cancel_or_expiry(bridge, second):
    await bridge.post(cap())
    await bridge.post(cap(identifier="EX-2"))
    await bridge.publish(cancel(str(alert().identity)))
    assert [each["id"] for each in await held(bridge, second)] == ["2"]
    assert "it has been cancelled" in (await decide(bridge, "release", second))["detail"]
    assert (await bridge.post(cap())).warns("already cancelled")
    bridge.advance(hours=1)
    assert (await decide(bridge, "release", second, 2)).status == 409
    assert await sounded(bridge) == []


async def test_a_stranger_or_a_test_cannot_cancel_what_is_held(bridge, second):
    await bridge.post(cap())
    await bridge.publish(cancel(), second)
    await bridge.publish(cancel(identifier="EX-T", status=Status.TEST))
    assert (await held(bridge, second))[0]["objection"] is None


@pytest.mark.parametrize("is_out", [False, True])
@pytest.mark.parametrize("minutes", [0, 5])
async def test_a_held_update_does_not_bring_back_a_cancelled_alert(bridge, second, is_out, minutes):
    """Even one that is dated after the Cancel."""
    await bridge.post(cap())
    if is_out:
        await decide(bridge, "release", second)
    await bridge.post(update())
    ended = await bridge.publish(cancel(sent=SENT + timedelta(minutes=minutes)))
    refused = await decide(bridge, "release", second, 2)
    assert refused.status == 409 and "has been cancelled" in refused["detail"]
    assert await held(bridge) == []
    assert set(await bridge.eas_feed()) <= {ended["id"]}


async def test_an_update_that_nobody_could_approve_is_refused_at_once(bridge, second):
    await bridge.post(cap())
    await decide(bridge, "release", second)
    await bridge.publish(cancel(sent=SENT))
    assert (await bridge.post(update())).status == 409


async def test_a_release_looks_again_for_a_cancel(bridge, second):
    await bridge.post(cap())
    (number,) = (await decide(bridge, "release", second))["alerts"]
    await bridge.post(update())
    desk, approver = bridge.app[DESK], Originator("second")
    case = await desk.find(2, approver)
    assert case.objection is None
    async with bridge.hub.peers.turn(Turn.RETRACTIONS):
        release = asyncio.create_task(desk.release(case, approver))
        await bridge.publish(cancel(sent=SENT))
    with pytest.raises(Refusal, match="has been cancelled"):
        await release
    assert (await bridge.get(f"/v1/alerts/{int(number) + 2}", bridge.token)).status == 404


@pytest.mark.parametrize("order", [(2, 3), (3, 2)])
async def test_of_two_held_updates_only_one_goes_out(bridge, second, order):
    await bridge.post(cap())
    await decide(bridge, "release", second)
    await bridge.post(update())
    await bridge.post(update(identifier="EX-V", sent=SENT + timedelta(minutes=3)))
    answers = await asyncio.gather(*(decide(bridge, "release", second, n) for n in order))
    assert sorted(each.status for each in answers) == [200, 409]
    (left,) = await held(bridge, second)
    assert "later version" in left["objection"] and len(await bridge.eas_feed()) == 1
    assert (await decide(bridge, "release", second, 5 - int(left["id"]))).status == 200
    assert (await decide(bridge, "discard", second, left["id"])).status == 200


async def test_an_update_that_names_every_version_is_approved(bridge, second):
    both = f"{REFERENCE} {alert(identifier='EX-U', sent=LATER).identity}"
    third = update(both, identifier="EX-V", sent=SENT + timedelta(minutes=3))
    for number, message in enumerate((cap(), update(), third), 1):
        await bridge.post(message)
        released = await decide(bridge, "release", second, number)
        assert released["alerts"] == await bridge.eas_feed()


async def test_a_bulletin_for_other_zones_does_not_overtake_a_held_one(bridge, second):
    await take(bridge, product(0, "NEW IAC035-037"))
    await decide(bridge, "release", second)
    await take(bridge, product(5, "CON IAC035"))
    await take(bridge, product(6, "CAN IAC037"))
    assert (await held(bridge, second))[0]["objection"] is None


async def test_a_cancel_that_comes_during_the_release_still_wins(bridge, second, monkeypatch):
    await bridge.post(cap())
    await decide(bridge, "release", second)
    await bridge.post(update(code="TOR"))
    publish = bridge.hub.publish

    async def after_a_cancel(submission):
        await publish(Submission(cancel(), Originator("admin")))
        return await publish(submission)

    monkeypatch.setattr(bridge.hub, "publish", after_a_cancel)
    assert (await decide(bridge, "release", second, 2)).status == 409
    assert await sounded(bridge) == ["EVI-002122"]


def window(event, start, hours=2):
    end = start + timedelta(hours=hours)
    return f'[[live_code_tests]]\nevent="{event}"\nstart={start.isoformat()}\nend={end.isoformat()}'


@pytest.mark.parametrize(
    ("event", "start", "outcome"),
    [
        ("TOR", START, "converted"),
        ("TSW", START, "held"),
        ("TOR", START + timedelta(seconds=1), "held"),
        ("TOR", START - timedelta(hours=2), "held"),
    ],
)
async def test_a_live_code_test_passes_only_in_its_window(bridge, event, start, outcome):
    await bridge.start(window(event, start))
    assert (await take(bridge, DOUBTFUL))["outcome"] == outcome
    assert await sounded(bridge) == (["TOR-019035"] if outcome == "converted" else [])


async def test_a_window_lifts_no_other_doubt_and_makes_no_test_real(bridge):
    await bridge.start(window("TOR", START))
    assert (await take(bridge, DOUBTFUL.replace(b"O.NEW", b"O.NOW")))["outcome"] == "held"
    await take(bridge, product(0, "NEW IAC035", kind="T", words="This is a test."))
    assert await sounded(bridge) == []


async def test_a_window_cannot_be_left_open(bridge):
    with pytest.raises(ConfigError, match=r"live_code_tests\.0: .*7 days"):
        await bridge.start(window("TSW", SENT, hours=24 * 8))
