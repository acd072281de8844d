"""What a request must pass before the hub sees it: a token, the rate and the size."""

import asyncio
import math
import time

from aiohttp import web

from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator
from capbridge.server.problems import Problem
from capbridge.server.throttle import Throttle

BODY_SECONDS = 60


class Gate:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        limits = hub.config.limits
        self._posts = Throttle(limits.posts_per_second, limits.post_burst)
        # Refusals here cost the caller nothing, so their log entries must not fill the disk.
        self._log_entries = Throttle(per_second=0.1, burst=20)

    async def reader(self, request: web.Request) -> Originator | None:
        """None for an anonymous request. A token that is offered must be good."""
        return await self.authenticate(request) if "Authorization" in request.headers else None

    async def posted(self, request: web.Request) -> tuple[Originator, bytes]:
        originator = await self.authenticate(request)
        try:
            self.pace(originator)
            return originator, await self.body(request)
        except Problem as problem:
            await self.note_refusal(originator.name, str(problem))
            raise

    def pace(self, originator: Originator) -> None:
        if wait := self._posts.wait(originator.name, time.monotonic()):
            self._hub.metrics.rate_limited.inc()
            rate = self._hub.config.limits.posts_per_second
            detail = f"more than the limit of {rate:g} posts a second"
            raise Problem(429, detail, {"Retry-After": str(math.ceil(wait))})

    async def authenticate(self, request: web.Request) -> Originator:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            detail = "this needs the header Authorization: Bearer TOKEN"
        elif originator := await self._hub.originator_with(token.strip()):
            return originator
        else:
            detail = "the token is unknown or revoked"
        await self.note_refusal(f"({request.remote})", detail)
        raise Problem(401, detail, {"WWW-Authenticate": "Bearer"})

    async def body(self, request: web.Request) -> bytes:
        limit = self._hub.config.limits.body_bytes
        too_large = Problem(413, f"the body is larger than the limit of {limit:,} bytes")
        if (request.content_length or 0) > limit:
            raise too_large
        if request.content_type.startswith("multipart/"):
            raise Problem(415, "send the message itself as the body: curl --data-binary @FILE")
        body = bytearray()
        try:
            async with asyncio.timeout(BODY_SECONDS):
                async for chunk in request.content.iter_any():
                    body += chunk
                    if len(body) > limit:
                        raise too_large
        except TimeoutError:
            raise Problem(408, f"the body did not arrive within {BODY_SECONDS} s") from None
        except web.RequestPayloadError:
            raise Problem(400, "the body is cut short, or is not in its Content-Encoding") from None
        return bytes(body)

    async def note_refusal(self, actor: str, reason: str) -> None:
        if not self._log_entries.wait(actor, time.monotonic()):
            await self._hub.record_refusal(actor, reason)


GATE = web.AppKey("gate", Gate)
