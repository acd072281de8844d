"""Finding and reading a plan."""

import tomllib
from importlib.resources import files
from pathlib import Path

from capbridge.plan.model import Plan


def load_plan(name: str, folder: Path = Path()) -> Plan:
    """A shipped plan's name, or a file. Raises ConfigError."""
    shipped = files("capbridge.profiles") / "plans" / f"{name}.toml"
    source = shipped if shipped.is_file() else folder / name
    return Plan.model_validate(tomllib.loads(source.read_text(encoding="utf-8")))
