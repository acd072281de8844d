"""Alaska's plan, row by row, through the real server. Expected values are the plan's own."""

from datetime import UTC, datetime, timedelta

import pytest

from capbridge.audio.sound import read_sound
from capbridge.cap.model import Pair, Status
from capbridge.cap.xml import read_alert
from capbridge.eas.codes import EVENTS
from capbridge.hub.intake.planned import PlannedConverter
from capbridge.hub.store import alerts
from capbridge.server.soap.status import accepted
from tests.audio.judges import spectrum, stretches
from tests.bridge import REST
from tests.products.tsunami.bulletins import coded, segment
from tests.samples import HEADER, LATER, SENT, alert, cancel, cap, info, update
from tests.support import corpus

WEATHER = "BZW CFW DSW FFW FLW HUW HWW SMW SVR TOR TSW WSW"
CIVIL = "AVW CAE CDW CEM EQW EVI FRW HMW LAE LEW RHW SPW TOE VOW"
AIRED = f"EAN NIC NPT RMT RWT {WEATHER} {CIVIL}".split()
BOROUGHS = (
    "013 016 020 050 060 068 070 090 100 105 110 122 130 150 158 164 170 180 185 188 195 198 220 "
    "230 240 261 275 282 290 063 066 000"
)


async def start(bridge, plan="alaska", more=""):
    if "=" in plan:
        (bridge.folder / "own.toml").write_text(plan)
        plan = "own.toml"
    await bridge.start(f'[audio]\nfetch = false\n{more}\n[eas]\nplan = "{plan}"')
    return bridge


@pytest.fixture
async def alaska(bridge):
    return await start(bridge)


def by(org, *extra):
    return {"parameters": (Pair("EAS-ORG", org), *(Pair(*pair) for pair in extra))}


def on_eas(answer):
    (decision,) = (each for each in answer["decisions"] if each["channel"] == "EAS")
    return decision["carried"], decision["rule"]


async def preview(bridge, **changes):
    return await bridge.post(cap(**changes), path="/v1/preview")


async def test_only_the_codes_in_use_air(alaska):
    for code in (*EVENTS, "XYZ"):
        carried, rule = on_eas(await preview(alaska, code=code, **by("WXR")))
        assert carried == (code in AIRED), code
        assert carried or rule == "plan.events"


async def test_the_default_plan_airs_any_header(bridge):
    for code in (*EVENTS, "XYZ"):
        assert on_eas(await preview(bridge, code=code, locations=("148999",)))[0], code


async def test_the_rule_is_named_in_the_preview_the_answer_the_log_and_soap(alaska):
    foreseen, answer = await preview(alaska, code="BLU"), await alaska.publish(cap(code="BLU"))
    assert foreseen["decisions"] == answer["decisions"]
    assert all(decision["rule"] for decision in answer["decisions"])
    why = "the plan alaska does not air BLU [plan.events]"
    assert answer.warns(f"NOT on the EAS feed: {why}")
    assert await alaska.log("published", f"EAS: {why}; CMAS: ")
    assert await alaska.log("published", "PUBLIC: carried [fit]")
    record = await alaska.hub.read(alerts.by_id, int(answer["id"]))
    assert why in str(accepted(record))
    assert (await alaska.eas_feed(), await alaska.public_feed()) == ([], [answer["id"]])
    assert (await alaska.get(f"/v1/alerts/{answer['id']}/audio.wav")).status == 404


async def test_weather_belongs_to_the_weather_service(alaska):
    for org in ("CIV", "EAS", "PEP"):
        for code in WEATHER.split():
            assert on_eas(await preview(alaska, code=code, **by(org))) == (
                False,
                "plan.originators",
            )
    for code in CIVIL.split():
        assert on_eas(await preview(alaska, code=code)) == (True, "plan.airs")


async def test_an_account_can_be_held_to_amber(alaska):
    troopers = await alaska.originator("troopers", event_codes=("CAE",))
    assert (await alaska.post(cap(), troopers)).status == 403
    assert on_eas(await alaska.publish(cap(code="CAE", locations=("002000",)), troopers))[0]


async def test_a_local_plan_has_its_own_codes_and_boroughs(bridge):
    plan = """extends = "alaska"
        events = ["EAN", "NPT", "RMT", "EVI", "TSW"]
        locations = ["002122"]
        originators.CIV.locations = ["002122"]"""
    await start(bridge, plan)
    both = ("002122", "002020")
    assert on_eas(await preview(bridge)) == (True, "plan.airs")
    assert on_eas(await preview(bridge, code="FRW")) == (False, "plan.events")
    assert on_eas(await preview(bridge, locations=("002020",))) == (False, "plan.locations")
    assert on_eas(await preview(bridge, locations=both)) == (False, "plan.originators")
    assert on_eas(await preview(bridge, code="TSW", locations=both, **by("WXR")))[0]


@pytest.mark.parametrize("code", ["EAN", "NPT", "RMT"])
async def test_no_rule_stops_a_mandatory_code(bridge, code):
    await start(bridge, 'extends = "alaska"\noriginators.CIV.events = []')
    answer = await preview(bridge, code=code, locations=("111001",), headline="Silver Alert")
    assert on_eas(answer) == (True, "plan.mandatory")


async def test_every_borough_old_and_new_and_the_waters_are_served(alaska):
    for code in (*(f"002{each}" for each in BOROUGHS.split()), "058150", "000000"):
        assert on_eas(await preview(alaska, locations=(code,)))[0], code
    for code in ("053033", "002999"):
        assert on_eas(await preview(alaska, locations=(code,))) == (False, "plan.locations")


async def test_the_part_digit_is_always_0(alaska):
    answer = await preview(alaska, locations=("002020", "502122"))
    assert on_eas(answer) == (False, "plan.part-digit") and answer.warns("502122")
    assert on_eas(await preview(alaska, locations=("002020", "553033")))[0]


@pytest.mark.parametrize("station", ["KFQDKWHL", "AK0001", "PAFC/NWS", "DHSEM"])
async def test_a_monthly_test_is_relayed_with_only_the_station_id_changed(alaska, station):
    heard = "ZCZC-CIV-RMT-002000+0100-0631830-"
    await alaska.post(f"{heard}{station:8}-", path="/v1/eas")
    await alaska.later(minutes=1)
    (number,) = await alaska.eas_feed()
    assert (await alaska.get(f"/v1/alerts/{number}"))["eas"]["header"] == f"{heard}CAPBRIDG-"
    assert await alaska.log("heard", station) and await alaska.log("published", "plan.mandatory")


@pytest.mark.parametrize(("plan", "relayed"), [("alaska", 0), ("default", 1)])
async def test_a_weekly_test_heard_off_air_is_only_logged(bridge, plan, relayed):
    await start(bridge, plan)
    await bridge.post("ZCZC-CIV-RWT-002000+0015-0631830-KFQDKWHL-", path="/v1/eas")
    await bridge.later(minutes=1)
    assert len(await bridge.eas_feed()) == len(await bridge.public_feed()) == relayed
    assert await bridge.log("heard", "RWT")
    assert len(await bridge.log("recorded", "[plan.log-only]")) == 1 - relayed
    same = cap(code="RWT", locations=("002000",), expires=SENT + timedelta(minutes=15))
    assert on_eas(await bridge.publish(same))[0] == (not relayed)


@pytest.mark.parametrize(("code", "minutes"), [("RWT", 15), ("RMT", 60)])
async def test_a_test_of_another_duration_airs_with_a_warning(alaska, code, minutes):
    right = await preview(alaska, code=code, expires=SENT + timedelta(minutes=minutes))
    wrong = await preview(alaska, code=code, expires=SENT + timedelta(minutes=30))
    assert not right.warns("duration") and wrong.warns("duration") and on_eas(wrong)[0]


async def audio_of(bridge, **changes):
    answer = await bridge.publish(cap(**changes))
    return read_sound((await bridge.get(answer["links"]["wav"])).body, max_seconds=300)


@pytest.mark.parametrize(
    ("plan", "code", "tones"),
    [
        ("alaska", "EVI", []),
        ("alaska", "RMT", [853, 960]),
        ("default", "EVI", [853, 960]),
        ('attention.signal = "1050"', "EVI", [1050]),
    ],
)
async def test_the_attention_signal(bridge, plan, code, tones):
    sound = await audio_of(await start(bridge, plan), code=code)
    hertz, amplitudes = spectrum(sound.samples[stretches(sound)[3]], sound.rate)
    assert sorted({round(each) for each in hertz[amplitudes > 0.38]}) == tones


async def test_audio_is_at_most_two_minutes(alaska):
    words = " ".join(["Go to 8877 7788 Road."] * 75)
    sound = await audio_of(alaska, description=words)
    parts = stretches(sound)
    assert 100 < (parts[-4].stop - parts[3].start) / sound.rate <= 120


async def test_the_plan_gives_the_languages(bridge):
    await start(bridge, 'languages = ["es-US", "en-US"]')
    answer = await preview(bridge, infos=(info(), info(language="es-US", description="Salga.")))
    assert "Salga." in answer["eas"]["text"]


@pytest.mark.parametrize(("plan", "order"), [("alaska", [2, 1, 0]), ("default", [0, 1, 2])])
async def test_priority_is_national_then_local_then_state(bridge, plan, order):
    await start(bridge, plan)
    posts = [("CEM", "002000"), ("EVI", "002122"), ("EAN", "011001")]
    ids = [
        (await bridge.publish(cap(identifier=c, code=c, locations=(p,))))["id"] for c, p in posts
    ]
    assert await bridge.eas_feed() == [ids[each] for each in order]
    wrapper = (await bridge.get(f"{REST}/eas/recent/2026-01-01T00:00:00Z")).xml
    assert [each.findtext("{*}identifier") for each in wrapper] == [posts[n][0] for n in order]


WEA = (("CMAMtext", "Missing person"), ("WEAHandling", "Public Safety"), ("timezone", "AKST"))


@pytest.mark.parametrize("code", ["LAE", "CEM", "CAE", "MEP"])
@pytest.mark.parametrize(
    "words",
    [
        {"event": "SILVER"},
        {"headline": "SILVER ALERT for Homer"},
        {"headline": "Missing Vulnerable Adult"},
        {"description": "Troopers have issued a Silver-Alert. He is 81."},
    ],
    ids=range(4),
)
async def test_silver_goes_to_the_public_feeds_only(alaska, code, words):
    answer = await alaska.publish(cap(code=code, extra=WEA, **words))
    assert answer["channels"] == ["PUBLIC"] and on_eas(answer) == (False, "plan.public-only")
    assert (await alaska.eas_feed(), await alaska.public_feed()) == ([], [answer["id"]])


async def test_the_same_words_reach_phones_and_devices_under_the_default_plan(bridge):
    answer = await preview(bridge, code="LAE", extra=WEA, headline="Silver Alert")
    assert {"EAS", "CMAS"} <= set(answer["channels"])


@pytest.mark.parametrize(
    ("words", "warned"),
    [
        ({"headline": "Leave Silver Salmon Creek"}, False),
        ({"description": "Watch for a sedan, silver. Alert the Troopers."}, False),
        ({"headline": "Silver Alert is now an AMBER Alert"}, True),
        ({"description": "Leave now. This is apart from the Silver Alert."}, True),
    ],
    ids=range(4),
)
async def test_a_warning_is_not_taken_for_silver(alaska, words, warned):
    answer = await preview(alaska, **words)
    assert on_eas(answer)[0] and answer.warns("mentions") == warned


async def test_an_alert_kept_off_suppresses_nothing(alaska):
    silver = await alaska.publish(cap(identifier="S", headline="Silver Alert"))
    real = await alaska.publish(cap())
    assert silver["eas"] is None and real["eas"]["header"] == HEADER


@pytest.mark.parametrize("change", [{"code": "ADR"}, {"headline": "Silver Alert"}], ids=range(2))
@pytest.mark.parametrize("in_order", [True, False])
async def test_an_update_kept_off_leaves_the_warning_on_the_feed(alaska, change, in_order):
    alaska.advance(minutes=2)
    messages = [cap(), update(**change)]
    answers = [await alaska.publish(each) for each in messages[:: 1 if in_order else -1]]
    assert await alaska.eas_feed() == [answers[0 if in_order else 1]["id"]]
    named = alert(identifier="EX-U", sent=LATER).identity
    ended = await alaska.publish(cancel(f"{alert().identity} {named}"))
    assert await alaska.eas_feed() == [ended["id"]]


async def test_an_exercise_is_off_the_air_for_its_status(alaska):
    assert on_eas(await preview(alaska, status=Status.EXERCISE)) == (False, "status")


async def issue(bridge, minute, *segments):
    """The locations of each header that a tsunami bulletin of this minute sounds."""
    bridge.now = datetime(2024, 6, 3, 20, minute, tzinfo=UTC)
    bridge.sign_from_now()
    return await sounded_by(bridge, coded(*segments, minute=minute))


async def sounded_by(bridge, text):
    (product,) = (await bridge.post(text, path="/v1/products"))["products"]
    assert product["outcome"] == "converted", product
    views = [await bridge.get(f"/v1/alerts/{each}", bridge.token) for each in product["alerts"]]
    return [view["eas"]["header"][9:].partition("+")[0] for view in views if view["eas"]]


async def test_a_tsunami_sounds_first_and_then_only_for_boroughs_newly_warned(alaska):
    kenai, more_kenai, cordova = "AKZ721", "AKZ722", "AKZ728"
    assert await issue(alaska, 0, segment("O.NEW.W", zones=kenai)) == ["TSW-002122"]
    first = await alaska.eas_feed()
    await alaska.start()
    grown = segment("O.CON.W", zones=kenai), segment("O.EXA.W", zones=more_kenai)
    assert await issue(alaska, 10, *grown) == []
    assert await alaska.log("suppressed", "[plan.tsunami]") and await alaska.eas_feed() == first
    both = segment("O.CON.W", zones="AKZ721-722")
    assert await issue(alaska, 20, both, segment("O.EXA.W", zones=cordova)) == ["TSW-002063"]
    assert await issue(alaska, 30, segment("O.CON.W", zones="AKZ721-722-728")) == []
    assert len(await alaska.eas_feed()) == 2


async def test_under_the_default_plan_each_new_zone_sounds(bridge):
    await issue(bridge, 0, segment("O.NEW.W", zones="AKZ721"))
    assert await issue(bridge, 10, segment("O.EXA.W", zones="AKZ722")) == ["TSW-002122"]


async def test_a_zone_that_has_an_old_and_a_new_borough_sounds_for_the_new(alaska):
    await issue(alaska, 0, segment("O.NEW.W", zones="AKZ721"))
    (header,) = await issue(alaska, 10, segment("O.EXA.W", zones="AKZ126"))
    assert header == "TSW-002063"


async def test_the_next_tsunami_sounds_in_the_same_borough(alaska):
    await issue(alaska, 0, segment("O.NEW.W", zones="AKZ721"))
    another = segment("O.NEW.W", zones="AKZ722").replace(".0007.", ".0008.")
    assert await issue(alaska, 10, another) == ["TSW-002122"]


async def test_a_borough_still_warned_sounds_once_its_first_warning_is_withdrawn(alaska):
    await issue(alaska, 0, segment("O.NEW.W", zones="AKZ721"))
    await issue(alaska, 10, segment("O.EXA.W", zones="AKZ722"))
    await issue(alaska, 20, segment("O.CAN.W", zones="AKZ721", words="...IT IS CANCELLED..."))
    assert await issue(alaska, 30, segment("O.CON.W", zones="AKZ722")) == ["TSW-002122"]


@pytest.mark.parametrize("level", ["A", "Y"])
async def test_a_watch_or_advisory_never_airs_and_its_upgrade_does(alaska, level):
    assert await issue(alaska, 0, segment(f"O.NEW.{level}", zones="AKZ721")) == []
    (number,) = await alaska.public_feed()
    stored = read_alert((await alaska.get(f"/v1/alerts/{number}/cap.xml")).body)
    assert "EAS" in stored.parameter_values("BLOCKCHANNEL")
    upgrade = segment(f"O.UPG.{level}", "O.NEW.W", zones="AKZ721")
    assert await issue(alaska, 10, upgrade) == ["TSW-002122"]


async def test_a_circuit_check_is_no_alert(alaska):
    answer = await alaska.post("NTXX98 PAAQ 041830\n\nCIRCUIT CHECK\n", path="/v1/products")
    assert answer["products"][0]["outcome"] == "ignored" and await alaska.public_feed() == []


async def test_the_real_tsunami_of_october_2020(alaska):
    heard = []
    for name, time in (
        ("warning", "19T22:39"),
        ("advisorydowngrade", "19T23:06"),
        ("advisory", "20T00:05"),
    ):
        alaska.now = datetime.fromisoformat(f"2020-10-{time}Z")
        alaska.sign_from_now()
        text = corpus(f"nws/tsunami/gui_alaska_real_{name}.txt").read_bytes()
        heard.append(await sounded_by(alaska, text))
    assert heard == [["TSW-002122-002150-002164-002013"], [], []]


async def test_of_the_whole_tsunami_corpus_only_alaskas_one_real_warning_airs(alaska):
    converter = PlannedConverter(alaska.hub.config.product_context(SENT), alaska.hub.plan)
    paths = sorted(corpus("nws/tsunami").glob("*.txt"), reverse=True)  # the warning before its end
    aired = [
        path.name
        for path in paths
        for conversion in converter.convert(path.read_bytes())
        for each in conversion.alerts
        if "EAS" not in each.parameter_values("BLOCKCHANNEL")
    ]
    assert len(paths) > 100 and aired == ["gui_alaska_real_warning.txt"]


async def test_a_silver_alert_that_mentions_amber_stays_off_the_air(alaska):
    words = {"headline": "Silver Alert for Jo", "description": "This is not an AMBER Alert."}
    assert (await preview(alaska, **words))["channels"] == ["PUBLIC"]
