"""HTTP for pollers: bounded, conditional, and wary of the addresses that answers name."""

import asyncio
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import aiohttp
from yarl import URL

from capbridge.hub import fetch
from capbridge.hub.hub import Clock
from capbridge.sources.base import SourceError
from capbridge.sources.stamps import read_stamp

MAX_BYTES = 32 * 1024 * 1024

_MAX_AGE = re.compile(r"\bmax-age=\"?([0-9]{1,10})", re.IGNORECASE)
_SECONDS = re.compile(r"[0-9]{1,10}")


class FetchError(SourceError):
    """Its message is public in /readyz, so it holds no password or query."""

    def __init__(self, reason: str, retry_after: float | None = None) -> None:
        super().__init__(reason)
        self.retry_after = retry_after
        """Set when the configured server asks to be left alone; 0 if it names no time."""


@dataclass(frozen=True, slots=True)
class Page:
    url: URL
    """After any redirects."""
    body: bytes
    conditions: Mapping[str, str]
    """The headers that ask whether it has changed."""
    fresh_seconds: float


def shown(url: URL) -> str:
    return f"{url.host_port_subcomponent or ''}{url.raw_path}"[:200]


def _origin(url: URL) -> tuple[str, str | None, int | None]:
    return url.scheme, url.raw_host, url.port


class Web:
    """`home` is the operator's word. Other origins must be public or in `elsewhere`, and are
    refused outright if that is None."""

    seconds = 15.0

    def __init__(
        self, home: URL, agent: str, elsewhere: fetch.Networks | None, clock: Clock
    ) -> None:
        self._home, self._elsewhere, self._clock = home, elsewhere, clock
        headers = {"User-Agent": agent}
        self._at_home = aiohttp.ClientSession(headers=headers, cookie_jar=aiohttp.DummyCookieJar())
        self._abroad = aiohttp.ClientSession(
            headers=headers,
            cookie_jar=aiohttp.DummyCookieJar(),
            connector=fetch.checking_connector(elsewhere or ()),
        )

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.gather(self._at_home.close(), self._abroad.close())

    async def get(
        self, url: URL, accept: str, *, known: Page | None = None, limit: int = MAX_BYTES
    ) -> Page:
        """If `known` is still current, its very body comes back. Raises FetchError."""
        try:
            async with asyncio.timeout(self.seconds):
                return await self._follow(url, accept, known, limit)
        except FetchError as error:
            raise FetchError(f"{shown(url)}: {error}", error.retry_after) from None
        except TimeoutError:
            cause = f"no whole answer came within {self.seconds:g} s"
        except aiohttp.ClientResponseError:
            cause = "the answer is not HTTP"
        except aiohttp.InvalidURL:
            cause = "the address is not valid"
        except (fetch.DownloadError, aiohttp.ClientError, OSError, ValueError) as error:
            cause = str(error)[:200] or type(error).__name__
        raise FetchError(f"{shown(url)}: {cause}")

    async def why_forbidden(self, url: URL) -> bytes:
        """The opening of its answer, if that is a 403."""
        with suppress(FetchError, aiohttp.ClientError, OSError):
            async with (
                asyncio.timeout(self.seconds),
                self._session_for(url).get(url, allow_redirects=False) as response,
            ):
                try:
                    words = await response.content.readexactly(4096)
                except asyncio.IncompleteReadError as short:
                    words = short.partial
                return words if response.status == 403 else b""
        return b""

    async def _follow(self, url: URL, accept: str, known: Page | None, limit: int) -> Page:
        headers = {"Accept": accept, **(known.conditions if known else {})}
        for _ in range(fetch.MAX_REDIRECTS + 1):
            session = self._session_for(url)
            async with session.get(url, headers=headers, allow_redirects=False) as response:
                if response.status in fetch.REDIRECTS and "Location" in response.headers:
                    url = url.join(URL(response.headers["Location"]))
                    continue
                fresh = _freshness(response.headers)
                if response.status == 304 and known:
                    return replace(known, fresh_seconds=fresh)
                if response.status != 200:
                    wait = self._retry_after(response) if session is self._at_home else None
                    raise FetchError(f"its server answered {response.status}", wait)
                body = await fetch.read_body(response, limit)
                return Page(url, body, _conditions(response.headers), fresh)
        raise FetchError(f"it redirects more than {fetch.MAX_REDIRECTS} times")

    def _session_for(self, url: URL) -> aiohttp.ClientSession:
        if _origin(url) == _origin(self._home):
            return self._at_home
        if self._elsewhere is None:
            raise FetchError(f"{url.scheme}://{shown(url)} is outside the configured origin")
        fetch.check_url(url, self._elsewhere)
        return self._abroad

    def _retry_after(self, response: aiohttp.ClientResponse) -> float | None:
        text = response.headers.get("Retry-After", "").strip()
        if _SECONDS.fullmatch(text):
            return float(text)
        if moment := read_stamp(text):
            now = read_stamp(response.headers.get("Date")) or self._clock()
            return max(0.0, (moment - now).total_seconds())
        return 0.0 if response.status == 429 else None


def _conditions(headers: Mapping[str, str]) -> dict[str, str]:
    conditions = {"If-None-Match": headers["ETag"]} if "ETag" in headers else {}
    modified, date = read_stamp(headers.get("Last-Modified")), read_stamp(headers.get("Date"))
    # A second change within the same second would hide behind the first (RFC 9110 8.8.2.2).
    if modified and modified != date:
        conditions["If-Modified-Since"] = headers["Last-Modified"]
    return conditions


def _freshness(headers: Mapping[str, str]) -> float:
    control = headers.get("Cache-Control", "").lower()
    max_age, age = _MAX_AGE.search(control), _SECONDS.fullmatch(headers.get("Age", ""))
    if not max_age or "no-cache" in control or "no-store" in control:
        return 0.0
    return max(0.0, float(max_age[1]) - float(age[0] if age else 0))
