from datetime import timedelta

from capbridge.cap.model import Scope, Status
from tests.bridge import ATOM, REST
from tests.samples import LATER, REFERENCE, SENT, alert, cancel, cap, info, update

UPDATE = str(alert(identifier="EX-U", sent=LATER).identity)
OFF_EAS = [("BLOCKCHANNEL", "EAS")]


async def test_an_update_takes_the_place_of_its_alert(bridge):
    first, second = await bridge.publish(cap()), await bridge.publish(update())
    assert await bridge.eas_feed() == await bridge.public_feed() == [second["id"]]
    view = await bridge.get(f"/v1/alerts/{first['id']}")
    assert (view["state"], view["ended_by"]) == ("superseded", second["id"])
    assert not second.warns("near-duplicate")


async def test_an_update_that_does_not_air_leaves_the_original_with_the_devices(bridge):
    first, second = await bridge.publish(cap()), await bridge.publish(update(extra=OFF_EAS))
    await bridge.start()
    assert await bridge.eas_feed() == [first["id"]]
    assert await bridge.public_feed() == [second["id"]]


async def test_an_update_that_has_already_expired_still_ends_its_alert(bridge):
    await bridge.publish(cap())
    bridge.advance(minutes=10)
    assert (await bridge.publish(update(expires=SENT + timedelta(minutes=5)))).warns("not told")
    assert await bridge.eas_feed() == []


async def test_a_cancel_with_no_info_reaches_the_devices_of_its_alert(bridge):
    first = await bridge.publish(cap(locations=["002122", "053033"]))
    answer = await bridge.publish(cancel())
    await bridge.start()
    assert await bridge.eas_feed() == [answer["id"]] and answer["eas"] is None
    feed = (await bridge.get(f"{REST}/feed")).xml
    assert feed.xpath("//a:category/@term", namespaces=ATOM) == ["02", "53", "EVI"]
    assert (await bridge.get(f"{REST}/eas/{first['id']}")).status == 403
    assert (await bridge.get(f"/v1/alerts/{first['id']}/audio.wav")).status == 410
    assert (await bridge.get(f"/v1/alerts/{answer['id']}/audio.wav")).status == 404
    bridge.advance(minutes=59)
    assert await bridge.eas_feed() == [answer["id"]]
    bridge.advance(minutes=1)
    assert await bridge.eas_feed() == []


async def test_a_cancel_goes_only_where_its_alert_went(bridge):
    await bridge.publish(cap(extra=[*OFF_EAS, ("BLOCKCHANNEL", "NWEM")]))
    assert (await bridge.publish(cancel(infos=(info(),))))["channels"] == ["PUBLIC"]


async def test_a_cancel_of_the_update_alone_ends_the_original_too(bridge):
    await bridge.publish(cap())
    await bridge.publish(update(extra=OFF_EAS))
    answer = await bridge.publish(cancel(UPDATE))
    assert await bridge.eas_feed() == [answer["id"]] and answer.warns(f"omits {REFERENCE}")


async def test_a_cancel_that_omits_the_update_says_that_it_stays(bridge):
    await bridge.publish(cap())
    second = await bridge.publish(update())
    assert (await bridge.publish(cancel())).warns("STAYS IN FORCE")
    assert second["id"] in await bridge.eas_feed()


async def test_an_alert_that_arrives_after_its_cancel_never_airs(bridge):
    assert (await bridge.publish(cancel())).warns("has not seen")
    late = await bridge.publish(cap())
    assert (late["state"], late["channels"]) == ("cancelled", [])


async def test_an_alert_that_arrives_after_its_update_airs_only_if_that_did_not(bridge):
    await bridge.publish(update())
    assert (await bridge.publish(cap()))["channels"] == []
    other = alert(identifier="B", code="CEM")
    await bridge.publish(update(str(other.identity), identifier="BU", code="CEM", extra=OFF_EAS))
    assert (await bridge.publish(cap(identifier="B", code="CEM")))["channels"] == ["EAS"]


async def test_a_public_cancel_shows_nothing_of_a_private_alert(bridge):
    await bridge.publish(cap(scope=Scope.PRIVATE, addresses="police"))
    answer = await bridge.publish(cancel())
    assert (answer["channels"], answer["headline"], answer["locations"]) == ([], "", [])


async def test_a_private_cancel_applies_but_stays_private(bridge):
    await bridge.publish(cap())
    answer = await bridge.publish(cancel(scope=Scope.PRIVATE, addresses="police"))
    assert await bridge.eas_feed() == [] and answer.warns("keeps this Cancel from")


async def test_a_near_duplicate_airs_with_a_warning(bridge):
    first = await bridge.publish(cap())
    near = await bridge.publish(cap(identifier="B", sent=LATER, locations=["002020", "002122"]))
    apart = await bridge.publish(cap(identifier="C", sent=LATER, locations=["002090"]))
    assert near["eas"] and near.warns(f"near-duplicate of alert {first['id']}")
    assert not apart.warns("near-duplicate")


async def test_a_spanish_block_that_outlasts_the_english_does_not_keep_it_on_air(bridge):
    spanish = info(language="es-US", expires=SENT + timedelta(hours=3))
    answer = await bridge.publish(cap(infos=(info(), spanish)))
    assert answer.warns("Spanish") or answer.warns("es-US")
    bridge.advance(hours=2)
    assert (await bridge.eas_feed(), await bridge.public_feed()) == ([], [answer["id"]])


async def test_a_correction_in_the_same_minute_takes_the_place_of_its_alert(bridge):
    first, second = await bridge.publish(cap()), await bridge.publish(update(sent=SENT))
    assert await bridge.eas_feed() == [second["id"]] and second.warns("will NOT air this")
    assert (await bridge.get(first["links"]["wav"])).status == 410
    await bridge.publish(cancel(str(alert(identifier="EX-U").identity)))
    assert (await bridge.publish(cap(identifier="copy", sender="relay@example.org")))["eas"] is None
    assert (await bridge.publish(cap(identifier="again")))["eas"]


async def test_an_update_that_the_cancel_overtook_does_not_bring_the_alert_back(bridge):
    await bridge.publish(cap())
    ended = await bridge.publish(cancel(sent=LATER + timedelta(minutes=1)))
    assert (await bridge.publish(update()))["state"] == "cancelled"
    assert await bridge.eas_feed() == [ended["id"]]


async def test_a_private_update_leaves_a_public_alert_active(bridge):
    first = await bridge.publish(cap())
    await bridge.publish(update(scope=Scope.PRIVATE, addresses="police"))
    assert await bridge.public_feed("?state=active") == [first["id"]]


async def test_a_weekly_test_cannot_update_a_real_alert(bridge):
    first = await bridge.publish(cap())
    assert (await bridge.post(update(code="RWT"))).status == 422
    assert await bridge.eas_feed() == [first["id"]]


async def test_an_actual_cancel_of_an_exercise_still_says_exercise(bridge):
    await bridge.publish(cap(status=Status.EXERCISE))
    assert (await bridge.publish(cancel()))["headline"] == "EXERCISE: Leave Lowell Point"
