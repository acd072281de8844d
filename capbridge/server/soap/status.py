"""What the hub made of an alert, as the status list of a postCAP."""

from capbridge.cap.findings import Level
from capbridge.cap.model import IPAWS_CODE
from capbridge.hub.records import Channel, Decision, Ground, Record, Refusal, Rule
from capbridge.soap.status import FORBIDDEN, INVALID, NOT_IPAWS, StatusItem, item

_SERIES = {Channel.NWEM: 400, Channel.EAS: 500, Channel.CMAS: 600, Channel.PUBLIC: 800}
_BY_CAUSE = {"signature": 208, "area": 214, "ahead": 303, "references": 307}
_BY_RULE = {"C6": 307, "C11": 213}


def accepted(record: Record) -> list[StatusItem]:
    items = [item(200), *([item(202)] if record.posted_signed else [])]
    if IPAWS_CODE in record.summary.codes:
        items.append(item(300))
    else:
        items.append(StatusItem("IPAWS", NOT_IPAWS, False, f"it does not claim {IPAWS_CODE}"))
    return items + [_of_channel(decision) for decision in record.decisions]


def _of_channel(decision: Decision) -> StatusItem:
    # An Ack for an alert that came too late would show it as sent.
    if decision.fault is None and decision.rule != Rule.EXPIRED:
        return item(_SERIES[decision.channel] + (not decision.carried))
    if decision.rule == Rule.PERMISSION and decision.channel is Channel.CMAS:
        return item(615)
    code = FORBIDDEN if decision.fault == "forbidden" else INVALID
    return StatusItem(decision.channel, code, True, decision.why)


def refused(refusal: Refusal) -> list[StatusItem]:
    """FEMA's code where it is known, else ours with the reason; no channel follows."""
    rules = (each.rule for each in refusal.findings if each.level is Level.ERROR)
    code = _BY_CAUSE.get(refusal.cause) or next(filter(None, map(_BY_RULE.get, rules)), None)
    if refusal.ground is Ground.CONFLICT:
        code = 201
    if code:
        return [item(code), item(221)]
    ours = FORBIDDEN if refusal.ground is Ground.FORBIDDEN else INVALID
    return [StatusItem("CAPEXCH", ours, True, str(refusal)[:1000]), item(221)]
