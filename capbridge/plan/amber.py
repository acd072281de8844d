"""When an AMBER alert is repeated, and whether its cancellation airs."""

from capbridge.plan.part import Part


class Amber(Part):
    repeat_minutes: tuple[int, ...] = ()
    """After the original."""
    air_cancellation_minutes: int = 0
