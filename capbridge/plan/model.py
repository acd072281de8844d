"""A plan, as its TOML gives it."""

from capbridge.plan.amber import Amber
from capbridge.plan.calendar import Calendar
from capbridge.plan.part import EventCode, Part


class Plan(Part):
    name: str = "default"
    approval: frozenset[EventCode] = frozenset()
    """The codes that need a second originator."""
    tests: Calendar = Calendar()
    amber: Amber = Amber()
