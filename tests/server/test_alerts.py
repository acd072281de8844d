import asyncio
import json
import re
from decimal import Decimal

import feedparser
import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate as validate_openapi
from shapely.geometry import Point, shape

from capbridge.cap.model import Area, Scope, Severity, Status
from capbridge.hub.filters import FIELDS
from capbridge.server import alerts
from capbridge.server.app import create_app
from tests.samples import SENT, cancel, cap


async def ids(bridge, query):
    return [each["id"] for each in (await bridge.get(f"/v1/alerts?{query}"))["alerts"]]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", [2, 1, 0]),
        ("event=evi", [2, 0]),
        ("event=CEM,EVI&status=Actual", [1, 0]),
        ("location=002122", [2, 0]),
        ("location=053033", [1]),
        ("location=002000&severity=Minor", [2]),
        ("channel=EAS&state=active", [1, 0]),
        ("sender=nobody", []),
    ],
)
async def test_the_list_and_the_feeds_share_their_filters(bridge, query, expected):
    posts = [
        cap(),
        cap(identifier="B", code="CEM", locations=["053000"]),
        cap(identifier="C", status=Status.TEST, severity=Severity.MINOR),
    ]
    made = [(await bridge.publish(data))["id"] for data in posts]
    wanted = [made[index] for index in expected]
    assert await ids(bridge, query) == await bridge.public_feed(f"?{query}") == wanted


@pytest.mark.parametrize("query", ["color=red", "status=Real", "location=2122", "limit=0"])
@pytest.mark.parametrize("path", ["/v1/alerts", "/feeds/cap.rss", "/v1/stream"])
async def test_a_mistaken_filter_is_an_error(bridge, path, query):
    assert (await bridge.get(f"{path}?{query}")).status == 400


async def test_paging_misses_and_repeats_nothing(bridge):
    made = [(await bridge.publish(cap(identifier=str(n), codes=())))["id"] for n in range(7)]
    seen, url = [], "/v1/alerts?limit=3&event=EVI"
    while url:
        page = await bridge.get(url)
        seen += [each["id"] for each in page["alerts"]]
        url = page["next"]
        await bridge.post(cap(identifier=f"new{len(seen)}", codes=()))
    assert seen == made[::-1]


async def test_a_rare_filter_gets_a_cursor_instead_of_a_long_scan(bridge, monkeypatch):
    monkeypatch.setattr(alerts, "MOST_SCANNED", 100)
    first = await bridge.publish(cap(code="CEM", codes=()))
    await asyncio.gather(*(bridge.publish(cap(identifier=str(n), codes=())) for n in range(100)))
    page = await bridge.get("/v1/alerts?event=CEM")
    assert page["alerts"] == []
    assert [each["id"] for each in (await bridge.get(page["next"]))["alerts"]] == [first["id"]]


@pytest.mark.parametrize("path", ["/feeds/cap.atom", "/feeds/cap.rss"])
async def test_public_feeds_mark_tests_and_keep_markup_as_text(bridge, path):
    await bridge.publish(cap(status=Status.EXERCISE, description="<b>R&D</b>"))
    feed = feedparser.parse((await bridge.get(path)).body)
    (entry,) = feed.entries
    assert not feed.bozo and entry.title == "EXERCISE: Leave Lowell Point"
    as_text = entry.summary_detail.type == "text/plain"
    assert entry.summary == ("<b>R&D</b>" if as_text else "&lt;b&gt;R&amp;D&lt;/b&gt;")
    assert b"<status>Exercise" in (await bridge.get(entry.links[0].href)).body


async def next_event(response):
    while True:
        block = (await asyncio.wait_for(response.content.readuntil(b"\n\n"), 30)).decode()
        if found := re.fullmatch(r"id: (\d+)\nevent: alert\ndata: (.*)\n\n", block):
            assert json.loads(found[2])["id"] == found[1]
            return found[1]


async def test_the_stream_is_live_public_and_resumable(bridge):
    await bridge.publish(cap(identifier="before", codes=()))
    async with bridge.session.get(f"{bridge.url}/v1/stream") as stream:
        assert re.search(rb"id: \d{12}\n", await stream.content.readuntil(b"\n\n"))
        await bridge.publish(cap(identifier="P", scope=Scope.PRIVATE, addresses="police"))
        first = await bridge.publish(cap(headline="two\n\nlines"))
        assert await next_event(stream) == first["id"]
    missed = await bridge.publish(cancel())
    await bridge.start()
    resume = {"Last-Event-ID": first["id"]}
    async with bridge.session.get(f"{bridge.url}/v1/stream", headers=resume) as stream:
        assert await next_event(stream) == missed["id"]


async def test_an_area_across_180_degrees_covers_only_its_side_of_the_world(bridge):
    area = Area(
        area_desc="Aleutians",
        polygons=("50,175 50,-175 54,-175 54,175 50,175",),
        circles=("52,179.9 50",),
    )
    answer = await bridge.publish(cap(areas=(area,), codes=()))
    for feature in (await bridge.get(answer["links"]["area"]))["features"]:
        drawn = shape(feature["geometry"])
        assert drawn.contains(Point(179.8, 52)) and drawn.contains(Point(-179.8, 52))
        assert drawn.area <= 40


async def test_audio_is_a_download(bridge):
    answer = await bridge.publish(cap())
    response = await bridge.get(answer["links"]["mp3"])
    assert response.headers["Content-Disposition"].startswith("attachment")
    assert response.headers["Content-Type"] == "audio/mpeg"


@pytest.mark.parametrize("path", ["/v1/alerts", "/v1/preview"])
@pytest.mark.parametrize("token", [None, "cb_wrong"])
async def test_writes_need_a_token(bridge, path, token):
    answer = await bridge.request("POST", path, token, data=cap())
    assert (answer.status, answer.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert len(await bridge.log("refused")) == 1


async def test_the_body_limit_holds_with_and_without_a_length(bridge):
    async def chunks():
        yield cap()
        yield b" "

    await bridge.start(f"limits.body_bytes = {len(cap())}")
    assert (await bridge.post(cap() + b" ")).status == (await bridge.post(chunks())).status == 413
    assert (await bridge.post(cap())).status == 201


@pytest.mark.parametrize("inner", [b"<a>" * 40 + b"</a>" * 40, b"<code/>" * 50_001])
async def test_depth_and_counts_give_413(bridge, inner):
    assert (await bridge.post(cap().replace(b"<info>", inner + b"<info>"))).status == 413


async def test_the_rate_limit_is_for_each_originator(bridge):
    await bridge.start("[limits]\nposts_per_second = 0.01\npost_burst = 2\nstreams = 1")
    answers = [await bridge.post(cap()) for _ in range(3)]
    assert [answer.status for answer in answers] == [201, 200, 429]
    assert int(answers[2].headers["Retry-After"]) > 0
    assert (await bridge.post(cap(), await bridge.originator("other"))).status == 200
    async with bridge.session.get(f"{bridge.url}/v1/stream"):
        assert (await bridge.get("/v1/stream")).status == 429


async def test_metrics_count_what_happened(bridge):
    for data in (cap(), cap(), b"junk"):
        await bridge.post(data)
    text = (await bridge.get("/metrics")).body.decode()
    for outcome in ("published", "repeated", "refused"):
        assert f'capbridge_messages_total{{outcome="{outcome}"}} 1.0' in text
    assert 'capbridge_live_alerts{channel="EAS"} 1.0' in text


async def test_openapi_describes_the_routes_and_their_answers(bridge):
    description = (await bridge.get("/openapi.json")).json
    validate_openapi(description)
    served = {
        (route.resource.canonical.rstrip("/") or "/", route.method.lower())
        for route in create_app(bridge.hub).router.routes()
        if route.method != "HEAD" and not route.resource.canonical.startswith("/console/")
    }
    assert served == {
        (path, verb) for path, verbs in description["paths"].items() for verb in verbs
    }
    assert set(FIELDS) < set(description["components"]["parameters"])
    answers = [
        ("Receipt", await bridge.post(cap(sent=SENT))),
        ("Receipt", await bridge.post(cancel())),
        ("Problem", await bridge.post(b"junk")),
        ("Problem", await bridge.get("/nowhere")),
        ("Readiness", await bridge.get("/readyz")),
    ]
    for name, answer in answers:
        schema = {"$ref": f"#/components/schemas/{name}", "unevaluatedProperties": False}
        Draft202012Validator(schema | {"components": description["components"]}).validate(
            answer.json
        )


async def test_volcano_filters_and_the_layers_of_an_area(bridge):
    named = {"VolcanoName": "Pavlof", "VolcanoNumber": "312030", "AviationColourCode": "RED"}
    layer = Area(
        area_desc="Ash", circles=("55.4,-161.9 20",), altitude=Decimal(0), ceiling=Decimal(9000)
    )
    ash = await bridge.publish(cap(codes=(), extra=named.items(), areas=(layer,), onset=SENT))
    county = await bridge.publish(cap(identifier="B", extra=[("VolcanoAlertLevel", "WATCH")]))
    for query in ("volcano=PAVLOF", "volcano=312030", "colour=red,orange"):
        assert await bridge.public_feed(f"?{query}") == [ash["id"]]
    assert await bridge.public_feed("?alert_level=watch") == [county["id"]]
    (feature,) = (await bridge.get(ash["links"]["area"]))["features"]
    assert (feature["properties"]["onset"], feature["properties"]["ceiling"]) == (
        SENT.isoformat(),
        9000,
    )
    (feature,) = (await bridge.get(county["links"]["area"]))["features"]
    assert shape(feature["geometry"]).contains(Point(-151.0, 60.5))
