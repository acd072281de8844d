"""Takes up changed key files with no restart, and warns daily of what is about to expire."""

import asyncio
import logging
from contextlib import suppress
from datetime import date

from capbridge.errors import ConfigError
from capbridge.hub.hub import Hub
from capbridge.hub.keyring import load_keyring

logger = logging.getLogger(__name__)

LOOK_SECONDS = 1.0


class KeyWatch:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._seen = self._stamps()
        self._fault: str | None = None
        self._warned: date | None = None

    def warnings(self) -> list[str]:
        return [*filter(None, [self._fault]), *self._hub.keyring.warnings(self._hub.clock())]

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
                self._fault = f"the earlier keys stay in use: {error}"
            else:
                hub.keyring, self._fault = keyring, None
                logger.info("the keys, anchors and revocation lists were read again")
        if self._warned != (today := hub.clock().date()):
            self._warned = today
            for warning in self.warnings():
                logger.warning("%s", warning)

    def _stamps(self) -> dict[str, tuple[int, int]]:
        signing, stamps = self._hub.config.signing, {}
        for path in (signing.key, signing.certificate, *signing.trust, *signing.crls):
            with suppress(OSError):
                status = path.stat()
                stamps[str(path)] = (status.st_ctime_ns, status.st_size)
        return stamps
