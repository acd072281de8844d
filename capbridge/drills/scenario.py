"""A scenario file: a name, and messages with their times."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, timedelta, tzinfo
from importlib.resources import files
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

from capbridge.errors import CapbridgeError
from capbridge.textfile import decode_text

MAX_BYTES = 4 * 1024 * 1024
MAX_MESSAGES = 500
SPAN = r"[0-9]{1,3}:[0-5][0-9](?::[0-5][0-9])?"
"""H:MM or H:MM:SS."""

_SHIPPED = files("capbridge.profiles") / "drills"
_NAME = re.compile(r"[^\x00-\x1f\x7f-\x9f]{1,80}")
_KEYS = ("name", "time_zone", "messages")
_MESSAGE_KEYS = ("at", "text")


class ScenarioError(CapbridgeError):
    """A scenario cannot be played. Each mistake opens with its place."""

    def __init__(self, mistakes: Iterable[str]) -> None:
        self.mistakes = tuple(mistakes)
        super().__init__("\n".join(self.mistakes))


@dataclass(frozen=True, slots=True)
class Step:
    """One of the file's [[messages]]."""

    number: int
    at: timedelta
    text: str

    @property
    def place(self) -> str:
        return f"message {self.number} (at {format_span(self.at)})"


@dataclass(frozen=True, slots=True)
class Scenario:
    name: str
    time_zone: tzinfo
    steps: tuple[Step, ...]


def parse_span(text: str) -> timedelta:
    hours, minutes, seconds, *_ = map(int, f"{text}:0".split(":"))
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def format_span(span: timedelta) -> str:
    minutes, seconds = divmod(int(span.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def shipped_names() -> list[str]:
    names = (each.name for each in _SHIPPED.iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def shipped(name: str) -> bytes:
    return (_SHIPPED / f"{name}.toml").read_bytes()


def read_scenario(data: bytes) -> Scenario:
    """Raises ScenarioError with every mistake in the file's form. The texts are read later."""
    if len(data) > MAX_BYTES:
        raise ScenarioError([f"it is larger than the limit of {MAX_BYTES:,} bytes"])
    try:
        table = tomllib.loads(re.sub(r"\r\r\n|\r\n?", "\n", decode_text(data)))
    except ValueError as error:
        raise ScenarioError([f"it is not TOML: {error}"]) from None
    except RecursionError:
        raise ScenarioError(["it is nested too deeply to be a scenario"]) from None
    if mistakes := list(_mistakes(table)):
        raise ScenarioError(mistakes)
    steps = tuple(
        Step(number, parse_span(message["at"]), message["text"])
        for number, message in enumerate(table["messages"], 1)
    )
    if mistakes := [
        f"{step.place}: it is earlier than {before.place}; list messages in order of time"
        for before, step in pairwise(steps)
        if step.at < before.at
    ]:
        raise ScenarioError(mistakes)
    zone = ZoneInfo(table["time_zone"]) if "time_zone" in table else UTC
    return Scenario(table["name"].strip(), zone, steps)


def _mistakes(table: Mapping[str, object]) -> Iterator[str]:
    yield from _unknown(table, _KEYS)
    name, zone, messages = map(table.get, _KEYS)
    if not (isinstance(name, str) and _NAME.fullmatch(name.strip())):
        yield "name: must be one line of 1 to 80 characters"
    if zone is not None and not (isinstance(zone, str) and zone in available_timezones()):
        yield 'time_zone: must name a time zone, such as "America/Anchorage"'
    if not (isinstance(messages, list) and messages):
        yield "messages: there must be at least one, each under [[messages]]"
    elif len(messages) > MAX_MESSAGES:
        yield f"messages: there are more than the limit of {MAX_MESSAGES}"
    else:
        for number, message in enumerate(messages, 1):
            yield from (f"message {number}: {each}" for each in _message_mistakes(message))


def _message_mistakes(message: object) -> Iterator[str]:
    if not isinstance(message, dict):
        yield "must be a table, under [[messages]]"
        return
    yield from _unknown(message, _MESSAGE_KEYS)
    at, text = map(message.get, _MESSAGE_KEYS)
    if not (isinstance(at, str) and re.fullmatch(SPAN, at)):
        yield 'at: must be the time since the start, in quotes, as "H:MM" or "H:MM:SS"'
    if not (isinstance(text, str) and text.strip()):
        yield "text: must be a bulletin or a CAP message"


def _unknown(table: Mapping[str, object], keys: tuple[str, ...]) -> Iterator[str]:
    return (f"{key}: no such key; use {', '.join(keys)}" for key in table if key not in keys)
