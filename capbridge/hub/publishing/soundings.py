"""Nothing airs twice: copies by EAS header and by VTEC event, and warnings of near misses."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from capbridge.eas.header import MAX_LOCATIONS
from capbridge.hub.publishing.tsunami_policy import repeat_ruling, warned_locations
from capbridge.hub.records import Channel, History, Record, Rule
from capbridge.places.names import overlaps
from capbridge.plan.model import Plan
from capbridge.products.nws.timeline import has_sounded

NEAR_DUPLICATE_SPAN = timedelta(minutes=15)
_ADVICE = "issue it again with a sent time in a later minute"


def suppress_second_sounding(
    record: Record, targets: list[Record], history: History, plan: Plan
) -> tuple[Record, str | None]:
    """The record, and the reason if it is kept from sounding."""
    if not record.broadcast:
        return record, None
    for other in history.same_header:
        if record.heard:
            reason = f"{record.heard} is a copy of alert {other.id}, which went out already"
            record = record.kept_off(set(Channel), reason, Rule.SAME_HEADER)
            return record, record.decision(Channel.EAS).why
        if other.heard:
            if not other.ended:  # any later one with this header is another alert
                record = replace(record, stands_for=other.identity)
            reason = f"it was heard off air, and went out as alert {other.id}"
            return _silenced(record, reason, Rule.SAME_HEADER)
        if not (other in targets or _is_correction(record, other)):
            reason = f"alert {other.id} already went out with the same EAS header"
            record = replace(record, shares_header_with=other.id)
            return _silenced(record, reason, Rule.SAME_HEADER, f"; to air this one too, {_ADVICE}")
    # The bridge's own messages were written with this history in view.
    if not record.own and has_sounded(record.past, [each.past for each in history.same_series]):
        reason = f"the event {record.vtec} has sounded in all its zones already"
        return _silenced(record, reason, Rule.SAME_EVENT)
    if record.is_tsunami and (heard := _warned_already(record, history, plan)):
        if heard.issuperset(record.past.locations):
            # It is no copy, so it does not count as having sounded.
            ruling = repeat_ruling(plan)
            record = record.kept_off([Channel.EAS], ruling.reason, ruling.rule)
            return record.warned(f"NOT on the EAS feed: {ruling}"), str(ruling)
        if again := sorted(heard.intersection(record.header.locations if record.header else ())):
            record = record.warned(f"it warns new locations, so {', '.join(again)} hear it again")
    if history.same_header:
        # The feed still has one copy. Devices that have yet to air it need the corrected one.
        record = record.warned(
            f"it replaces alert {history.same_header[-1].id} under the same EAS header, so "
            f"devices that have aired that one will NOT air this; to reach them, {_ADVICE}"
        )
    return record, None


def _warned_already(record: Record, history: History, plan: Plan) -> set[str]:
    """A warning that devices were told to drop speaks for nobody."""
    standing = [
        replace(each.past, sounded=False)
        if Channel.EAS in each.withdrawn or each.shares_header_with
        else each.past
        for each in history.same_series
    ]
    return warned_locations(plan, record.past, standing)


def _silenced(record: Record, reason: str, rule: Rule, advice: str = "") -> tuple[Record, str]:
    record = replace(record.kept_off([Channel.EAS], reason, rule), sounded_as_copy=True)
    why = record.decision(Channel.EAS).why
    return record.warned(f"NOT on the EAS feed: {why}{advice}"), why


def _is_correction(record: Record, withdrawn: Record) -> bool:
    return (
        Channel.EAS in withdrawn.withdrawn
        and withdrawn.originator == record.originator
        and withdrawn.identity.sender == record.identity.sender
        and withdrawn.identity.sent <= record.identity.sent
    )


def near_duplicates(
    record: Record, targets: list[Record], history: History, now: datetime
) -> Iterator[str]:
    own = set(record.summary.locations)
    ending = {target.id for target in targets}
    for other in history.same_event:
        if other.id in ending or not (other.broadcast and other.is_on(Channel.EAS, now)):
            continue
        if record.vtec and other.vtec:
            continue  # VTEC tells events apart
        theirs = set(other.summary.locations)
        close = abs(other.identity.sent - record.identity.sent) <= NEAR_DUPLICATE_SPAN
        if own == theirs or (close and _share_ground(own, theirs)):
            yield (
                f"near-duplicate of alert {other.id} ({other.broadcast.header}); "
                "the headers differ, so both will air"
            )
            return


def _share_ground(own: set[str], theirs: set[str]) -> bool:
    # No more fit a header, which also bounds the pairs to try.
    ours, others = (sorted(codes)[:MAX_LOCATIONS] for codes in (own, theirs))
    return any(overlaps(a, b) for a in ours for b in others)
