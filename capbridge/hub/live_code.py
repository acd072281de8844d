"""Declared windows in which a test may use a real event code."""

from collections.abc import Iterable
from datetime import datetime

from pydantic import AwareDatetime, model_validator

from capbridge.hub.settings import Section
from capbridge.plan.part import EventCode


class Window(Section):
    event: EventCode
    start: AwareDatetime
    end: AwareDatetime
