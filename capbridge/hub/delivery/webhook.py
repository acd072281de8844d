"""Posting stored CAP to a webhook, signed by the Standard Webhooks convention."""

import hmac
import os
import socket
import ssl
from base64 import b64decode, b64encode
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult
from yarl import URL

from capbridge.errors import ConfigError
from capbridge.hub.delivery.courier import DeliveryError
from capbridge.hub.delivery.errand import Errand
from capbridge.hub.records import Record, identity_key

LEAST_KEY_BYTES = 24
# Gone, too large, unprocessable. Any other refusal may be mended while the alert lasts.
_FINAL = frozenset({410, 413, 422})


def read_url(text: str) -> URL:
    """Raises ConfigError, which never quotes the address."""
    try:
        url = URL(text)
        if url.scheme in ("http", "https") and url.host and " " not in text:
            return url
    except ValueError:
        pass
    raise ConfigError("must be an http or https address")


def read_key(text: str) -> bytes:
    """Raises ConfigError, which never quotes the secret."""
    try:
        key = b64decode(text.removeprefix("whsec_").rstrip("=") + "==", validate=False)
    except ValueError:
        key = b""
    # Lenient decoding skips stray characters, and a receiver's library might not skip the same.
    exact = b64encode(key).decode().rstrip("=") == text.removeprefix("whsec_").rstrip("=")
    if not exact or len(key) < LEAST_KEY_BYTES:
        raise ConfigError(
            f"must be at least {LEAST_KEY_BYTES} bytes in base64, with or without whsec_ before "
            "it; `openssl rand -base64 32` makes one"
        )
    return key


def read_trust(ca: Path | None) -> ssl.SSLContext | None:
    """None for the system's CAs. Raises ConfigError."""
    try:
        return ssl.create_default_context(cafile=ca) if ca else None
    except OSError as error:
        raise ConfigError(f"cannot use {ca}: {error.strerror}") from None


def signed_headers(key: bytes, message_id: str, now: datetime, body: bytes) -> dict[str, str]:
    timestamp = str(int(now.timestamp()))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return {
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{b64encode(digest).decode()}",
    }


class Webhook:
    def __init__(
        self, url: URL, key: bytes, tls: ssl.SSLContext | None, clock: Callable[[], datetime]
    ) -> None:
        self._url, self._key, self._tls, self._clock = url.with_user(None), key, tls, clock
        self._resolver = _Resolver()
        self._headers = {"Content-Type": "application/cap+xml", "User-Agent": "capbridge"}
        if url.user or url.password:  # aiohttp's own way raises, quoting it, on one not in Latin-1
            login = f"{url.user or ''}:{url.password or ''}".encode()
            self._headers["Authorization"] = f"Basic {b64encode(login).decode()}"

    async def send(self, record: Record, xml: bytes) -> str:
        # From the CAP identity, so that it is the same on every attempt, restart and node.
        message_id = f"msg_{identity_key(record.identity)[:32]}"
        signature = signed_headers(self._key, message_id, self._clock(), xml)
        try:
            status = await self._post(xml, self._headers | signature)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise DeliveryError(_cause(error)) from None
        if 200 <= status < 300:
            return f"HTTP {status}, {message_id}"
        redirect = "; no redirect is followed" if 300 <= status < 400 else ""
        raise DeliveryError(f"it answered HTTP {status}{redirect}", permanent=status in _FINAL)

    async def _post(self, xml: bytes, headers: dict[str, str]) -> int:
        """The body of the answer is never read: it could be endless, or quote our secrets."""
        connector = aiohttp.TCPConnector(resolver=self._resolver, ssl=self._tls or True)
        async with (
            aiohttp.ClientSession(connector=connector, auto_decompress=False) as session,
            session.post(self._url, data=xml, headers=headers, allow_redirects=False) as answer,
        ):
            return answer.status


def _cause(error: Exception) -> str:
    """In our own words, because aiohttp's quote the address."""
    match error:
        case aiohttp.ClientConnectorCertificateError():
            return "its certificate is untrusted, expired or for another host"
        case aiohttp.ClientSSLError():
            return "the TLS handshake failed"
        case aiohttp.ClientConnectorDNSError():
            return "its host name could not be looked up"
        case aiohttp.ClientResponseError():
            return "its answer is not HTTP, or its headers are too long"
        case OSError(errno=int(number)):
            return f"the connection failed: {os.strerror(number)}"
    return f"the connection failed: {type(error).__name__}"


class _Resolver(AbstractResolver):
    """aiohttp's would wait for a dead name server in the threads that publishing needs."""

    def __init__(self) -> None:
        self._errand: Errand[list[ResolveResult]] = Errand()

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        return await self._errand.run(host, lambda: _addresses(host, port, family))

    async def close(self) -> None:
        """It holds nothing open."""


def _addresses(host: str, port: int, family: socket.AddressFamily) -> list[ResolveResult]:
    found = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)
    flags = socket.AI_NUMERICHOST | socket.AI_NUMERICSERV
    return [
        ResolveResult(
            hostname=host, host=str(address[0]), port=port, family=kind, proto=proto, flags=flags
        )
        for kind, _, proto, _, address in found
    ]
