"""Answers that a browser saves and never shows."""

import logging
from collections.abc import AsyncIterator

from aiohttp import web

from capbridge.errors import StoreError
from capbridge.server.console.frame import SAFE_HEADERS

logger = logging.getLogger(__name__)

CSV = "text/csv; charset=utf-8"


def attachment(name: str, media: str) -> dict[str, str]:
    """Its headers. `name` must be ours, never a user's."""
    return SAFE_HEADERS | {
        "Content-Type": media,
        "Content-Disposition": f'attachment; filename="{name}"',
        "Content-Security-Policy": "default-src 'none'; sandbox",
    }


async def stream(
    request: web.Request, headers: dict[str, str], pieces: AsyncIterator[bytes]
) -> web.StreamResponse:
    first = await anext(pieces, b"")  # until now, a fault can still be answered with a page
    response = web.StreamResponse(headers=headers)
    await response.prepare(request)
    if request.method == "HEAD":
        return response
    try:
        await response.write(first)
        async for piece in pieces:
            await response.write(piece)
    except ConnectionError:
        pass  # the reader gave up
    except StoreError as error:
        logger.error("a download was cut short: %s", error)
        if request.transport:  # a part of the log must not pass for the whole
            request.transport.abort()
    return response
