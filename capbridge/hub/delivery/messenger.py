"""E-mail, SMS and chat, through Apprise. Imported only when a subscription needs it."""

import logging
import re

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat

from capbridge.cap.xml import read_alert
from capbridge.errors import ConfigError
from capbridge.hub.delivery.courier import DeliveryError
from capbridge.hub.delivery.errand import Errand
from capbridge.hub.delivery.letter import Letter, write_letter
from capbridge.hub.hub import Hub
from capbridge.hub.records import Record
from capbridge.hub.store import alerts

# Chat services act on these even in plain text. A zero-width space disarms them.
_MENTION = re.compile(r"(?<!\w)@(?=(?:everyone|here|channel|all|room)\b)|<(?=[@!#])", re.IGNORECASE)
_HTTP_STATUS = re.compile(r"\berror=([1-5][0-9]{2})\b")


class Messenger:
    def __init__(self, url: str, hub: Hub) -> None:
        """Raises ConfigError, which never quotes the address."""
        _silence_libraries()
        self._hub = hub
        self._service = _service(url)
        self._name = str(self._service.service_name)
        self._errand: Errand[None] = Errand()

    async def send(self, record: Record, xml: bytes) -> str:
        config = self._hub.config
        named = await self._hub.read(alerts.by_identity, record.references)
        link = config.server.public_url and f"{config.server.public_url}/v1/alerts/{record.id}"

        def write_and_send() -> None:
            self._notify(write_letter(record, read_alert(xml), named, config.live_code_tests, link))

        await self._errand.run(record.id, write_and_send)
        return f"handed to {self._name}"

    def _notify(self, letter: Letter) -> None:
        service = self._service
        title = self._title(letter.subject) if service.title_maxlen > 0 else ""
        room = service.body_maxlen - (len(title) + 2 if service.overflow_amalgamate_title else 0)
        body = _disarmed(letter.body(room))
        # Declared as text, the body is escaped for a service that takes HTML or Markdown.
        with Apprise(service).notify(body, title, body_format=NotifyFormat.TEXT) as result:
            if not result:
                said = " ".join(entry.message for entry in result.logs())
                raise DeliveryError(f"{self._name} {_cause(said)}")

    def _title(self, subject: str) -> str:
        """Apprise escapes no title, and a mail reader would decode =?…?= into other words."""
        title = _disarmed(subject).replace("=?", "= ?")
        if self._service.resolve_format(NotifyFormat.TEXT) is NotifyFormat.TEXT:
            return title
        return title.replace("<", "(").replace(">", ")").replace("](", "] (")


def _disarmed(text: str) -> str:
    return _MENTION.sub("\\g<0>\u200b", text)


def _cause(said: str) -> str:
    """In our own words, because Apprise's may quote the address."""
    if status := _HTTP_STATUS.search(said):
        return f"answered HTTP {status[1]}"
    if "connection error" in said.lower():
        return "could not be reached, or refused the login"
    return "did not take the message"


def _service(url: str) -> NotifyBase:
    # With no time limit and no async mode it works in our thread, and not in a pool that a hung
    # service could fill. The courier keeps the time.
    asset = AppriseAsset(
        app_id="capbridge",
        app_desc="capbridge",
        async_mode=False,
        service_timeout=0,
        http_redirects=False,
        image_url_mask="",
        image_url_logo="",
        image_path_mask=False,
    )
    try:
        service = Apprise.instantiate(url, asset=asset)
    except Exception:  # noqa: BLE001  each service has its own parser, whose errors quote the URL
        service = None
    if service is None:
        raise ConfigError(
            "Apprise cannot use this URL; `apprise --dry-run -vv -b test URL` says why"
        )
    if len(service) > 1:
        # Apprise reports one result for all, so the others would get it again at each retry.
        raise ConfigError(
            "it names several recipients; give each a subscription, or for e-mail use bcc="
        )
    return service


def _silence_libraries() -> None:
    """Their warnings quote addresses, with any tokens in them."""
    for name in ("apprise", "urllib3"):
        library = logging.getLogger(name)
        library.propagate = False
        if not library.handlers:
            library.addHandler(logging.NullHandler())
