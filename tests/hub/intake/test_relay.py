"""Headers heard off air, and CAP first (47 CFR 11.55(c)(2))."""

from base64 import b64decode, b64encode
from datetime import timedelta

import pytest

from capbridge.audio.sound import read_sound, write_sound
from capbridge.cap.model import Resource, Status
from capbridge.cap.signature.sign import sign
from capbridge.cap.validate import validate
from capbridge.cap.xml import read_alert
from tests.air import HEARD, activation, noisy, speech, wav
from tests.audio.judges import multimon_headers, multimon_lines
from tests.samples import HEADER, SENT, cancel, cap


async def hear(bridge, what=HEARD, token=None):
    return await bridge.post(what, token, "/v1/eas")


async def test_a_header_waits_for_cap_and_is_then_relayed_under_our_station_id(bridge):
    answer = await hear(bridge)
    assert (answer.status, answer["headers"][0]["outcome"]) == (202, "waiting")
    await bridge.later(seconds=14)
    assert await bridge.eas_feed() == []
    await bridge.later(seconds=1)
    (number,) = await bridge.eas_feed()
    view = await bridge.get(f"/v1/alerts/{number}")
    assert view["eas"]["header"] == HEADER
    assert validate((await bridge.get(view["links"]["cap"])).body, ["eas"]).valid


async def test_a_waiting_header_outlives_a_restart(bridge):
    await hear(bridge)
    await bridge.start()
    await bridge.later(seconds=15)
    assert len(await bridge.eas_feed()) == 1


@pytest.mark.parametrize("cap_first", [True, False])
@pytest.mark.parametrize("minutes", [60, 45])
async def test_the_cap_copy_wins_in_either_order(bridge, cap_first, minutes):
    if not cap_first:
        await hear(bridge)
        await bridge.later(seconds=10)
    posted = await bridge.publish(cap(expires=SENT + timedelta(minutes=minutes)))
    if cap_first:
        assert (await hear(bridge))["headers"][0]["id"] == posted["id"]
    await bridge.later(seconds=20)
    assert await bridge.eas_feed() == await bridge.public_feed() == [posted["id"]]
    (entry,) = await bridge.log("suppressed")
    assert HEARD in entry.reason and posted["id"] in entry.reason


async def test_cap_that_comes_too_late_does_not_air_again_but_can_cancel_the_relay(bridge):
    await hear(bridge)
    await bridge.later(seconds=20)
    relay = await bridge.eas_feed()
    late = await bridge.publish(cap(expires=SENT + timedelta(minutes=45)))
    assert late["eas"] is None and late.warns("heard off air")
    assert (await bridge.eas_feed(), await bridge.public_feed()) == (relay, [late["id"]])
    await bridge.publish(cancel())
    await assert_devices_are_told(bridge, relay[0])


async def assert_devices_are_told(bridge, relay):
    views = [await bridge.get(f"/v1/alerts/{each}") for each in await bridge.eas_feed()]
    identifier = (await bridge.get(f"/v1/alerts/{relay}"))["identifier"]
    assert {view["msg_type"] for view in views} == {"Cancel"}
    assert f",{identifier}," in views[-1]["references"][0]


async def test_a_cancel_that_overtakes_the_cap_copy_still_ends_the_relay(bridge):
    await hear(bridge)
    await bridge.later(seconds=20)
    (relay,) = await bridge.eas_feed()
    await bridge.publish(cancel())
    await bridge.publish(cap())
    await assert_devices_are_told(bridge, relay)


async def test_cancelling_another_alert_with_the_same_header_leaves_the_relay(bridge):
    await hear(bridge)
    await bridge.later(seconds=20)
    relay = await bridge.eas_feed()
    await bridge.publish(cap(identifier="first"))
    await bridge.publish(cap())
    await bridge.publish(cancel())
    assert await bridge.eas_feed() == relay


@pytest.mark.parametrize(
    "changes",
    [
        {"status": Status.TEST},
        {"extra": [("BLOCKCHANNEL", "EAS")]},
        {"expires": SENT + timedelta(hours=3)},
    ],
)
async def test_cap_that_may_not_air_or_is_another_alert_silences_nothing(bridge, changes):
    await bridge.publish(cap(**changes))
    before = await bridge.eas_feed()
    await hear(bridge)
    await bridge.later(seconds=15)
    assert len(await bridge.eas_feed()) == len(before) + 1


async def test_a_cancelled_alert_is_not_brought_back_by_radio(bridge):
    await bridge.publish(cap())
    await bridge.publish(cancel())
    assert (await hear(bridge))["headers"][0]["outcome"] == "duplicate"


async def test_two_stations_make_one_relay(bridge):
    await hear(bridge)
    await hear(bridge, HEARD.replace("KXYZ/FM ", "KABC/AM "))
    await bridge.later(seconds=15)
    assert len((await bridge.get("/v1/alerts", bridge.token))["alerts"]) == 1
    assert await bridge.log("refused") == []


@pytest.mark.parametrize(
    ("codes", "status"),
    [("PEP-EAN-000000", 201), ("PEP-NPT-000000", 201), ("PEP-NPT-002000", 202)],
)
async def test_only_national_alerts_wait_for_nothing(bridge, codes, status):
    assert (await hear(bridge, HEARD.replace("CIV-EVI-002122", codes))).status == status
    assert len(await bridge.eas_feed()) == (status == 201)


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        (HEARD.replace("0631830", "0631730"), "expired"),
        (HEARD.replace("0631830", "0631846"), "ahead"),
        (HEARD.replace("0631830", "063183"), "malformed"),
        ("\x00\udcff".encode(errors="surrogateescape"), "malformed"),
    ],
)
async def test_stale_future_and_malformed_headers_are_logged_and_never_air(bridge, header, reason):
    answer = await hear(bridge, header)
    await bridge.later(minutes=20)
    (entry,) = await bridge.log("refused")
    assert answer.status == 422 and reason in answer["detail"] and reason in entry.reason
    assert await bridge.eas_feed() == []


async def test_an_originators_limits_hold_for_headers(bridge):
    for limits in ({"test_only": True}, {"areas": ("002020",)}, {"event_codes": ("CEM",)}):
        token = await bridge.originator(next(iter(limits)), **limits)
        assert (await hear(bridge, token=token)).status == 403


async def test_an_odd_duration_is_relayed_unchanged(bridge):
    await hear(bridge, HEARD.replace("+0100", "+0020"))
    await bridge.later(seconds=15)
    (view,) = (await bridge.get("/v1/alerts", bridge.token))["alerts"]
    assert view["eas"]["header"] == HEADER.replace("+0100", "+0020")


@pytest.mark.parametrize("form", ["wav", "mp3"])
async def test_a_recording_becomes_cap_with_its_message(bridge, form):
    answer = await hear(bridge, write_sound(noisy(activation(), 15), form))
    assert answer["headers"][0]["exact_bursts"] == 3
    await bridge.later(seconds=15)
    (number,) = await bridge.eas_feed()
    alert = read_alert((await bridge.get(f"/v1/alerts/{number}/cap.xml")).body)
    message = read_sound(b64decode(alert.infos[0].resources[0].deref_uri), max_seconds=99)
    assert 0 < message.seconds - speech().seconds < 4 and multimon_lines(wav(message)) == []
    assert multimon_headers((await bridge.get(f"/v1/alerts/{number}/audio.wav")).body) == [HEADER]


async def test_a_header_recovered_by_combining_is_held_unless_the_operator_opts_in(bridge):
    # So long that no burst gets through this noise without a wrong bit.
    header = HEARD.replace("002122", "-".join(f"048{n:03}" for n in range(1, 62, 2)))
    recording = wav(noisy(activation(header, spoken=False), 1))
    (heard,) = (await hear(bridge, recording))["headers"]
    assert (heard["header"], heard["outcome"]) == (header, "held") and heard["exact_bursts"] < 2
    await bridge.later(minutes=5)
    assert await bridge.eas_feed() == [] and len(await bridge.log("held")) == 1
    assert b"capbridge_held 1.0" in (await bridge.get("/metrics")).body
    await bridge.start("relay = { trust_combined = true, wait_seconds = 0 }")
    assert (await hear(bridge, recording)).status == 201
    assert b"capbridge_held 0.0" in (await bridge.get("/metrics")).body


async def test_a_recording_with_no_header_or_no_sound_is_refused(bridge):
    for data, reason in ((wav(speech()), "no SAME header"), (b"junk" * 1000, "not WAV")):
        answer = await hear(bridge, data)
        assert answer.status == 422 and reason in answer["detail"]


async def test_codes_in_attached_audio_are_left_out_but_signed_cap_is_not_touched(bridge):
    hidden = wav(activation(HEARD.replace("CIV-EVI", "PEP-EAN")))
    resource = Resource(
        resource_desc="EAS Broadcast Content",
        mime_type="audio/x-ipaws-audio-wav",
        deref_uri=b64encode(hidden).decode(),
    )
    signed = sign(cap(resources=(resource,)), bridge.hub.keyring.signer, now=SENT)
    answer = await bridge.publish(signed)
    assert answer.warns("6 SAME bursts")
    assert (await bridge.get(answer["links"]["cap"])).body == signed
    assert multimon_headers((await bridge.get(answer["links"]["wav"])).body) == [HEADER]
