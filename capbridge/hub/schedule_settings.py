"""What the bridge sends by itself. All of it is off until the operator turns it on."""

from capbridge.errors import ConfigError
from capbridge.hub.settings import Section
from capbridge.plan.amber import AMBER_EVENT
from capbridge.plan.model import Plan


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
        nowhere = "" if plan.tests.locations else "tests.locations, the places to test"
        no_times = "" if plan.amber.span else "amber.repeat_minutes or air_cancellation_minutes"
        mistakes = [
            f"  schedule.{key}: it is on, but the plan {plan.name} has no {lack}"
            for key, lack in (("rwt", nowhere), ("rmt", nowhere), ("amber", no_times))
            if lack and getattr(self, key)
        ]
        if mistakes:
            raise ConfigError("\n".join(["the configuration has mistakes:", *mistakes]))
