"""The log page's form, read into the store's filter."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from multidict import MultiMapping

from capbridge.hub.store.log import Action, Filter
from capbridge.server.context import NUMBER

LONGEST = 200
_TEXT_FIELDS = ("since", "until", "actor", "alert", "words")


@dataclass(frozen=True, slots=True)
class FilterForm:
    values: dict[str, str]
    actions: tuple[str, ...]
    mistakes: dict[str, str]
    """By field. With any, `wanted` must not be used: it would be wider than what was asked."""
    wanted: Filter

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """For the query of a link."""
        given = [(name, value) for name, value in self.values.items() if value]
        return [*given, *(("action", action) for action in self.actions)]


def read_filter(query: MultiMapping[str], zone: tzinfo) -> FilterForm:
    """A time with no offset is in `zone`."""
    values = {name: ", ".join(query.getall(name, ())).strip() for name in _TEXT_FIELDS}
    actions = tuple(dict.fromkeys(filter(None, query.getall("action", ()))))
    mistakes, times = {}, {}
    for name in filter(values.get, ("since", "until")):
        # Of an hour that comes twice in autumn, the span takes in both.
        if moment := _moment(values[name], zone, fold=int(name == "until")):
            times[name] = moment.astimezone(UTC)
            values[name] = _as_typed(moment, zone) or values[name]
        else:
            mistakes[name] = "Give a date and a time, such as 2026-03-04 18:30."
    if len(times) == 2 and times["since"] >= times["until"]:
        mistakes["until"] = "This must be later than From."
    alert_id = int(values["alert"]) if NUMBER.fullmatch(values["alert"]) else None
    if values["alert"] and alert_id is None:
        mistakes["alert"] = "Give the alert's number, in digits."
    for name in ("actor", "words"):
        if len(values[name]) > LONGEST:
            mistakes[name] = f"Give at most {LONGEST} characters."
    if unknown := [action for action in actions if action not in [*Action]]:
        mistakes["action"] = f"There is no “{unknown[0][:LONGEST]}”. Choose from these."
    wanted = Filter(
        since=times.get("since"),
        until=times.get("until"),
        actors=tuple(filter(None, map(str.strip, values["actor"].split(",")))),
        actions=actions,
        alert_id=alert_id,
        words=values["words"],
    )
    return FilterForm(values, actions, mistakes, wanted)


def _moment(text: str, zone: tzinfo, fold: int) -> datetime | None:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    if not 1900 < moment.year < 9000:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=zone, fold=fold)


def _as_typed(moment: datetime, zone: tzinfo) -> str | None:
    """In the one form that a browser's date field keeps, unless that would be another moment."""
    local = moment.astimezone(zone)
    twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    if local.second or local.microsecond or (twice and moment.tzinfo is not zone):
        return None
    return f"{local:%Y-%m-%dT%H:%M}"
