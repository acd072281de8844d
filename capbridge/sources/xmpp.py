"""One stay in an XMPP room, over verified TLS. It never reconnects: its source does."""

import asyncio
import secrets
import ssl
from typing import Any
from xml.etree.ElementTree import SubElement

from slixmpp import JID, ClientXMPP
from slixmpp.jid import InvalidJID
from slixmpp.stanza import Message, Presence, StreamFeatures
from slixmpp.xmlstream import StanzaBase

from capbridge.errors import ConfigError
from capbridge.hub.settings.sources import NwwsSettings
from capbridge.sources.base import SourceError
from capbridge.sources.wire import HISTORY, WireProduct

# Hours of the wire. Only a failing store lets so many wait.
MAX_WAITING = 10_000

_MUC = "{http://jabber.org/protocol/muc}"
_SELF = "{http://jabber.org/protocol/muc#user}x/*[@code='110']"
_TLS = "{urn:ietf:params:xml:ns:xmpp-tls}"


def check_addresses(settings: NwwsSettings) -> None:
    for key, address in (("jid", settings.jid), ("room", settings.room)):
        try:
            JID(address)
        except InvalidJID as error:
            raise ConfigError(f"source {settings.name}: {key}: {error}") from None


class Room:
    def __init__(self, settings: NwwsSettings, tls: ssl.SSLContext) -> None:
        self.products: asyncio.Queue[WireProduct | SourceError] = asyncio.Queue()
        """In order of arrival. The last item says why the stay ended."""
        self._settings = settings
        self._room = JID(settings.room)
        self._ended: SourceError | None = None
        self._settled = asyncio.Event()
        self._joined = False
        password = settings.password.reveal()
        self._client = client = ClientXMPP(settings.jid, password, ssl_context=tls)
        # A connection that died in silence may still hold the last nickname.
        self._seat = JID(f"{self._room.bare}/{client.boundjid.user}-{secrets.token_hex(4)}")
        client.enable_direct_tls = False
        client.auto_authorize = None
        client.add_filter("in", self._screen)
        client.add_event_handler("session_start", self._ask_to_join)
        client.add_event_handler("ssl_invalid_chain", self._on_loss)
        client.add_event_handler("disconnected", self._on_loss)
        for event, reason in {
            "connection_failed": "cannot connect: {}",
            "failed_all_auth": "the server refused the jid and password",
            "stream_error": "the server ended the stream: {0[condition]}",
        }.items():
            client.add_event_handler(event, lambda data, text=reason: self._end(text.format(data)))

    async def join(self, seconds: float) -> None:
        """Raises SourceError."""
        self._client.connect(self._settings.host or self._client.boundjid.host, self._settings.port)
        try:
            async with asyncio.timeout(seconds):
                await self._settled.wait()
        except TimeoutError:
            raise SourceError(f"the room was not joined within {seconds:g} s") from None
        if self._ended and not self._joined:
            raise self._ended

    def close(self) -> None:
        self._end("it was closed")
        self._client.cancel_connection_attempt()
        self._client.abort()
        if sender := self._client._run_out_filters:  # slixmpp leaves it to the garbage collector
            sender.cancel()

    def _end(self, reason: str) -> None:
        if not self._ended:
            self._ended = SourceError(reason)
            self.products.put_nowait(self._ended)
            self._settled.set()
            asyncio.get_running_loop().call_soon(self._client.abort)

    def _on_loss(self, cause: object) -> None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            self._end(f"the server's certificate is not accepted: {cause.verify_message}")
        self._end("the connection was lost" + (f": {cause}" if cause else ""))

    def _ask_to_join(self, _: Any) -> None:
        presence = self._client.make_presence(pto=self._seat)
        SubElement(SubElement(presence.xml, f"{_MUC}x"), f"{_MUC}history", maxstanzas=str(HISTORY))
        presence.send()

    def _screen(self, stanza: StanzaBase) -> StanzaBase | None:
        """Sees each stanza first, in order. slixmpp gets those that are returned."""
        if self._ended:
            return None
        if not isinstance(self._client.socket, ssl.SSLObject):
            return self._in_the_clear(stanza)
        if not isinstance(stanza, Message | Presence):
            return stanza
        if stanza.xml.get("from", "").partition("/")[0].lower() == self._room.bare:
            if isinstance(stanza, Presence):
                self._on_presence(stanza)
            elif stanza["type"] == "groupchat" and (product := WireProduct.of(stanza.xml)):
                self.products.put_nowait(product)
                if self.products.qsize() >= MAX_WAITING:
                    self._end(f"{MAX_WAITING:,} products were waiting, so the room was left")
        return None

    def _in_the_clear(self, stanza: StanzaBase) -> StanzaBase | None:
        if isinstance(stanza, StreamFeatures) and stanza.xml.find(f"{_TLS}starttls") is None:
            self._end("the server does not offer TLS")
            return None
        expected = stanza.xml.tag.startswith((_TLS, f"{{{self._client.stream_ns}}}"))
        return stanza if expected else None

    def _on_presence(self, presence: Presence) -> None:
        ours = presence.xml.get("from") == self._seat.full or presence.xml.find(_SELF) is not None
        if presence["type"] == "error":
            self._end(f"the room refused entry: {presence['error']['condition']}")
        elif ours and presence["type"] == "unavailable":
            self._end("the room has put us out")
        elif ours:
            self._joined = True
            self._settled.set()
