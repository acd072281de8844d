import pytest

from capbridge.cap.model import Scope, Status
from capbridge.errors import ConfigError
from capbridge.hub.originators import Originator, permission_faults
from capbridge.hub.store import originators
from capbridge.hub.store.tables import metadata
from tests.samples import alert, area, cancel, cap, info, update

BOROUGH = Originator("kenai", ("alerts@example.org",), ("EVI",), ("002122", "053000"))


@pytest.mark.parametrize("locations", [["002122"], ["102122"], ["053033", "053000"]])
def test_an_area_covers_its_parts(locations):
    assert permission_faults(BOROUGH, alert(locations=locations)) == {}


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"sender": "other@example.org"}, "other@example.org"),
        ({"code": "EAN"}, "EAN"),
        ({"event_codes": ()}, "needs a SAME eventCode"),
        ({"locations": ["002000"]}, "002000"),
        ({"locations": ["000000"]}, "000000"),
        ({"locations": ["2122"]}, "2122"),
        ({"areas": (area("002122"), area("002020"))}, "002020"),
        ({"areas": (area("002122"), area())}, "needs a SAME geocode"),
        ({"infos": (info(), info(language="es-US", locations=["002020"]))}, "002020"),
    ],
)
def test_what_lies_beyond_the_permissions_is_named(changes, named):
    (fault,) = permission_faults(BOROUGH, alert(**changes))
    assert named in fault


def test_a_mistyped_permission_is_refused():
    with pytest.raises(ConfigError, match="'2122'"):
        Originator("kenai", areas=("2122",))


async def test_a_test_only_originator_cannot_post_actual(bridge):
    token = await bridge.originator("trainee", test_only=True)
    assert (await bridge.post(cap(code="RWT"), token)).status == 403
    assert (await bridge.post(cap(status=Status.TEST), token)).status == 201


@pytest.mark.parametrize("ender", [update, cancel])
async def test_only_the_owner_or_a_supervisor_ends_an_alert(bridge, ender):
    owner, other = await bridge.originator("owner"), await bridge.originator("other")
    first = await bridge.publish(cap(), owner)
    assert (await bridge.post(ender(), other)).status == 403
    assert await bridge.eas_feed() == [first["id"]]
    await bridge.publish(ender(), await bridge.originator("state", supervisor=True))
    assert first["id"] not in await bridge.eas_feed()


async def test_cancelling_in_advance_does_not_silence_another_originator(bridge):
    await bridge.publish(cancel(), await bridge.originator("other"))
    answer = await bridge.publish(cap(), await bridge.originator("owner"))
    assert await bridge.eas_feed() == await bridge.public_feed() == [answer["id"]]


async def test_a_cancel_is_no_way_round_an_originators_limits(bridge):
    token = await bridge.originator("kenai", areas=("002122",))
    answer = await bridge.publish(cancel(infos=(info(areas=(), headline="All clear"),)), token)
    assert answer["channels"] == []


async def test_warnings_are_for_the_owner_and_supervisors(bridge):
    link = (await bridge.publish(cap(), await bridge.originator("owner")))["links"]["self"]
    assert "warnings" not in (await bridge.get(link, await bridge.originator("other"))).json
    assert "warnings" in (await bridge.get(link, bridge.token)).json


async def test_a_limited_originator_cannot_name_a_foreign_sender(bridge):
    token = await bridge.originator("kenai", senders=("kenai@example.org",))
    assert (await bridge.post(update(sender="kenai@example.org"), token)).status == 403


async def test_tokens_are_stored_hashed_and_revoked_at_once(bridge):
    token = await bridge.originator("kenai")
    stored = await bridge.hub.read(
        lambda connection: repr(
            [connection.execute(t.select()).all() for t in metadata.sorted_tables]
        )
    )
    assert "kenai" in stored and token not in stored
    await bridge.publish(cap(), token)
    await bridge.hub.write(originators.revoke_originator, "kenai", bridge.now)
    assert (await bridge.post(cap(), token)).status == 401
    assert (await bridge.post(cancel(), await bridge.originator("kenai"))).status == 201


@pytest.mark.parametrize("scope", [Scope.RESTRICTED, Scope.PRIVATE])
async def test_who_may_read_an_alert_that_is_not_public(bridge, scope):
    owner, named, other = [await bridge.originator(name) for name in ("owner", "police", "other")]
    answer = await bridge.publish(cap(scope=scope, addresses='police "fire dept"'), owner)
    assert answer["channels"] == []
    for token, allowed in {None: 0, other: 0, owner: 1, named: 1, bridge.token: 1}.items():
        assert len((await bridge.get("/v1/alerts", token))["alerts"]) == allowed
        for link in answer["links"].values():
            assert (await bridge.get(link, token)).status == (200 if allowed else 404)
