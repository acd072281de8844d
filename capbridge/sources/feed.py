"""Any Atom or RSS feed of CAP."""

from copy import deepcopy

from lxml import etree

from capbridge.cap.document import XMLDSIG, Document
from capbridge.cap.signature.verify import SignatureStatus
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway
from capbridge.hub.settings.sources import FeedSettings
from capbridge.sources.entries import items_on
from capbridge.sources.polling import Item, Poller
from capbridge.sources.web import Page, Web

_FEED_TYPES = "application/atom+xml, application/rss+xml, application/xml;q=0.9, */*;q=0.1"


class Feed(Poller):
    def __init__(self, hub: Hub, gateway: Gateway, settings: FeedSettings) -> None:
        super().__init__(hub, gateway, settings, elsewhere=hub.config.audio.allow_networks)
        self._drops_signatures = settings.signatures == "drop"
        self._page: Page | None = None
        self._items: list[Item] = []

    async def poll(self, web: Web) -> float:
        page = await web.get(self.url, _FEED_TYPES, known=self._page)
        if not self._page or page.body != self._page.body:
            self._items = await items_on(page, self.url)
        self._page = page
        # Also when it has not changed, for an entry may be owed another try.
        await self.take_new(web, self._items)
        await self.forget_unlisted({item.key for item in self._items})
        return page.fresh_seconds

    def prepare(self, document: Document) -> tuple[bytes, tuple[str, ...]]:
        if not (self._drops_signatures and document.signed):
            return document.data, ()
        result = self.hub.keyring.verify(document, self.hub.clock())
        if result.status is not SignatureStatus.VALID:
            fault = f"was {result.status} ({result.reason})"
        elif document.version != "1.2":
            fault = f"could not survive the upgrade from CAP {document.version}"
        else:
            return document.data, ()
        root = deepcopy(document.root)
        etree.strip_elements(root, f"{{{XMLDSIG}}}Signature", with_tail=False)
        warning = f'its own signature {fault}; by signatures = "drop" it bears ours instead'
        return etree.tostring(root, encoding="utf-8"), (warning,)
