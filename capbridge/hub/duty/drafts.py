"""Issuing a Draft: the same message again, as Actual, on an operator's word."""

from dataclasses import replace
from datetime import datetime

from sqlalchemy import Connection

from capbridge.cap.model import Alert, MsgType, Status
from capbridge.cap.xml import read_alert, write_alert
from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator
from capbridge.hub.records import (
    Ground,
    Receipt,
    Record,
    Refusal,
    State,
    Submission,
    issued_identity,
)
from capbridge.hub.store import alerts


async def issue_draft(hub: Hub, draft: Record, originator: Originator) -> Receipt:
    """Raises Refusal. Doing it again is a repeat."""
    return await hub.publish(await issuing(hub, draft, originator))


async def issuing(hub: Hub, draft: Record, originator: Originator) -> Submission:
    if not originator.may_end(draft.originator):
        raise Refusal(Ground.FORBIDDEN, f"{originator.name} may not issue another's draft")
    if draft.status is not Status.DRAFT or not draft.own:
        raise Refusal(Ground.CONFLICT, f"alert {draft.id} is no draft of the bridge's own")
    alert = await hub.read(_as_actual, draft, hub.clock())
    return Submission(write_alert(alert), originator.with_any_sender(), own=True)


def _as_actual(connection: Connection, draft: Record, now: datetime) -> Alert:
    if (state := draft.state(now)) is not State.ACTIVE:
        raise Refusal(Ground.CONFLICT, f"draft {draft.id} is {state}")
    earlier = alerts.by_identity(connection, map(issued_identity, draft.references))
    if draft.msg_type is MsgType.CANCEL and not earlier:
        raise Refusal(Ground.CONFLICT, "what this draft cancels was never issued")
    return replace(
        read_alert(alerts.document(connection, draft.id)),
        identifier=issued_identity(draft.identity).identifier,
        status=Status.ACTUAL,
        msg_type=draft.msg_type if earlier else MsgType.ALERT,
        references=" ".join(str(each.identity) for each in earlier) or None,
    )
