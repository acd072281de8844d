"""What releasing a hold would send, as of now. Nothing is stored."""

from dataclasses import replace

from capbridge.cap.compose import blocking
from capbridge.cap.xml import write_alert
from capbridge.eas.header import SameHeader
from capbridge.hub.hub import Hub
from capbridge.hub.intake.gateway import Gateway, convert_with_history
from capbridge.hub.originators import SOURCE_PREFIX, Originator
from capbridge.hub.records import Ground, Refusal, Submission
from capbridge.hub.store.holds import Hold, Kind
from capbridge.products.reading import Outcome
from capbridge.textfile import looks_like_xml


def cap_submission(hold: Hold, data: bytes, poster: Originator, operator: Originator) -> Submission:
    return Submission(
        data,
        replace(poster, senders=()) if hold.own else poster,
        heard=SameHeader.parse(hold.heard) if hold.heard else None,
        warnings=hold.warnings,
        own=hold.own,
        bulletin=hold.bulletin.encode() if hold.bulletin else None,
        by_channel=hold.by_channel,
        approved=operator.name != hold.actor,
        waited=hold.kind is Kind.APPROVAL,
    )


async def product_submissions(
    hub: Hub, gateway: Gateway, hold: Hold, data: bytes, poster: Originator, operator: Originator
) -> list[Submission]:
    """Those that `Gateway.release` would publish. Raises Refusal if there are none."""
    reading = await gateway.reread(hold, data)
    if reading.outcome is Outcome.HELD:
        reading = replace(reading, outcome=Outcome.CONVERTED, reason=None)
    conversion, _ = await hub.read(
        convert_with_history, reading, gateway.context(hold.received), hub.plan
    )
    if not conversion.alerts:
        raise Refusal(Ground.CONFLICT, conversion.reason or "its alerts have gone out already")
    trusted = poster.supervisor or poster.name.startswith(SOURCE_PREFIX)
    return [
        Submission(
            write_alert(blocking(alert, "PUBLIC") if looks_like_xml(data) else alert),
            replace(poster, senders=(), supervisor=trusted),
            own=True,
            bulletin=data,
            warnings=conversion.warnings,
            approved=operator.name != poster.name,
        )
        for alert in conversion.alerts
    ]
