"""Takes up changed key files with no restart, and warns daily of what is about to expire."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

from capbridge.cap.signature.keys import Signer
from capbridge.errors import ConfigError
from capbridge.hub.delivery.upstream import Upstream
from capbridge.hub.hub import Hub
from capbridge.hub.keyring import Expiry, load_keyring

logger = logging.getLogger(__name__)

LOOK_SECONDS = 1.0


class KeyWatch:
    def __init__(self, hub: Hub, upstreams: Sequence[Upstream]) -> None:
        self._hub = hub
        self._upstreams = upstreams
        self._next: Signer | None = None
        """One that has been installed, but cannot sign yet."""
        self._seen = self._stamps()
        self._fault: str | None = None
        self._warned: date | None = None

    def expiries(self) -> list[Expiry]:
        return [*self._hub.keyring.expiries(), *(each.expiry() for each in self._upstreams)]

    def warnings(self) -> list[str]:
        now = self._hub.clock()
        return [*filter(None, [self._fault, *(each.warning(now) for each in self.expiries())])]

    async def keep_running(self) -> None:
        while True:
            await self.look()
            await asyncio.sleep(LOOK_SECONDS)

    async def look(self) -> None:
        hub = self._hub
        if (stamps := self._stamps()) != self._seen:
            self._seen, self._warned = stamps, None
            try:
                keyring = await asyncio.to_thread(load_keyring, hub.config.signing)
            except ConfigError as error:  # as between replacing a key and its certificate
                self._fault, self._next = f"the earlier keys stay in use: {error}", None
            else:
                self._next = keyring.signer
                hub.keyring = replace(keyring, signer=hub.keyring.signer)
                logger.info("the keys, anchors and revocation lists were read again")
        if self._next:
            self._change_signer(self._next)
        if self._warned != (today := hub.clock().date()):
            self._warned = today
            for warning in self.warnings():
                logger.warning("%s", warning)

    def _change_signer(self, signer: Signer) -> None:
        hub, now = self._hub, self._hub.clock()
        renewed = replace(hub.keyring, signer=signer)
        if (fault := renewed.signing_fault(now)) and not hub.keyring.signing_fault(now):
            self._fault = f"the earlier signer stays in use until the new one can sign: {fault}"
        else:
            hub.keyring, self._fault, self._next = renewed, None, None

    def _stamps(self) -> dict[str, tuple[int, int]]:
        signing, stamps = self._hub.config.signing, {}
        for path in (signing.key, signing.certificate, *signing.trust, *signing.crls):
            with suppress(OSError):
                status = path.stat()
                stamps[str(path)] = (status.st_ctime_ns, status.st_size)
        return stamps
