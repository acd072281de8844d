"""The mistakes that no one value shows: keys that disagree, and a local plan that widens."""

from collections.abc import Callable, Collection, Iterator, Mapping
from operator import attrgetter
from typing import Any, get_args

from capbridge.places.names import is_known
from capbridge.plan.model import MANDATORY_EVENTS, Authority, Plan, Scale

_MANDATORY = "47 CFR 11.51(m) has EAN, NPT and RMT relayed under any plan"


def _listed(values: Collection[str]) -> str:
    return ", ".join(sorted(values))


def contradictions(plan: Plan) -> Iterator[str]:
    if plan.events is not None and (missing := MANDATORY_EVENTS - plan.events):
        yield f"events: {_listed(missing)} cannot be switched off; {_MANDATORY}"
    for key, codes in (("log_only", plan.log_only), ("approval", plan.approval)):
        if held := MANDATORY_EVENTS & codes:
            yield f"{key}: {_listed(held)} cannot be held back; {_MANDATORY}"
    if plan.priority and (
        plan.priority[0] != "national" or sorted(plan.priority) != sorted(get_args(Scale))
    ):
        yield "priority: must be national, and then state and local in either order"

    areas = {f"areas.{name}": ground for name, ground in plan.areas.items()}
    grounds = {
        "locations": plan.locations,
        "tests.locations": plan.tests.locations,
        **{f"originators.{org}.locations": own.locations for org, own in plan.originators.items()},
        **{f"splits.{former}": successors for former, successors in plan.splits.items()},
        **areas,
    }
    for key, ground in grounds.items():
        if unknown := [c for c in ground or () if not (is_known(c) or c in plan.splits)]:
            yield f"{key}: no place has the code {_listed(unknown)}"
        elif key in areas and not any(map(plan.serves, areas[key])):
            yield f"{key}: it lies outside locations, so nothing local would reach its feed"


# Each is given the parent, its value and the local plan's, and says what is wrong, if anything.
_Narrowing = Callable[[Plan, Any, Any], str | None]


def _fewer(_: Plan, theirs: frozenset[str] | None, ours: frozenset[str] | None) -> str | None:
    added = () if theirs is None or ours is None else ours - theirs
    return f"it adds {_listed(added)}" if added else None


def _more(_: Plan, theirs: Collection[str], ours: Collection[str]) -> str | None:
    dropped = set(theirs) - set(ours)
    return f"it drops {_listed(dropped)}" if dropped else None


def _inside(
    parent: Plan, theirs: Collection[str] | None, ours: Collection[str] | None
) -> str | None:
    beyond = [code for code in ours or () if theirs and not parent.contains(theirs, code)]
    return f"it adds {_listed(beyond)}" if beyond else None


def _stricter(strictest: object) -> _Narrowing:
    return lambda _, theirs, ours: None if ours in (theirs, strictest) else "it allows more"


def _same(_: Plan, theirs: object, ours: object) -> str | None:
    return None if ours == theirs else "it changes what is settled there"


def _free(_: Plan, theirs: object, ours: object) -> None:
    return None


# Any other key that the parent gives must stay the same.
_NARROWING: Mapping[str, _Narrowing] = {
    "name": _free,
    "areas": _free,  # they only divide up what airs
    "originators": _free,  # judged one by one
    "tests.time_zone": _free,  # the windows are in local time, and a state can have two
    "events": _fewer,
    "locations": _inside,
    "part_digit": _stricter(False),
    "log_only": _more,
    "approval": _more,
    "languages": _more,
    "tsunami.sounds_once_in": _stricter("location"),
    "public_only.phrases": _more,
    "public_only.unless": _fewer,
    "tests.locations": _inside,
}


def widenings(plan: Plan, parent: Plan) -> Iterator[str]:
    found = {
        key: _NARROWING.get(key, _same)(parent, attrgetter(key)(parent), attrgetter(key)(plan))
        for key in _given_keys(parent)
    }
    for org, theirs in parent.originators.items():
        ours = plan.originators.get(org, Authority())
        found[f"originators.{org}.events"] = _fewer(parent, theirs.events, ours.events)
        found[f"originators.{org}.locations"] = _inside(parent, theirs.locations, ours.locations)
    if parent.public_only.phrases and "public_only.unless" not in found:
        found["public_only.unless"] = _fewer(parent, frozenset(), plan.public_only.unless)
    if parent.attention.model_fields_set:
        found["attention.by_event"] = _same(parent, *(p.attention.by_event for p in (parent, plan)))
    for key, fault in found.items():
        if fault:
            yield f"{key}: a plan can only narrow {parent.name}, but {fault}"


def _given_keys(plan: Plan) -> Iterator[str]:
    for key, value in plan:
        if key not in plan.model_fields_set:
            continue
        if hasattr(value, "model_fields_set"):
            yield from (f"{key}.{inner}" for inner in sorted(value.model_fields_set))
        else:
            yield key
