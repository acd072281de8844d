"""The checks, by key, and the profiles that give each a level.

A key is a rule id, followed by a slash and a word where the parts of one rule differ in level.
"""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files

from capbridge.cap.findings import Level
from capbridge.cap.rules import alert, area, channels, info, ipaws, resource, wea
from capbridge.cap.rules.message import Check

PROFILES = ("cap", "ipaws", "eas", "wea", "nwem")

CHECKS: Mapping[str, Check] = {
    key: check
    for module in (alert, info, resource, area, ipaws, channels, wea)
    for key, check in module.checks.items()
}


def rule_id(key: str) -> str:
    return key.partition("/")[0]


@cache
def _rule_set(name: str) -> tuple[tuple[str, ...], Mapping[str, str]]:
    """The names of its bases, and its settings laid over theirs."""
    path = files("capbridge.profiles").joinpath("rules").joinpath(f"{name}.toml")
    table = tomllib.loads(path.read_text(encoding="utf-8"))
    if "extends" not in table:
        return (), table["rules"]
    bases, settings = _rule_set(table["extends"])
    return (*bases, table["extends"]), {**settings, **table["rules"]}


@cache
def levels(profiles: frozenset[str]) -> Mapping[str, Level]:
    """The level of each check that is on.

    A profile overrides its own bases. Between unrelated profiles the stricter level holds.
    """
    if unknown := sorted(profiles.difference(PROFILES)):
        raise ValueError(f"no profile is named {unknown[0]!r}; choose from {', '.join(PROFILES)}")
    bases = {base for name in profiles for base in _rule_set(name)[0]}
    merged: dict[str, Level] = {}
    for name in sorted(profiles - bases):
        for key, setting in _rule_set(name)[1].items():
            if setting != "off" and merged.get(key) is not Level.ERROR:
                merged[key] = Level(setting)
    return merged
