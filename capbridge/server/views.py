"""Alerts as JSON."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from capbridge.cap.times import format_time
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel, Receipt, Record


def timestamp(moment: datetime) -> str:
    """UTC with milliseconds, as the IPAWS feeds write it."""
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def alert_url(record: Record, base: str) -> str:
    return f"{base}/v1/alerts/{record.id}"


def has_audio(record: Record, now: datetime) -> bool:
    """Its header stays valid for a while after the alert has ended, so the audio must not."""
    return record.broadcast is not None and record.is_on(Channel.EAS, now)


def alert_view(
    record: Record, reader: Originator | None, base: str, now: datetime
) -> dict[str, Any]:
    summary, broadcast, url = record.summary, record.broadcast, alert_url(record, base)
    links = {"self": url, "cap": f"{url}/cap.xml", "area": f"{url}/area.geojson"}
    if has_audio(record, now):
        links |= {"wav": f"{url}/audio.wav", "mp3": f"{url}/audio.mp3"}
    view: dict[str, Any] = {
        "id": str(record.id),
        "state": record.state(now),
        "sender": record.identity.sender,
        "identifier": record.identity.identifier,
        "sent": format_time(record.identity.sent),
        "received": timestamp(record.received),
        "expires": format_time(record.expires),
        "status": record.status,
        "msg_type": record.msg_type,
        "scope": record.scope,
        "references": [str(reference) for reference in record.references],
        "ended_by": record.ended_by and str(record.ended_by),
        "event": summary.event,
        "event_code": summary.event_code,
        "headline": summary.headline,
        "urgency": summary.urgency,
        "severity": summary.severity,
        "certainty": summary.certainty,
        "area": summary.area,
        "locations": summary.locations,
        "zones": summary.zones,
        "signer": record.signer,
        "channels": record.channels,
        "eas": broadcast and {"header": broadcast.header, "text": broadcast.text},
        "links": links,
    }
    if reader and reader.may_end(record.originator):
        view |= {
            "originator": record.originator,
            "decisions": [asdict(decision) for decision in record.decisions],
            "warnings": list(record.warnings),
        }
    return view


def receipt_view(receipt: Receipt, reader: Originator, base: str, now: datetime) -> dict[str, Any]:
    view = alert_view(receipt.record, reader, base, now)
    return view | {
        "warnings": view.get("warnings", []),
        "repeat": receipt.repeat,
        "findings": [asdict(finding) for finding in receipt.findings],
    }
