"""The monthly report: its page, its CSV, and the page to print."""

import asyncio
import hashlib
import re
from base64 import b64encode
from datetime import date, timedelta

from aiohttp import web
from sqlalchemy import Connection

from capbridge.hub.reporting.export import printable
from capbridge.hub.reporting.report import MONTH, Report, monthly_report
from capbridge.hub.reporting.report_access import as_seen_by
from capbridge.server.console.download import CSV, attachment
from capbridge.server.console.frame import SAFE_HEADERS, Routes, page
from capbridge.server.console.visitor import signed_in
from capbridge.server.context import HUB
from capbridge.server.polls import VISITS

MOST_DEVICES = 50
MOST_FETCHED = 5
# The page's text is escaped, so this finds only the template's own.
_STYLE = re.compile(b"<style>(.*?)</style>", re.DOTALL)

routes = Routes()


@routes.get("/console/report")
async def report_page(request: web.Request) -> web.Response:
    if not (report := await _report(request)):
        return await _bad_month(request)
    first = date.fromisoformat(f"{report.month}-01")
    earlier, later = (f"{first + timedelta(days=days):%Y-%m}" for days in (-1, 31))
    return await page(
        request,
        "report.html",
        report=report,
        month=report.month,
        earlier=MONTH.fullmatch(earlier) and earlier,
        later=MONTH.fullmatch(later) and later,
        first=first,
        devices=report.devices[:MOST_DEVICES],
        most_fetched=MOST_FETCHED,
        printable=printable,
    )


@routes.get("/console/report.csv")
async def report_download(request: web.Request) -> web.Response:
    if not (report := await _report(request)):
        return await _bad_month(request)
    body = await asyncio.to_thread(_written, report, as_page=False)
    return web.Response(body=body, headers=attachment(f"capbridge-report-{report.month}.csv", CSV))


@routes.get("/console/report.html")
async def report_to_print(request: web.Request) -> web.Response:
    """Its style is inside it, so that it can be saved whole. The policy allows just that one."""
    if not (report := await _report(request)):
        return await _bad_month(request)
    body = await asyncio.to_thread(_written, report, as_page=True)
    style = _STYLE.search(body)
    assert style is not None
    digest = b64encode(hashlib.sha256(style[1]).digest()).decode()
    policy = SAFE_HEADERS["Content-Security-Policy"]
    policy = policy.replace("style-src 'self'", f"style-src 'sha256-{digest}'")
    headers = SAFE_HEADERS | {"Content-Security-Policy": policy}
    return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)


def _written(report: Report, *, as_page: bool) -> bytes:
    from capbridge.hub.reporting import report_forms  # it loads jinja2, which slows the start

    form = report_forms.report_page if as_page else report_forms.report_csv
    return "".join(form(report)).encode()


async def _report(request: web.Request) -> Report | None:
    """None if what was asked for is no month."""
    hub, reader = request.app[HUB], await signed_in(request)
    now = hub.clock()
    month = request.query.get("month", "").strip() or f"{now.astimezone(hub.plan.tests.zone):%Y-%m}"
    if not MONTH.fullmatch(month):
        return None

    def make(connection: Connection) -> Report:
        day = date.fromisoformat(f"{month}-01")
        return as_seen_by(reader, monthly_report(connection, hub.config, hub.plan, day, now))

    await request.app[VISITS].catch_up()  # or the latest polls would be missing
    return await hub.read(make)


async def _bad_month(request: web.Request) -> web.Response:
    return await page(request, "report.html", 400, report=None, month=request.query["month"])
