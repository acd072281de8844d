"""The log: its page, its downloads, and the input that an entry kept."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Sequence
from urllib.parse import urlencode

from aiohttp import web

from capbridge.hub.reporting import export
from capbridge.hub.store import log_access
from capbridge.hub.store.log import TROUBLE, Action, Entry
from capbridge.server.console.download import CSV, attachment, stream
from capbridge.server.console.frame import Routes, page
from capbridge.server.console.record_filter import FilterForm, read_filter
from capbridge.server.console.visitor import signed_in
from capbridge.server.context import HUB, ID, NUMBER
from capbridge.server.problems import Problem

PAGE_ENTRIES = 50
# Each batch is a transaction of its own, so a slow download holds no thread and no connection.
BATCH_ENTRIES = 500
_MEDIA = {"csv": CSV, "jsonl": "application/jsonl"}

routes = Routes()


@routes.get("/console/log")
async def log_page(request: web.Request) -> web.Response:
    reader, form = await signed_in(request), _form(request)
    if form.mistakes:
        return await _show(request, form, [])
    before = request.query.get("before", "")
    if before and not NUMBER.fullmatch(before):
        raise Problem(400, "`before` must be the number of a log entry")
    found = await request.app[HUB].read(
        log_access.newest_first,
        reader,
        form.wanted,
        int(before) if before else None,
        PAGE_ENTRIES + 1,
    )
    return await _show(request, form, found)


@routes.get("/console/log.{kind:csv|jsonl}")
async def log_download(request: web.Request) -> web.StreamResponse:
    """Oldest first, as the command gives it."""
    reader, form = await signed_in(request), _form(request)
    if form.mistakes:
        return await _show(request, form, [])
    hub, kind = request.app[HUB], request.match_info["kind"]

    def lines(batch: Sequence[Entry], first: bool) -> Iterator[str]:
        return export.log_csv(batch, heading=first) if kind == "csv" else export.log_json(batch)

    async def pieces() -> AsyncIterator[bytes]:
        last = 0
        while True:
            batch = await hub.read(
                log_access.oldest_first, reader, form.wanted, last, BATCH_ENTRIES
            )
            yield (await asyncio.to_thread("".join, lines(batch, first=not last))).encode()
            if len(batch) < BATCH_ENTRIES:
                return
            last = batch[-1].number

    return await stream(request, attachment(f"capbridge-log.{kind}", _MEDIA[kind]), pieces())


@routes.get(f"/console/log/{ID}/input")
async def input_download(request: web.Request) -> web.Response:
    reader, number = await signed_in(request), int(request.match_info["id"])
    data = await request.app[HUB].read(log_access.input_of, reader, number)
    if data is None:
        raise Problem(404, f"there is no input of log entry {number} that you may see")
    # Named as text, so that opening the saved file runs nothing either.
    headers = attachment(f"capbridge-input-{number}.txt", "application/octet-stream")
    return web.Response(body=data, headers=headers)


def _form(request: web.Request) -> FilterForm:
    return read_filter(request.query, request.app[HUB].plan.tests.zone)


async def _show(request: web.Request, form: FilterForm, found: list[Entry]) -> web.Response:
    def address(path: str, *more: tuple[str, object]) -> str:
        return f"{path}?{urlencode([*form.pairs, *more], errors='replace')}".removesuffix("?")

    entries = found[:PAGE_ENTRIES]
    has_older = len(found) > PAGE_ENTRIES
    return await page(
        request,
        "log.html",
        400 if form.mistakes else 200,
        form=form,
        entries=entries,
        address=address,
        older=address("/console/log", ("before", entries[-1].number)) if has_older else None,
        is_newest=not request.query.get("before"),
        actions=sorted(Action),
        trouble=sorted(TROUBLE),
        printable=export.printable,
    )
