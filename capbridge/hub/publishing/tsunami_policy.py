"""Under a plan that says so, one tsunami sounds once in each county, not once in each zone."""

from collections.abc import Iterable
from dataclasses import replace

from capbridge.cap.model import Alert, Area, Pair
from capbridge.plan.model import Plan
from capbridge.plan.rules import PlanRule, Ruling
from capbridge.products.convert import Recall
from capbridge.products.nws import timeline
from capbridge.products.nws.vtec import TSUNAMI
from capbridge.products.past import Past


def _is_by_location(plan: Plan, message: Past) -> bool:
    is_tsunami = message.vtec is not None and message.vtec.phenomenon == TSUNAMI
    return is_tsunami and plan.tsunami.sounds_once_in == "location"


def warned_locations(plan: Plan, message: Past, series: Iterable[Past]) -> set[str]:
    """Those of its locations in which another bulletin has sounded this warning."""
    if not _is_by_location(plan, message):
        return set()
    # The segments of one bulletin are one warning, each with its own words.
    sent = message.identity.sent
    others = (e for e in series if e.status is message.status and e.identity.sent != sent)
    history = sorted(others, key=lambda each: each.identity.sent)

    def has_heard(code: str) -> bool:
        there = [each for each in history if code in each.locations]
        return code in timeline.reached(timeline.soundings(message, there))

    return set(filter(has_heard, message.locations))


def repeat_ruling(plan: Plan) -> Ruling:
    reason = f"under the plan {plan.name}, this tsunami has sounded in all its locations already"
    return Ruling(PlanRule.TSUNAMI, reason)


def for_newly_warned(plan: Plan, alert: Alert, recall: Recall) -> Alert:
    """For CAP of our own writing. A header is made from the first area alone, so the locations
    that have heard the warning move to a second, where the public feeds still find them."""
    message = Past.of(alert, own=True, sounded=False)
    if not _is_by_location(plan, message) or "EAS" in alert.parameter_values("BLOCKCHANNEL"):
        return alert
    heard = warned_locations(plan, message, recall(message.series))
    if not heard or heard.issuperset(message.locations):
        return alert
    info = alert.infos[0]
    first, *others = info.areas
    moved = tuple(Pair("SAME", code) for code in message.locations if code in heard)
    areas = (
        replace(first, geocodes=tuple(pair for pair in first.geocodes if pair not in moved)),
        Area(area_desc="Warned by an earlier bulletin", geocodes=moved),
        *others,
    )
    return replace(alert, infos=(replace(info, areas=areas), *alert.infos[1:]))
