"""Which channels an alert is fit for, judged one by one, on its content alone."""

import re
from collections.abc import Mapping
from typing import Literal

from capbridge.cap.model import IPAWS_CODE, Alert, MsgType, Scope, Status
from capbridge.cap.validate import Report
from capbridge.eas.codes import EVENTS
from capbridge.eas.translation import Result, Translation
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel, Decision, Rule
from capbridge.plan.rules import Ruling

PROFILE_OF = {Channel.NWEM: "nwem", Channel.EAS: "eas", Channel.CMAS: "wea", Channel.PUBLIC: "cap"}


def blocked_channels(alert: Alert) -> frozenset[Channel]:
    """One name belongs in each parameter, but a list in one must not air by our pedantry."""
    names = re.findall("[A-Z]+", " ".join(alert.parameter_values("BLOCKCHANNEL")).upper())
    return frozenset(channel for channel in Channel if channel in names)


def route(
    alert: Alert,
    originator: Originator,
    reports: Mapping[str, Report],
    translation: Translation,
    ruling: Ruling | None,
) -> tuple[Decision, ...]:
    blocked = blocked_channels(alert)
    # NWEM needs nothing that EAS does not, so nothing shows that an alert is meant for it.
    meant = {Channel.EAS: is_meant_for_eas(alert), Channel.CMAS: is_meant_for_wea(alert)}

    def decide(channel: Channel) -> Decision:
        def off(reason: str, rule: str, fault: Literal["forbidden", "invalid"]) -> Decision:
            return Decision(channel, False, reason, rule, fault if meant.get(channel) else None)

        if why := _never_public(alert):
            return Decision(channel, False, *why)
        if channel in blocked:
            return Decision(channel, False, f"BLOCKCHANNEL={channel}", Rule.BLOCKCHANNEL)
        if why := _unfit(channel, alert, reports[PROFILE_OF[channel]], translation):
            return off(*why, "invalid")
        if not originator.may_use(channel):
            return off(f"{originator.name} may not use {channel}", Rule.PERMISSION, "forbidden")
        if ruling and channel in ruling.bars:
            return off(ruling.reason, ruling.rule, "forbidden")
        if ruling and channel is Channel.EAS:
            return Decision(channel, True, ruling.reason, ruling.rule)
        return Decision(channel, True, "meets the channel's rules", Rule.FIT)

    return tuple(map(decide, Channel))


def is_meant_for_eas(alert: Alert) -> bool:
    """Whether its originator evidently expects it to air."""
    codes = alert.event_code_values("SAME")
    return _is_offered_to(Channel.EAS, alert) and any(code.upper() in EVENTS for code in codes)


def is_meant_for_wea(alert: Alert) -> bool:
    return _is_offered_to(Channel.CMAS, alert) and bool(alert.parameter_values("CMAMtext"))


def _is_offered_to(channel: Channel, alert: Alert) -> bool:
    return (
        _never_public(alert) is None
        and alert.status is Status.ACTUAL
        and alert.msg_type is not MsgType.CANCEL
        and channel not in blocked_channels(alert)
    )


def claims_ipaws(alert: Alert) -> bool:
    return IPAWS_CODE in map(str.strip, alert.codes)


def _never_public(alert: Alert) -> tuple[str, Rule] | None:
    if alert.scope is not Scope.PUBLIC:
        return f"scope is {alert.scope}", Rule.SCOPE
    if alert.status is Status.DRAFT:
        return "status is Draft", Rule.STATUS
    if alert.msg_type in (MsgType.ACK, MsgType.ERROR):
        return f"msgType is {alert.msg_type}", Rule.MSG_TYPE
    return None


def _unfit(
    channel: Channel, alert: Alert, report: Report, translation: Translation
) -> tuple[str, Rule] | None:
    if channel is Channel.PUBLIC:
        return None
    if alert.status is not Status.ACTUAL:
        return f"status is {alert.status}", Rule.STATUS
    if alert.msg_type is MsgType.CANCEL:
        return "it cancels nothing that this channel carried", Rule.CANCEL
    fault = _profile_fault(channel, alert, report, translation)
    return (fault, Rule.PROFILE) if fault else None


def _profile_fault(
    channel: Channel, alert: Alert, report: Report, translation: Translation
) -> str | None:
    if channel is Channel.EAS:
        # Devices judge by the ECIG guide alone, so a stricter test here would only lose warnings.
        return None if translation.result is Result.ACCEPTED else translation.reason
    if channel is Channel.CMAS and not alert.parameter_values("CMAMtext"):
        return "there is no CMAMtext parameter"
    if not alert.infos:
        return "there is no info block"
    return None if report.valid else str(report.errors[0])
