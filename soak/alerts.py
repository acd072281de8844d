"""What is posted. It is signed here, so the bytes that must come back are known beforehand."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import count, cycle

from capbridge.cap.signature.keys import Signer
from capbridge.cap.signature.sign import sign
from capbridge.places.names import places

SENDER = "soak@example.org"
_ALERT = """<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
<identifier>{identifier}</identifier><sender>{sender}</sender><sent>{sent}</sent>
<status>Actual</status><msgType>Alert</msgType><scope>Public</scope><code>IPAWSv1.0</code>
<info><language>en-US</language><category>Safety</category><event>Invented emergency</event>
<urgency>Immediate</urgency><severity>Extreme</severity><certainty>Observed</certainty>
<eventCode><valueName>SAME</valueName><value>{code}</value></eventCode>
<expires>{expires}</expires><senderName>Example Borough</senderName>
<headline>An invented alert</headline><description>Nothing has happened.</description>
<parameter><valueName>EAS-ORG</valueName><value>CIV</value></parameter>{blocked}
<area><areaDesc>Nowhere</areaDesc>
<geocode><valueName>SAME</valueName><value>{location}</value></geocode></area></info></alert>"""
_NOT_EAS = "<parameter><valueName>BLOCKCHANNEL</valueName><value>EAS</value></parameter>"


@dataclass(frozen=True, slots=True)
class Alert:
    identifier: str
    xml: bytes


class Author:
    def __init__(self, signer: Signer) -> None:
        self._signer, self._numbers = signer, count(1)
        # A county each, so that no two share a header.
        self._counties = cycle(f"0{key}" for key, at in places().items() if at.kind == "county")

    def write(
        self,
        *,
        airs: bool = False,
        code: str = "EVI",
        age: timedelta = timedelta(0),
        life: timedelta = timedelta(hours=3),
        padding: int = 0,
    ) -> Alert:
        """`padding` lengthens the identifier, which a stream's event carries whole."""
        identifier, now = f"SOAK-{next(self._numbers)}{'x' * padding}", datetime.now(UTC)
        text = _ALERT.format(
            identifier=identifier,
            sender=SENDER,
            sent=_time(now - age),
            expires=_time(now + life),
            code=code,
            blocked="" if airs else _NOT_EAS,
            location=next(self._counties),
        )
        return Alert(identifier, sign(text.encode(), self._signer, now=now))


def _time(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%S}-00:00"
