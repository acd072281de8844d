"""Finding and reading a plan, and those that it extends."""

import re
import tomllib
from contextlib import suppress
from copy import deepcopy
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from capbridge.errors import ConfigError
from capbridge.plan.checks import contradictions, widenings
from capbridge.plan.model import DEFAULT_PLAN, Plan
from capbridge.plan.part import mistakes_of
from capbridge.textfile import decode_text

MAX_PLAN_BYTES = 256 * 1024
MAX_DEPTH = 8

Table = dict[str, Any]


def shipped_plans() -> dict[str, Path]:
    folder = Path(str(files("capbridge.profiles") / "plans"))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_plan(name: str, folder: Path = Path()) -> Path:
    """A shipped plan by its name; else a file, relative to `folder`."""
    return shipped_plans().get(name) or folder / name


def load_plan(name: str, folder: Path = Path()) -> Plan:
    """Raises ConfigError with every mistake, each under its key."""
    return _load(find_plan(name, folder), depth=1)[0]


def _load(path: Path, depth: int) -> tuple[Plan, Table]:
    """Also the table that it was made from, with all that it inherits."""
    own = _read(path)
    own.setdefault("name", re.sub(r"\W+", "-", path.stem).strip("-")[:64] or "local")
    extends, mistakes = own.pop("extends", DEFAULT_PLAN), []
    parent, inherited = Plan(), Table()
    if not isinstance(extends, str):
        mistakes.append("extends: must be a plan's name or file, in quotes")
    elif depth >= MAX_DEPTH:
        raise ConfigError(f"{path}: extends: it goes in a circle, or past {MAX_DEPTH} plans")
    elif extends != DEFAULT_PLAN:  # which settles nothing for the plans that extend it
        try:
            parent, inherited = _load(find_plan(extends, path.parent), depth + 1)
        except ConfigError as error:
            mistakes.append("extends: " + str(error).replace("\n", "\n  "))

    table = _merged(inherited, own)
    plan, faults = _as_far_as_valid(table)
    if parent.areas:
        # A feed that could carry nothing local must not look as if it did.
        declared = own["areas"] if isinstance(own.get("areas"), dict) else {}
        kept = {n: g for n, g in plan.areas.items() if n in declared or any(map(plan.serves, g))}
        plan, table = plan.model_copy(update={"areas": kept}), table | {"areas": kept}
    # A key that was left out as invalid has not been widened.
    invalid = tuple(fault.partition(":")[0] for fault in faults)
    widened = (each for each in widenings(plan, parent) if not each.startswith(invalid))
    if mistakes := [*mistakes, *faults, *contradictions(plan), *widened]:
        raise ConfigError("\n  ".join([f"the plan {path} has mistakes:", *mistakes]))
    return plan, table


def _read(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_PLAN_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        names = ", ".join(shipped_plans())
        raise ConfigError(f"the plan {path}: {cause}; give a file, or one of {names}") from None
    if len(data) > MAX_PLAN_BYTES:
        raise ConfigError(f"the plan {path} is larger than the limit of {MAX_PLAN_BYTES:,} bytes")
    try:
        table = tomllib.loads(re.sub(r"\r\n?", "\n", decode_text(data)))
        deepcopy(table)  # here, where too deep a nesting can be reported
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"the plan {path} is not TOML: {error}") from None
    if not table:  # as when a save was cut short: it would let everything air
        raise ConfigError(f'the plan {path} is empty; for no limits, use "{DEFAULT_PLAN}"')
    return table


def _merged(inherited: Table, own: Table) -> Table:
    """Tables are merged key by key. Anything else, a list too, is replaced."""
    return inherited | {
        key: _merged(inherited[key], value)
        if isinstance(value, dict) and isinstance(inherited.get(key), dict)
        else value
        for key, value in own.items()
    }


def _as_far_as_valid(table: Table) -> tuple[Plan, list[str]]:
    """The plan without its bad values, so that the rest can be checked in the same run."""
    table, faults = deepcopy(table), list[str]()
    while True:
        try:
            return Plan.model_validate(table), faults
        except ValidationError as error:
            faults = faults or mistakes_of(error)
            for place in reversed(dict.fromkeys(fault["loc"] for fault in error.errors())):
                _remove(table, place)


def _remove(holder: Any, place: tuple[int | str, ...]) -> None:
    """The innermost value that exists on the way to this place."""
    with suppress(LookupError):  # it has gone with an earlier one
        step, *rest = place
        inner = holder[step]
        keys = inner if isinstance(inner, dict) else ()
        if rest and rest[0] in (range(len(inner)) if isinstance(inner, list) else keys):
            _remove(inner, tuple(rest))
        else:
            del holder[step]
