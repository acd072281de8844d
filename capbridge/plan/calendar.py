"""When the required tests are due."""

from datetime import time
from typing import Literal

from capbridge.plan.part import Location, Part

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


class Calendar(Part):
    time_zone: str = "UTC"
    locations: tuple[Location, ...] = ()
    rwt_duration: str = "0015"
    rmt_duration: str = "0100"
    rmt_weekday: Weekday = "wednesday"
    """In the month's first full Sunday-to-Saturday week."""
    rmt_odd_months: tuple[time, time] = (time(8, 30), time(16, 0))
    rmt_even_months: tuple[time, time] = (time(21, 0), time(8, 30))
