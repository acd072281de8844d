import csv
import io
import json
from datetime import UTC, datetime, timedelta

import aiohttp
import pytest

from capbridge.errors import StoreError
from capbridge.hub.store import log, log_access
from capbridge.hub.store.log import Action
from capbridge.server.console import record_log
from tests.samples import cap

MARKUP = '"><img src=x onerror=alert(1)><script>alert(2)</script>'
ADDRESSES = ("/console/log", "/console/log.csv", "/console/log.jsonl")


def column(page, number):
    cells = page.tree.xpath(f"//table[@id='entries']/tbody/tr/td[{number}]")
    return [" ".join(cell.text_content().split()) for cell in cells]


def reasons(page):
    return column(page, 5)


def link(page, words):
    return page.tree.xpath(f"string(//a[starts-with(., '{words}')]/@href)")


def rows(answer):
    return list(csv.DictReader(io.StringIO(answer.body.decode(), newline="")))


async def fill(bridge, count):
    def write(connection):
        for number in range(count):
            log.append(connection, bridge.now, "wire", Action.IGNORED, f"routine {number}")

    await bridge.hub.write(write)


@pytest.mark.parametrize("path", [*ADDRESSES, "/console/log/1/input"])
async def test_a_stranger_must_sign_in(guest, path):
    assert (await guest.get(path)).url.path == "/console/sign-in"


async def test_newest_first_with_trouble_in_words_and_links_to_alerts(bridge, admin):
    alert = await bridge.publish(cap())
    await bridge.post(b"not CAP")
    page = await admin.get("/console/log")
    assert column(page, 2)[:3] == ["Trouble: refused", "published", "originator"]
    assert link(page, alert["id"]) == f"/console/alerts/{alert['id']}"
    assert column(await admin.get(link(page, "Show trouble only")), 2) == ["Trouble: refused"]


async def test_pages_keep_the_filter_and_skip_nothing_while_the_log_grows(bridge, admin):
    await fill(bridge, 100)
    first = await admin.get("/console/log?actor=wire")
    await fill(bridge, 3)
    second = await admin.get(link(first, "Older"))
    assert reasons(first) + reasons(second) == [f"routine {n}" for n in range(99, -1, -1)]
    assert (link(second, "Older"), link(second, "Newest")) == ("", "/console/log?actor=wire")


async def test_each_filter_on_the_page_and_in_its_downloads(bridge, guest):
    await bridge.start('[eas]\nplan = "alaska"\n')
    for hour, actor, action, reason in [
        (9, "ann", Action.HEARD, "one 100%"),
        (10, "bob", Action.MISSED, "two Apples"),
        (11, "cy", Action.MISSED, "three apples & pears"),
    ]:
        bridge.now = datetime(2031, 11, 2, hour, 30, tzinfo=UTC)  # 01:30 comes twice in Alaska
        await bridge.hub.record(actor, action, reason, alert_id=hour)
    bridge.advance(days=9)
    await guest.sign_in()
    for query, expected in {
        "since=2031-11-02T01:30&until=2031-11-02T01:31": ["bob", "ann"],
        "since=2031-11-02 02:00&until=2031-11-03": ["cy"],
        "since=2031-11-02T10:30Z&until=2031-11-02T11:30Z": ["bob"],
        "actor=ann, cy": ["cy", "ann"],
        "actor=ann&actor=bob&action=missed": ["bob"],
        "action=heard&action=missed": ["cy", "bob", "ann"],
        "alert=10&words=&since=": ["bob"],
        "words=APPLES %26": ["cy"],
        "words=%25": ["ann"],
    }.items():
        page = await guest.get(f"/console/log?{query}")
        assert column(page, 3) == expected, query
        assert [row["actor"] for row in rows(await guest.get(link(page, "CSV")))] == expected[::-1]
    page = await guest.get("/console/log?actor=ann,bob")
    assert column(page, 1) == ["2031-11-02 01:30:00 AKST", "2031-11-02 01:30:00 AKDT"]
    assert "No entry matches" in await guest.get("/console/log?actor=nobody")


async def test_a_bad_filter_is_named_at_its_field_and_gives_no_entries(admin):
    for query, field in {
        "since=yesterday": "since",
        "until=9999-12-31T23:59": "until",
        "since=2026-03-02&until=2026-03-01": "until",
        "alert=12a": "alert",
        f"alert={'9' * 30}": "alert",
        "action=lost": "action",
        f"words={'a+' * 2000}": "words",
    }.items():
        for address in ADDRESSES:
            page = await admin.get(f"{address}?{query}")
            assert (page.status, reasons(page)) == (400, [])
            assert page.tree.xpath("//*[@class='error']/@id") == [f"{field}-note"]
    page = await admin.get("/console/log?since=yesterday")
    assert page.tree.xpath("//input[@id='since'][@type='text']/@value") == ["yesterday"]
    assert (await admin.get("/console/log?before=x")).status == 400
    assert (await admin.get("/console/log?words=%00%ff&actor=%00")).status == 200


async def test_refused_input_comes_back_whole_and_inert(bridge, admin):
    data = b"\xff" + MARKUP.encode()
    await bridge.post(data)
    answer = await admin.get(link(await admin.get("/console/log"), "Download the input"))
    assert answer.body == data
    assert answer.headers["Content-Type"] == "application/octet-stream"
    assert answer.headers["Content-Disposition"].startswith("attachment;")
    assert answer.headers["X-Content-Type-Options"] == "nosniff"
    assert (await admin.get("/console/log/1/input")).status == 404


async def test_an_originator_sees_its_own_entries_and_those_of_its_alerts(bridge, guest):
    token = await bridge.originator("seward")
    own = int((await bridge.publish(cap(identifier="own"), token))["id"])
    theirs = cap(identifier="theirs", code="CEM")
    other = int((await bridge.publish(theirs))["id"])
    assert (await bridge.post(theirs, token)).status == 200  # a copy does not make it one's own
    await bridge.hub.record("pager", Action.DELIVERED, "of seward's", alert_id=own)
    await bridge.hub.record("pager", Action.UNDELIVERED, "secret", alert_id=other)
    await bridge.post(b"secret")
    await bridge.post(b"seward's mistake", token)
    await guest.sign_in(token)
    expected = ["published", "repeated", "delivered", "refused", "originator"]
    page, table, lines = [await guest.get(address) for address in ADDRESSES]
    assert [each.removeprefix("Trouble: ") for each in column(page, 2)] == expected[::-1]
    assert [row["action"] for row in rows(table)] == expected
    assert [json.loads(line)["action"] for line in lines.body.splitlines()] == expected
    assert column(await guest.get(f"/console/log?alert={other}"), 2) == ["repeated"]
    inputs = [f"/console/log/{each.number}/input" for each in await bridge.log("refused")]
    assert [(await guest.get(each)).status for each in inputs] == [404, 200]


@pytest.mark.parametrize("count", [0, 20, 25])
async def test_a_download_joins_its_batches(bridge, admin, monkeypatch, count):
    monkeypatch.setattr(record_log, "BATCH_ENTRIES", 10)
    await fill(bridge, count)
    expected = [f"routine {number}" for number in range(count)]
    table = await admin.get("/console/log.csv?actor=wire")
    assert table.body.count(b"number,time") == 1
    assert [row["reason"] for row in rows(table)] == expected
    lines = (await admin.get("/console/log.jsonl?actor=wire")).body.splitlines()
    assert [json.loads(line)["reason"] for line in lines] == expected
    assert (await admin.request("HEAD", "/console/log.csv")).body == b""


async def test_a_download_that_the_store_cuts_short_fails(bridge, admin, monkeypatch):
    read = log_access.oldest_first

    def failing(connection, reader, wanted, after, count):
        if after:
            raise StoreError("the disk is gone")
        return read(connection, reader, wanted, after, count)

    monkeypatch.setattr(record_log, "BATCH_ENTRIES", 1)
    monkeypatch.setattr(log_access, "oldest_first", failing)
    with pytest.raises(aiohttp.ClientError):
        await admin.get("/console/log.csv")


async def test_a_long_reason_is_whole_in_the_download_and_a_formula_is_text(bridge, admin):
    reason = "=1+1 " + "long " * 20_000
    await bridge.hub.record("wire", Action.SOURCE, reason)
    page = await admin.get("/console/log?actor=wire")
    assert len(page.body) < 20_000 and "The downloads have the rest" in page
    assert rows(await admin.get(link(page, "CSV")))[0]["reason"] == f"'{reason}"


async def test_in_a_browser(bridge, browser):
    await bridge.publish(cap())
    await bridge.hub.record(MARKUP, Action.REFUSED, MARKUP + "w" * 300, data=MARKUP.encode())
    await browser.sign_in()
    tab = await browser.open("/console/log")
    await tab.locator("summary").press("Enter")
    await browser.check(tab)
    await tab.get_by_label("From").fill(f"{bridge.now - timedelta(days=1):%Y-%m-%dT%H:%M}")
    await tab.get_by_label("Who").fill(MARKUP)
    await tab.get_by_label("refused").check()
    await tab.get_by_label("Words").fill(MARKUP)
    async with tab.expect_navigation():
        await tab.keyboard.press("Enter")
    assert await tab.locator("#entries .who").all_inner_texts() == [MARKUP]
    assert await tab.locator("main img, main script").count() == 0
    async with tab.expect_download() as saving:
        await tab.get_by_text("Download the input").click()
    assert (await (await saving.value).path()).read_text() == MARKUP
