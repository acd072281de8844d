"""How the sources are, on the nodes that do not run them."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from pydantic import TypeAdapter

from capbridge.errors import StoreError
from capbridge.hub.hub import Hub
from capbridge.hub.store import bookmarks
from capbridge.sources.base import Source

EVERY_SECONDS = 1.0
# No source can have this name.
_BOOK = "(health)"
_JSON = TypeAdapter(tuple[str | None, dict[str, datetime]])


async def share_health(hub: Hub, sources: Sequence[Source]) -> None:
    """The leader writes it down, and the others read it."""
    written: dict[str, str] = {}
    while sources:
        with suppress(StoreError):  # which is reported by itself
            if hub.peers.leading:
                now = {s.name: _JSON.dump_json((s.problem, s.last)).decode() for s in sources}
                if now != written:
                    await hub.write(bookmarks.save, _BOOK, now)
                    written = now
            else:
                saved, written = await hub.read(bookmarks.load, _BOOK), {}
                for source in sources:
                    if source.name in saved and not hub.peers.leading:
                        source.problem, source.last = _JSON.validate_json(saved[source.name])
        await asyncio.sleep(EVERY_SECONDS)
