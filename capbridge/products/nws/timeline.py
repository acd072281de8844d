"""Where one message stands in the history of its event, in one zone.

Products come in any order or not at all, and event numbers start again each year. So an event is
found by walking outwards from a message until an end or a gap.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from capbridge.eas.header import MAX_LOCATIONS
from capbridge.products.nws.vtec import ENDING, STARTING, TSUNAMI
from capbridge.products.past import Past

# A follow-up this long after the last known end belongs to another event.
_LONGEST_GAP = timedelta(days=2)
# A river can stay in flood "until further notice" for months.
_LONGEST_OPEN_GAP = timedelta(days=200)


def by_zone(history: Sequence[Past]) -> dict[str, list[Past]]:
    """Oldest first."""
    zones: dict[str, list[Past]] = {}
    for each in sorted(history, key=lambda each: each.identity.sent):
        for ugc in each.zones:
            zones.setdefault(ugc, []).append(each)
    return zones


def is_late(message: Past, history: Sequence[Past]) -> bool:
    """Whether what we have published already has the last word on its event."""
    later = _after(message, history)
    overtaken = any(each.own and each.identity.sent > message.identity.sent for each in later)
    return overtaken or _corrects_an_end(message, history)


def has_ended(message: Past, history: Sequence[Past]) -> bool:
    event = _same_event(message, history)
    ends = (each for each in _after(message, event) if _action(each) in ENDING)
    return any(not _goes_on_beside(e, event) for e in ends) or _corrects_an_end(message, event)


def _corrects_an_end(message: Past, history: Sequence[Past]) -> bool:
    """COR hides the action of the product that it corrects."""
    if _action(message) != "COR":
        return False
    event = [each for each in _same_event(message, history) if _action(each) != "COR"]
    last = next((e for e in reversed(event) if e.identity.sent <= message.identity.sent), None)
    if last is None or _action(last) not in ENDING:
        return False
    return _continues(last, message) and not _goes_on_beside(last, event)


def soundings(message: Past, history: Sequence[Past]) -> list[Past]:
    """The messages of the same event that have sounded."""
    event = _same_event(message, history)
    return [each for each in (*_before(message, event), *_after(message, event)) if each.sounded]


def reached(sounded: Sequence[Past]) -> set[str]:
    """The locations that fitted in the headers of these messages."""
    return {code for each in sounded for code in each.locations[:MAX_LOCATIONS]}


def has_sounded(message: Past, history: Sequence[Past]) -> bool:
    """Whether the message's event has sounded in every one of its zones and locations."""
    zones = by_zone(history)
    heard = [soundings(message, zones.get(ugc, ())) for ugc in message.zones]
    everywhere = reached([each for found in heard for each in found])
    return bool(heard) and all(heard) and everywhere.issuperset(message.locations)


def predecessors(message: Past, history: Sequence[Past]) -> list[Past]:
    """Our earlier messages that it replaces: those unexpired, and the latest in any case."""
    own = [each for each in history if each.own and _product(each) != _product(message)]
    # Where one product ends a level and starts another, the history goes on.
    going_on = {_product(each) for each in own if _action(each) not in ENDING}
    own = [each for each in own if _action(each) not in ENDING or _product(each) not in going_on]
    earlier = list(_before(message, own))
    return earlier[:1] + [each for each in earlier[1:] if each.expires > message.identity.sent]


def _same_event(message: Past, history: Sequence[Past]) -> Sequence[Past]:
    """Only a tsunami's series holds several levels and numbers."""
    if not (message.vtec and message.vtec.phenomenon == TSUNAMI):
        return history
    ours = message.vtec

    def is_same(other: Past) -> bool:
        # A centre may renumber as it goes on; only a NEW under another number is another event.
        second = message if other.identity.sent <= message.identity.sent else other
        if other.vtec is None or other.vtec.level != ours.level:
            return False
        return other.vtec.number == ours.number or _action(second) != "NEW"

    return list(filter(is_same, history))


def _after(message: Past, history: Sequence[Past]) -> Iterator[Past]:
    """What was issued later but came first, up to and with the event's end."""
    sent, latest = message.identity.sent, message
    for each in history:
        ends = _action(each) in ENDING
        # A CAN in the minute of a NEW withdraws it. Beside a CON it is for part of the zone.
        withdraws = ends and _action(message) in STARTING and _product(each) != _product(message)
        if each.identity.sent > sent or (each.identity.sent == sent and withdraws):
            if not _continues(latest, each):
                return
            yield each
            if ends and not _goes_on_beside(each, history):
                return
            latest = each


def _before(message: Past, history: Sequence[Past]) -> Iterator[Past]:
    """The event so far, newest first: back to its start after an end, or to a gap."""
    earliest = message
    for each in reversed(history):
        if each.identity.sent > message.identity.sent:
            continue
        if _action(each) in ENDING:
            if _looks_past(earliest, each) or _goes_on_beside(each, history):
                continue
            return
        if not _continues(each, earliest):
            return
        yield each
        earliest = each


def _looks_past(message: Past, ending: Past) -> bool:
    """An event can be extended after notice of its expiry. After a CAN it is another event."""
    action = _action(message)
    if action in STARTING:
        return False
    return (
        action in ENDING
        or _action(ending) == "EXP"
        or message.identity.sent == ending.identity.sent
    )


def _goes_on_beside(ending: Past, history: Sequence[Past]) -> bool:
    """One product can cancel part of a zone and continue the rest."""
    return any(
        each.identity.sent == ending.identity.sent and each.vtec and each.vtec.continues
        for each in history
    )


def _continues(earlier: Past, later: Past) -> bool:
    same_level = not (earlier.vtec and later.vtec) or earlier.vtec.level == later.vtec.level
    if _action(later) == "NEW" and same_level:
        gap = timedelta(0)
    elif earlier.vtec and not earlier.vtec.ends and earlier.vtec.phenomenon != TSUNAMI:
        gap = _LONGEST_OPEN_GAP
    else:
        gap = _LONGEST_GAP
    return later.identity.sent <= _horizon(earlier) + gap


def _horizon(message: Past) -> datetime:
    """Until when it says that its event is in force. An open one is renewed as it expires."""
    ends = message.vtec.ends if message.vtec else None
    return max(ends, message.expires) if ends else message.expires


def _action(message: Past) -> str:
    return message.vtec.action if message.vtec else "NEW"


def _product(message: Past) -> str:
    """An identifier of ours is its product's, then full stops and numbers."""
    identifier = message.identity.identifier
    return identifier.partition(".")[0] if message.own else identifier
