"""March 2026 starts on a Sunday, and Alaska's monthly test is on the 4th."""

import csv
import io
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from capbridge.hub.originators import Originator
from capbridge.hub.reporting.report import Line, Period, Result, monthly_report
from capbridge.hub.reporting.report_access import as_seen_by
from capbridge.hub.store import devices
from capbridge.hub.store.log import Action
from capbridge.server.context import RELAY
from tests.bridge import REST
from tests.samples import cap

MARKUP = "<img src=x onerror=alert(1)></style><script>alert(2)</script>"
ADDRESSES = ("/console/report", "/console/report.csv", "/console/report.html")


@pytest.fixture
async def march(bridge):
    """A weekly test of our own, a monthly one relayed late, and then silence. Gives the first."""
    await bridge.start('[eas]\nplan = "alaska"\nstation = "KXYZ"\n[relay]\nwait_seconds = 5\n')
    bridge.now = datetime(2026, 3, 4, 20, tzinfo=UTC)
    bridge.sign_from_now()
    header = f"ZCZC-CIV-RMT-002000+0600-{bridge.now:%j%H%M}-KFQD    -"
    await bridge.app[RELAY].hear(header, Originator("source:lp1"))
    await bridge.later(minutes=75)
    bridge.advance(days=6)
    weekly = await bridge.publish(cap(code="RWT", sent=bridge.now, locations=("002000",)))
    agent = {"User-Agent": MARKUP}
    await bridge.get(f"{REST}/feed", headers=agent)
    await bridge.get(f"{REST}/eas/{weekly['id']}", headers=agent)
    bridge.now = datetime(2026, 4, 1, 3, tzinfo=UTC)  # still March in Alaska
    return weekly["id"]


def texts(page, path):
    return [" ".join(each.text_content().split()) for each in page.tree.xpath(path)]


@pytest.mark.parametrize("path", ADDRESSES)
async def test_a_stranger_must_sign_in(guest, path):
    assert (await guest.get(path)).url.path == "/console/sign-in"


async def test_missing_and_late_tests_stand_out_in_every_form(march, admin):
    page, table, sheet = [await admin.get(address) for address in ADDRESSES]
    assert "Report for March 2026" in page and "Missing, late or not relayed: 3." in page
    faults = ["late", "missing", "missing"]
    for each in (page, sheet):
        assert sorted(texts(each, "//tr[@class='fault']/td[2]")) == faults
    rows = csv.DictReader(io.StringIO(table.body.decode()))
    assert sorted(row["result"] for row in rows if row["fault"] == "yes") == faults
    assert "report-2026-03.csv" in table.headers["Content-Disposition"]
    assert "RMT relayed 75 min after receipt" in page
    for name in ("tests", "devices"):
        assert f"/console/alerts/{march}" in page.tree.xpath(f"//table[@id='{name}']//a/@href")


async def test_months(admin):
    for month, neighbours in {
        "2026-12": ["2026-11", "2027-01"],
        "2027-01": ["2026-12", "2027-02"],
        "2000-01": ["2000-02"],
        "2999-12": ["2999-11"],
    }.items():
        page = await admin.get(f"/console/report?month={month}")
        assert [each[-7:] for each in page.tree.xpath("//main//a[@rel]/@href")] == neighbours
    for address in ADDRESSES:
        for month in ("2026-13", "March", "0001-01"):
            page = await admin.get(f"{address}?month={month}")
            assert page.status == 400 and "such as 2026-03" in page
            assert page.tree.xpath("//input[@aria-invalid]/@value") == [month]


async def test_addresses_are_for_supervisors(bridge, guest):
    await bridge.get(f"{REST}/feed", headers={"User-Agent": "Decoder/1"})
    await bridge.get(f"{REST}/feed?pin=1234", headers={"User-Agent": "Decoder/2"})
    for token, shown in ((bridge.token, True), (await bridge.originator("seward"), False)):
        guest.session.cookie_jar.clear()
        await guest.sign_in(token)
        for address in ADDRESSES:
            body = (await guest.get(address)).body
            assert b"Decoder/1" in body and b"Decoder/2" in body
            assert (b"127.0.0.1" in body) is shown


async def test_the_log_entries_of_others_are_for_supervisors(bridge):
    hub, now = bridge.hub, bridge.now
    await hub.record("source:lp1", Action.SOURCE, "silent")
    notes = tuple(await bridge.log("source"))
    gap = Period("RWT", now, now, True, (Line("source:lp1", Result.MISSING, notes=notes),))
    report = await hub.read(monthly_report, hub.config, hub.plan, date(2026, 3, 1), now)
    report = replace(report, periods=(gap,))
    assert as_seen_by(Originator("chief", supervisor=True), report) == report
    (period,) = as_seen_by(Originator("seward"), report).periods
    assert period.lines == (Line("source:lp1", Result.MISSING),)


async def test_the_page_bounds_devices_and_the_other_forms_have_all(bridge, admin):
    now = bridge.now
    fetched = dict.fromkeys(range(1, 13), now)
    visits = [devices.Visit(f"192.0.2.{n}", "", "", "", now, now, fetched) for n in range(60)]
    await bridge.hub.write(devices.note, visits)
    page, table, sheet = [await admin.get(address) for address in ADDRESSES]
    assert "Devices (60)" in page and "10 more are in the CSV" in page
    assert texts(page, "//table[@id='devices']//td[3]") == ["12, 11, 10, 9, 8 and 7 earlier"] * 50
    assert table.body.count(b"\ndevice,") == 60
    assert len(sheet.tree.xpath("//table[@id='devices']/tbody/tr")) == 60


async def test_in_a_browser_the_page_to_print_keeps_its_looks(march, browser):
    await browser.sign_in()
    tab = await browser.open("/console/report")
    assert MARKUP in await tab.locator("#devices").inner_text()
    await browser.check(tab)
    async with tab.expect_navigation() as arrival:
        await tab.get_by_text("Page to print").click()
    assert "unsafe" not in (await arrival.value).headers["content-security-policy"]
    assert MARKUP in await tab.locator("#devices").inner_text()
    weight = tab.locator(".fault .result").first.evaluate("e => getComputedStyle(e).fontWeight")
    assert await weight == "700"
