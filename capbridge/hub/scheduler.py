"""Messages that the bridge sends by the clock."""

from capbridge.hub.hub import Hub


class Scheduler:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub

    async def keep_running(self) -> None:
        await self.send_due()

    async def send_due(self) -> None:
        """What the worker would do next, for a caller that has moved the clock."""
