"""What the bridge sends by itself. All of it is off until the operator turns it on."""

from collections.abc import Iterator

from capbridge.eas.header import SameHeader
from capbridge.errors import ConfigError
from capbridge.hub.settings.values import Section
from capbridge.places.names import covers, places
from capbridge.plan.amber import AMBER_EVENT
from capbridge.plan.model import Plan
from capbridge.plan.rules import objections


class ScheduleSettings(Section):
    rwt: bool = False
    rmt: bool = False
    amber: bool = False

    @property
    def events(self) -> tuple[str, ...]:
        """The codes that are turned on."""
        switches = {"RWT": self.rwt, "RMT": self.rmt, AMBER_EVENT: self.amber}
        return tuple(event for event, on in switches.items() if on)

    def check(self, plan: Plan) -> None:
        """Raises ConfigError if something is on that the plan gives no means to send."""
        mistakes = [
            f"  schedule.{'amber' if event == AMBER_EVENT else event.lower()}: it is on, but {why}"
            for event in self.events
            if (why := next(_obstacles(event, plan), None))
        ]
        if mistakes:
            raise ConfigError("\n".join(["the configuration has mistakes:", *mistakes]))


def _obstacles(event: str, plan: Plan) -> Iterator[str]:
    name, tests = f"the plan {plan.name}", plan.tests
    if event == AMBER_EVENT:
        if not plan.amber.span:
            yield f"{name} has no amber.repeat_minutes or air_cancellation_minutes"
    elif not tests.locations:
        yield f"{name} has no tests.locations, the places to test"
    elif beyond := [code for code in tests.locations if not _is_ours(code, plan)]:
        yield f"tests.locations has {', '.join(beyond)}, which is not all within {name}"
    elif event == "RWT":  # an RMT airs under any plan
        header = SameHeader(
            tests.originator, event, tests.locations, tests.duration("RWT"), 1, 0, 0
        )
        yield from map(str, objections(plan, header))


def _is_ours(code: str, plan: Plan) -> bool:
    """A plan that lists every county of a state has the state."""
    if plan.locations is None or plan.contains(plan.locations, code):
        return True
    inside = [f"0{key}" for key, place in places().items() if place.kind == "county"]
    inside = [county for county in inside if covers(code, county)]
    return bool(inside) and all(plan.contains(plan.locations, county) for county in inside)
