"""The Weather Service's own CAP as notices of ours, for an operator who lets it sound.

They have the same series as the text of the same product, so whichever comes first sounds.
"""

import re
from dataclasses import replace

from capbridge.cap.model import (
    IPAWS_CODE,
    Alert,
    Info,
    MsgType,
    Scope,
    Status,
    Urgency,
    values_named,
)
from capbridge.cap.wording import declared_test
from capbridge.eas.codes import EVENTS
from capbridge.products.heading import read_heading
from capbridge.products.nws.areas import Zone, zone_area, zones_of
from capbridge.products.nws.events import FROM_CAP, ZoneNotice
from capbridge.products.nws.hazards import BY_CATEGORY, hazard_of
from capbridge.products.nws.notices import issuance_key
from capbridge.products.nws.vtec import Vtec, vtec_of
from capbridge.products.reading import Context, Outcome, Reading, fingerprint
from capbridge.products.times import resolve_day_time

KIND = "nws-cap"
_NUMBERED = re.compile(r"(urn:oid:.*)\.([0-9]{3})\.([0-9]{1,2})")
_UGC = re.compile(r"[A-Z]{2}[CZ][0-9]{3}")
_SAME = re.compile(r"[0-9]{6}")
_AWIPS_ID = re.compile(r"[A-Z0-9]{4,6}")
# These speak of the original's channels and history, not of the event.
_DROPPED = {"blockchannel", "expiredreferences", "weahandling", "cmamtext", "cmamlongtext"}


def notices_from_cap(alert: Alert, context: Context) -> Reading:
    info = min(alert.infos, key=lambda each: each.language_tag[:2].lower() != "en", default=None)
    if not info or "KEEPALIVE" in alert.identifier.upper():
        return Reading(KIND, Outcome.IGNORED, "it tells of no event")
    if alert.scope is not Scope.PUBLIC or alert.msg_type in (MsgType.ACK, MsgType.ERROR):
        return Reading(KIND, Outcome.IGNORED, "it is not for the public")
    vtec = vtec_of(alert)
    zones, warnings = _zones(alert, info, vtec, context)
    if not zones or not info.expires:
        return Reading(KIND, Outcome.HELD, "it has no UGC geocode or no expiry")
    awips_id = next(filter(_AWIPS_ID.fullmatch, alert.parameter_values("AWIPSidentifier")), "NWS")
    numbered = _NUMBERED.fullmatch(alert.identity.identifier)
    product, segment, line = numbered.groups() if numbered else (str(alert.identity), "1", "1")
    ours = Alert(
        identifier=f"{FROM_CAP}{awips_id[:3]}-{fingerprint(product)}.{int(segment)}.{int(line)}",
        sender=context.sender,
        sent=alert.sent,
        status=Status.TEST if vtec and vtec.is_test else alert.status,
        msg_type=MsgType.ALERT,
        scope=Scope.PUBLIC,
        codes=(IPAWS_CODE,),
        infos=(_info(info, zones, awips_id),),
    )
    series = vtec.series if vtec else _issuance(alert, awips_id, product)
    code = _code(alert, info, vtec)
    notice = ZoneNotice(
        alert=ours, series=(series,), zones=zones, vtec=vtec, code=code, revises=True
    )
    texts = (info.headline, ours.infos[0].description, info.instruction)
    words = next(filter(None, (declared_test(text) for text in texts if text)), None)
    if words and ours.status is Status.ACTUAL:
        reason = f"its status is Actual, but its words declare a test: {words!r}"
        return Reading(KIND, Outcome.HELD, reason, (notice,), tuple(warnings), held_for_words=True)
    return Reading(KIND, Outcome.CONVERTED, None, (notice,), tuple(warnings))


def _zones(
    alert: Alert, info: Info, vtec: Vtec | None, context: Context
) -> tuple[tuple[Zone, ...], list[str]]:
    """Our table shares the message's own SAME codes out among its zones. It never adds one."""
    ugcs = list(filter(_UGC.fullmatch, alert.geocode_values("UGC")))
    names = [name.strip() for area in info.areas for name in area.area_desc.split(";")]
    fire = bool(vtec and vtec.phenomenon == "FW")
    zones, warnings = zones_of(ugcs, names if len(names) == len(ugcs) else (), context, fire=fire)
    stated = list(filter(_SAME.fullmatch, alert.geocode_values("SAME")))
    if not (stated and zones):
        return zones, warnings
    by_county: dict[str, list[str]] = {}
    for code in stated:
        by_county.setdefault(code[1:], []).append(code)
    shares = [[code for own in z.locations for code in by_county.get(own[1:], ())] for z in zones]
    placed = {code for share in shares for code in share}
    min(shares, key=len).extend(code for code in stated if code not in placed)
    return tuple(replace(z, locations=tuple(s)) for z, s in zip(zones, shares, strict=True)), []


def _info(info: Info, zones: tuple[Zone, ...], awips_id: str) -> Info:
    polygons = tuple(each for area in info.areas for each in area.polygons if each.strip())
    names = "; ".join(area.area_desc for area in info.areas)
    description = (info.description or "").strip().removeprefix(f"{awips_id}\n").strip()
    return replace(
        info,
        description=description or None,
        parameters=tuple(p for p in info.parameters if p.value_name.lower() not in _DROPPED),
        areas=(zone_area(zones, polygons, names),),
    )


def _issuance(alert: Alert, awips_id: str, product: str) -> str:
    if awips_id == "NWS":
        return fingerprint(product)
    # The text is dated by its heading, which can differ from `sent` by some minutes.
    heading = read_heading(next(iter(alert.parameter_values("WMOidentifier")), ""))
    issued = heading and resolve_day_time(heading.day_time, alert.sent)
    return issuance_key(awips_id, issued or alert.sent)


def _code(alert: Alert, info: Info, vtec: Vtec | None) -> str | None:
    if alert.msg_type is MsgType.CANCEL or info.urgency is Urgency.PAST:
        return None
    if vtec:
        return None if vtec.is_experimental else hazard_of(vtec.level).code
    if alert.parameter_values("VTEC"):  # it is garbled, so the action is unknown
        return None
    code = next((each for each in values_named(info.event_codes, "SAME") if each in EVENTS), None)
    return BY_CATEGORY[code].code if code in BY_CATEGORY else code
