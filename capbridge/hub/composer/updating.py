"""Starting from an alert that is out, and naming all of it that an Update would lose."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from capbridge.cap.model import Alert, Area, Info, MsgType, Scope, values_named
from capbridge.eas.text import collapse
from capbridge.hub.composer.choices import Basis, Choices
from capbridge.hub.composer.entry import LANGUAGES, UNCHANGED, Entry, Words
from capbridge.hub.composer.message import area_name
from capbridge.hub.publishing.routing import blocked_channels
from capbridge.hub.records import Channel, State
from capbridge.places.names import covers, place_name

_CARRIED = ("eas-org", "blockchannel", "cmamtext", "cmamlongtext")
_MOST_NAMED = 100


def why_not_updatable(basis: Basis, now: datetime) -> str | None:
    latest = basis.latest
    if latest.msg_type not in (MsgType.ALERT, MsgType.UPDATE) or not basis.alert.infos:
        return f"message {latest.id} is no alert with a text, so it cannot be updated"
    if (state := latest.state(now)) is not State.ACTIVE:
        return f"alert {latest.id} is {state}, so it cannot be updated; compose a new one"
    if latest.scope is not Scope.PUBLIC:
        return f"alert {latest.id} is {latest.scope}, and an update from here would be public"
    return None


def entry_from(basis: Basis, choices: Choices) -> Entry:
    alert, first = basis.alert, basis.alert.infos[0]
    places = tuple(alert.geocode_values("SAME"))
    blocks, polygon = _blocks(alert), _sole_polygon(alert)
    off = {*blocked_channels(alert), *(() if alert.parameter_values("CMAMtext") else ["CMAS"])}
    words = {prefix: _words(info, places, LANGUAGES[prefix]) for prefix, info in blocks.items()}
    return Entry(
        update=str(basis.latest.id),
        status=alert.status,
        event=basis.latest.summary.event_code,
        sender=choices.senders[0],
        sender_name=collapse(first.sender_name or ""),
        minutes=UNCHANGED,
        urgency=first.urgency,
        severity=first.severity,
        certainty=first.certainty,
        web=(first.web or "").strip(),
        polygon="\n".join((polygon or "").split()),
        spanish="yes" if "es" in blocks else "",
        places=places,
        channels=tuple(each for each in choices.channels if each not in off),
        en=words.get("en", Words()),
        es=words.get("es", Words()),
    )


def losses(basis: Basis, entry: Entry, now: datetime) -> Iterator[str]:
    """What the form cannot hold, and what has since been taken out of it."""
    alert, latest, blocks = basis.alert, basis.latest, _blocks(basis.alert)
    if entry.update != str(latest.id):
        yield f"The changes made by alert {latest.id}, which came while you were writing."
    codes = alert.geocode_values("SAME")
    if gone := [code for code in codes if not any(covers(own, code) for own in entry.places)]:
        yield f"These places, where the alert will end: {_listed(map(place_name, gone))}."
    yield from _lost_areas(alert, entry)
    if "es" in blocks and not entry.spanish:
        yield "The Spanish text."
    for info in alert.infos:
        if not any(info is kept for kept in blocks.values()):
            title = collapse(info.headline or info.event)[:100]
            yield f"The text in {info.language_tag} headed “{title}”."
    yield from _lost_details(alert, entry)
    for channel in Channel:
        if latest.is_on(channel, now) and channel not in entry.channels:
            name = "WEA" if channel is Channel.CMAS else channel
            yield f"The channel {name}, where the old text will stay."


def _lost_areas(alert: Alert, entry: Entry) -> Iterator[str]:
    areas, whole = _areas(alert), "Without a polygon, it is for the whole of each place."
    if uncoded := [a.area_desc for a in areas if not values_named(a.geocodes, "SAME")]:
        yield f"These areas, which have no SAME location: {_listed(uncoded)}."
    polygons, circles = _shapes(alert)
    if _sole_polygon(alert) is None and (polygons or circles):
        yield f"Its {len(polygons)} polygon(s) and {len(circles)} circle(s). {whole}"
    elif polygons and not entry.polygon:
        yield f"Its polygon. {whole}"
    others = [pair for a in areas for pair in a.geocodes if not values_named([pair], "SAME")]
    if others:
        yield f"These area codes: {_listed(f'{it.value_name} {it.value}' for it in others)}."
    if any(area.altitude is not None for area in areas):
        yield "Its altitudes."


def _lost_details(alert: Alert, entry: Entry) -> Iterator[str]:
    infos = alert.infos
    if resources := [each.resource_desc for info in infos for each in info.resources]:
        yield f"Its recordings and attachments: {_listed(resources)}."
    if alert.parameter_values("EASText"):
        yield "Its own wording for radio and TV (EASText). The text on this form airs instead."
    # The class of a WEA message is worked out afresh, and shown in the review.
    known = (*_CARRIED, "eastext", "weahandling")
    names = [pair.value_name.strip() for info in infos for pair in info.parameters]
    names = [name for name in names if name.lower() not in known]
    codes = (pair for info in infos for pair in info.event_codes)
    names += [f"event code {it.value}" for it in codes if not values_named([it], "SAME")]
    for name in ("audience", "contact", "onset"):
        names += [name for info in infos if getattr(info, name)]
    names += ["note"] if alert.note else []
    names += [i.web for i in infos[1:] if i.web and i.web.strip() != entry.web]
    if names:
        yield f"These details: {_listed(names)}."


def _blocks(alert: Alert) -> dict[str, Info]:
    """The first in each of the form's languages."""
    found: dict[str, Info] = {}
    for info in alert.infos:
        if (prefix := info.language_tag.lower().partition("-")[0]) in LANGUAGES:
            found.setdefault(prefix, info)
    return found


def _words(info: Info, places: tuple[str, ...], language: str) -> Words:
    short, long = (values_named(info.parameters, name) for name in ("CMAMtext", "CMAMlongtext"))
    area = collapse("; ".join(area.area_desc for area in info.areas))
    return Words(
        headline=collapse(info.headline or ""),
        description=(info.description or "").strip(),
        instruction=(info.instruction or "").strip(),
        short=short[0] if short else "",
        long=long[0] if long else "",
        area="" if area == area_name(places, language) else area,
    )


def _areas(alert: Alert) -> list[Area]:
    return [area for info in alert.infos for area in info.areas]


def _shapes(alert: Alert) -> tuple[set[str], set[str]]:
    polygons = {collapse(each) for area in _areas(alert) for each in area.polygons}
    circles = {collapse(each) for area in _areas(alert) for each in area.circles}
    return polygons - {""}, circles - {""}


def _sole_polygon(alert: Alert) -> str | None:
    """Only if it bounds every area: the form has one area, which a part's polygon would cut."""
    polygons, circles = _shapes(alert)
    bounds_all = all(any(map(collapse, area.polygons)) for area in _areas(alert))
    return polygons.pop() if len(polygons) == 1 and bounds_all and not circles else None


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(collapse(name)[:200] for name in names))
    more = f"; and {len(distinct) - _MOST_NAMED} more" if distinct[_MOST_NAMED:] else ""
    return "; ".join(distinct[:_MOST_NAMED]) + more
