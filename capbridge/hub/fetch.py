"""Downloading the audio that an alert links to. The address is the sender's word, so it is
checked at every step: as written, as resolved, and again after each redirect. Pollers put the
links in a feed through the same checks."""

import asyncio
import socket
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address

import aiohttp
from aiohttp.abc import ResolveResult
from yarl import URL

from capbridge.eas.translation import Translation
from capbridge.errors import AudioError, CapbridgeError
from capbridge.hub.config import AudioSettings

MAX_REDIRECTS = 5
REDIRECTS = (301, 302, 303, 307, 308)
_NAT64 = IPv6Network("64:ff9b::/96")

Networks = Sequence[IPv4Network | IPv6Network]


class DownloadError(CapbridgeError):
    """An address may not be fetched, or its answer is of no use."""


def is_allowed(address: IPv4Address | IPv6Address, allowed: Networks) -> bool:
    """Public addresses, and those that the operator lists."""
    if isinstance(address, IPv6Address):
        # An IPv4 address can travel inside an IPv6 one.
        translated = IPv4Address(int(address) & 0xFFFFFFFF) if address in _NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or translated or address
    public = address.is_global and not (address.is_multicast or address.is_reserved)
    return public or any(address in network for network in allowed)


def _check(host: str, allowed: Networks) -> None:
    if not is_allowed(ip_address(host), allowed):
        raise DownloadError(f"{host} is not a public address, and audio.allow_networks omits it")


class _CheckingResolver(aiohttp.ThreadedResolver):
    """The connection uses the very addresses that were checked, so a name cannot change sides."""

    def __init__(self, allowed: Networks) -> None:
        super().__init__()
        self._allowed = allowed

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        results = await super().resolve(host, port, family)
        for result in results:
            _check(result["host"], self._allowed)
        return results


def checking_connector(allowed: Networks) -> aiohttp.TCPConnector:
    """It checks names. Pass each address to `check_url` too, and follow no redirect unchecked."""
    return aiohttp.TCPConnector(resolver=_CheckingResolver(allowed), use_dns_cache=False)


def linked_uris(translation: Translation) -> list[str]:
    """The links whose audio an activation would play. Embedded audio needs none."""
    scripts = (*translation.scripts, translation.fallback)
    audio = (script.audio for script in scripts if script and script.audio)
    return list(dict.fromkeys(each.uri for each in audio if each.uri and not each.deref_uri))


async def fetch_all(
    uris: Sequence[str], settings: AudioSettings
) -> tuple[dict[str, bytes], list[str]]:
    """What arrived, by address, and a warning for each that did not."""
    fetched, warnings = {}, []

    async def fetch(uri: str) -> None:
        try:
            fetched[uri] = await fetch_audio(uri, settings)
        except AudioError as error:
            warnings.append(f"{uri} could not be fetched: {error}")

    await asyncio.gather(*map(fetch, uris))
    return fetched, warnings


async def fetch_audio(uri: str, settings: AudioSettings) -> bytes:
    """Raises AudioError with the cause."""
    allowed = settings.allow_networks
    connector = checking_connector(allowed)
    try:
        async with (
            aiohttp.ClientSession(connector=connector, auto_decompress=False) as session,
            asyncio.timeout(settings.fetch_seconds),
        ):
            url = URL(uri.strip())
            for _ in range(MAX_REDIRECTS + 1):
                check_url(url, allowed)
                headers = {"Accept-Encoding": "identity", "User-Agent": "capbridge"}
                async with session.get(url, allow_redirects=False, headers=headers) as response:
                    if response.status not in REDIRECTS or "Location" not in response.headers:
                        return await read_body(response, settings.fetch_bytes)
                    url = url.join(URL(response.headers["Location"]))
    except DownloadError as error:
        raise AudioError(str(error)) from None
    except TimeoutError:
        raise AudioError(f"it did not arrive within {settings.fetch_seconds:g} s") from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        raise AudioError(f"the download failed: {error}") from None
    raise AudioError(f"it redirects more than {MAX_REDIRECTS} times")


def check_url(url: URL, allowed: Networks) -> None:
    host = url.raw_host
    if url.scheme not in ("http", "https") or not host:
        raise DownloadError("only http and https addresses are fetched")
    # aiohttp hands these to no resolver. An odd spelling, such as 2130706433, fails to parse.
    if ":" in host or host.replace(".", "").isdigit():
        _check(host, allowed)


async def read_body(response: aiohttp.ClientResponse, limit: int) -> bytes:
    if response.status != 200:
        raise DownloadError(f"its server answered {response.status}")
    body = bytearray()
    async for chunk in response.content.iter_any():
        body += chunk
        if max(len(body), response.content_length or 0) > limit:
            raise DownloadError(f"it is larger than the limit of {limit:,} bytes")
    return bytes(body)
