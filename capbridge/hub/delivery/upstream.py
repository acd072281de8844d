"""Forwarding alerts to an IPAWS-style endpoint by postCAP."""

import asyncio
import os
import ssl
from contextlib import suppress

import aiohttp
from yarl import URL

from capbridge.cap.model import MsgType, Scope
from capbridge.cap.signature.certificates import cog_of
from capbridge.cap.signature.keys import Signer, load_signer
from capbridge.errors import CapbridgeError, ConfigError, SigningError
from capbridge.hub.delivery.courier import DeliveryError
from capbridge.hub.hub import Hub
from capbridge.hub.keyring import PASSWORD_VARIABLE, Expiry
from capbridge.hub.originators import SOURCE_PREFIX
from capbridge.hub.records import Record, Rule, State
from capbridge.hub.settings.upstreams import UpstreamSettings
from capbridge.hub.store import alerts
from capbridge.soap.client import post_cap_request, read_post_cap_answer, request_headers
from capbridge.soap.envelope import PATH, SoapFault
from capbridge.soap.status import StatusItem

MAX_ANSWER_BYTES = 1024 * 1024


class Upstream:
    def __init__(self, hub: Hub, settings: UpstreamSettings) -> None:
        """Raises ConfigError."""
        self._hub = hub
        self.name = f"upstream:{settings.name}"
        self._settings = settings
        url = URL(settings.url)
        self._url = url.with_path(PATH, keep_query=True) if url.path == "/" else url
        self._loaded: tuple[tuple[bytes, bytes | None], Signer] | None = None
        if cog_of(self._signer().certificate) not in (None, settings.cog.lstrip("0")):
            raise ConfigError(f"upstream {settings.name}: cog: its certificate is another COG's")
        try:
            self._tls = ssl.create_default_context(cafile=settings.ca)
        except OSError as error:
            raise ConfigError(f"upstream {settings.name}: ca: {error.strerror}") from None

    def wants(self, record: Record) -> bool:
        """A relay is somebody else's broadcast. A Cancel goes only by following its alert."""
        if record.scope is not Scope.PUBLIC or not record.channels:
            return False
        if record.heard or record.msg_type is MsgType.CANCEL:
            return False
        taken = "sources" if record.originator.startswith(SOURCE_PREFIX) else "posted"
        return ("products" if record.own else taken) in self._settings.forward

    def expiry(self) -> Expiry:
        with suppress(ConfigError):  # the next delivery reports it
            self._signer()
        assert self._loaded
        return Expiry.of(self.name, self._loaded[1].certificate)

    async def deliver(self, record: Record, xml: bytes) -> str:
        reason = "it was cancelled while it waited" if record.ended is State.CANCELLED else None
        if reason and record.ended_by and record.msg_type is MsgType.UPDATE:
            # Only this Update may link the Cancel to a version that the upstream has. With the
            # Cancel there before it, it ends that version and does not air.
            cancel = await self._hub.read(alerts.by_id, record.ended_by)
            if cancel and not {*record.references} <= {*cancel.references}:
                reason = None
                await self._cancel_first(cancel)
        if reason := reason or _withheld(record):
            raise DeliveryError(f"it was not sent: {reason}", permanent=True)
        return await self._send(record, xml)

    async def _cancel_first(self, cancel: Record) -> None:
        try:
            await self._send(cancel, await self._hub.read(alerts.document, cancel.id))
        except DeliveryError as error:  # one that is refused now comes again in its turn
            if not error.permanent:
                raise

    async def _send(self, record: Record, xml: bytes) -> str:
        try:
            request = await asyncio.to_thread(self._request, record, xml)
        except CapbridgeError as error:  # the operator can mend a key while the alert lasts
            mendable = isinstance(error, ConfigError | SigningError)
            raise DeliveryError(str(error), permanent=not mendable) from None
        items = _statuses(*await self._post(request))
        listed = "; ".join(
            f"{each.channel} {each.code} {'ERROR ' * each.error}{each.text}" for each in items
        )
        if any(each.error for each in items):
            raise DeliveryError(f"refused, wholly or on some channel: {listed}", permanent=True)
        return listed

    def _request(self, record: Record, xml: bytes) -> bytes:
        return post_cap_request(xml, self._signer(), self._settings.cog, record.originator)

    def _signer(self) -> Signer:
        """The files are read each time, so a renewed certificate needs no restart."""
        settings = self._settings
        try:
            certificate = settings.certificate.read_bytes() if settings.certificate else None
            files = settings.key.read_bytes(), certificate
            if not self._loaded or self._loaded[0] != files:
                self._loaded = files, load_signer(*files, os.environ.get(PASSWORD_VARIABLE))
        except OSError as error:
            cause = f"cannot read {error.filename}: {error.strerror}"
        except SigningError as error:
            cause = str(error)
        else:
            return self._loaded[1]
        raise ConfigError(f"upstream {settings.name}: key and certificate: {cause}")

    async def _post(self, request: bytes) -> tuple[int, bytes]:
        """No redirect is followed: whoever holds a signed request can post it."""
        headers, body = request_headers("postCAP"), bytearray()
        try:
            async with (
                aiohttp.ClientSession(headers=headers) as session,
                session.post(self._url, data=request, ssl=self._tls, allow_redirects=False) as got,
            ):
                async for chunk in got.content.iter_any():
                    body += chunk
                    if len(body) > MAX_ANSWER_BYTES:
                        raise DeliveryError(f"its answer is over {MAX_ANSWER_BYTES:,} bytes")
                return got.status, bytes(body)
        except aiohttp.ClientResponseError:  # its text would hold the address, query and all
            raise DeliveryError("its answer is not HTTP") from None
        except aiohttp.ClientError as error:
            raise DeliveryError(str(error)[:200] or type(error).__name__) from None


def _withheld(record: Record) -> str | None:
    # Upstream would judge it by our COG's permissions, which may be wider than its author's.
    for decision in record.decisions:
        if decision.rule == Rule.PERMISSION:
            return f"{decision.reason}; add BLOCKCHANNEL={decision.channel} to have it forwarded"
    return None


def _statuses(status: int, body: bytes) -> tuple[StatusItem, ...]:
    if status not in (200, 500):  # SOAP 1.1 sends its faults as 500
        raise DeliveryError(f"it answered HTTP {status}", permanent=status == 413)
    try:
        items = read_post_cap_answer(body)
    except SoapFault as fault:
        raise DeliveryError(f"HTTP {status}, SOAP fault: {fault}") from None
    except CapbridgeError as error:
        raise DeliveryError(f"it answered HTTP {status}, but not in SOAP: {error}") from None
    if not items:
        raise DeliveryError(f"it answered HTTP {status} with no status list")
    return items
