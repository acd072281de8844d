"""No regular expression of the package takes more than linear time.

The patterns come from the source, each with the method that is called on it.

pydantic's `pattern=` is left out, since its engine does not backtrack.
"""

import ast
import importlib
import pkgutil
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest.mock import patch

from benchmarks.pumping import Use, fault

PACKAGE = "capbridge"
METHODS = {"match": "match", "fullmatch": "fullmatch", "search": "search"} | dict.fromkeys(
    ("finditer", "findall", "split", "sub", "subn"), "finditer"
)
FLAGS_AT = {"sub": 4, "subn": 4, "split": 3}
WORST_METHOD = "finditer"
"""For a pattern that is passed on, or kept in a table, so that its call cannot be seen."""

# Where `re` is given a variable, by module: the function that is handed the pattern, at which
# argument, and how it is then used.
HANDED = {
    "cap.xml": ("_number", 1, "fullmatch", re.ASCII),
    "hub.filters": ("_Field", 0, "fullmatch", re.IGNORECASE),
    "plan.part": ("shaped", 0, "fullmatch", re.NOFLAG),
}
# Or a call that makes it build one from an operator's words.
BUILT: dict[str, Callable[[Any], object]] = {
    "audio.spoken": lambda module: module._set_aside("", {"a": "x", "a a b": "y", "St. A": "z"}),
    "plan.rules": lambda module: module._said(["a a", "a-b c"], []),
}
# Patterns in tables that are used only from the start of the text.
ANCHORED = {"hub.originators": "fullmatch"}
# Those that never see the input that is slow, and why.
EXCUSED: dict[str | bytes, str] = {
    b"<style>(.*?)</style>": "it reads our own page, whose first <style> is closed"
}

# These fail, or the method is blind. Each is of a different kind.
KNOWN_SLOW = (
    (r"(a+)+b", "match"),
    (r"\s+$", "search"),
    (r"<!--.*?-->", "finditer"),
    (r"x\d+\.?\d*y", "fullmatch"),
    (r"\bFROM (?=[^=]*=)", "finditer"),
    (r"(?m)^\s*+END", "search"),
    (r"\b[a-z.]++@", "search"),
)
KNOWN_LINEAR = ((r"\s+$", "match"), (r"(?<!\s)\s++$", "search"), (r"<!--.{0,200}?-->", "finditer"))


def collect() -> tuple[dict[Use, str], list[str]]:
    """Each use with its place, and the calls whose pattern could not be worked out."""
    compiled: dict[re.Pattern[Any], str] = {}
    with patch("re.compile", _noting(re.compile, compiled)):
        found = pkgutil.walk_packages(importlib.import_module(PACKAGE).__path__, f"{PACKAGE}.")
        names = [each.name for each in found if not each.name.endswith(("__main__", ".env"))]
        modules = [importlib.import_module(name) for name in names]
    uses: dict[Use, str] = {}
    unknown = []
    for module in modules:
        name = module.__name__.partition(".")[2]
        for line, pattern, method in _uses(module, compiled):
            if pattern:
                uses.setdefault((pattern, method), compiled.get(pattern, f"{name}:{line}"))
            elif name not in HANDED | BUILT:
                unknown.append(f"{name}:{line}")
        if name in BUILT:
            built: dict[re.Pattern[Any], str] = {}
            with patch("re._compile", _noting(vars(re)["_compile"], built, depth=2)):
                BUILT[name](module)
            uses |= {(pattern, WORST_METHOD): place for pattern, place in built.items()}
    called = {pattern for pattern, _ in uses}
    for pattern, place in compiled.items():
        if pattern not in called:
            uses[pattern, ANCHORED.get(place.partition(":")[0], WORST_METHOD)] = place
    return uses, unknown


def _noting(make: Any, places: dict[re.Pattern[Any], str], depth: int = 1) -> Any:
    def noted(source: Any, flags: int = 0) -> Any:
        pattern, caller = make(source, flags), sys._getframe(depth)
        package, _, name = caller.f_globals["__name__"].partition(".")
        if package == PACKAGE:
            places.setdefault(pattern, f"{name}:{caller.f_lineno}")
        return pattern

    return noted


def _uses(
    module: ModuleType, compiled: dict[re.Pattern[Any], str]
) -> Iterator[tuple[int, re.Pattern[Any] | None, str]]:
    path, name = Path(module.__file__ or ""), module.__name__.partition(".")[2]
    nodes = list(ast.walk(ast.parse(path.read_bytes() if path.suffix == ".py" else "")))
    methods = {node.value: node.attr for node in nodes if isinstance(node, ast.Attribute)}
    handed = {entry[0]: entry for entry in HANDED.values()}
    lines = set(compiled.values())

    def value(node: ast.expr) -> Any:
        try:
            return eval(ast.unparse(node), dict(vars(module)))
        except (NameError, AttributeError):  # a local variable
            return None

    for node in nodes:
        if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load):
            plain = ast.unparse(node).replace(".", "_").isidentifier()
            if plain and isinstance(pattern := value(node), re.Pattern):
                yield node.lineno, pattern, METHODS.get(methods.get(node, ""), WORST_METHOD)
        if not isinstance(node, ast.Call):
            continue
        owner, _, function = ast.unparse(node.func).rpartition(".")
        if owner == "re" and function in (*METHODS, "compile"):
            if function == "compile" and f"{name}:{node.lineno}" in lines:
                continue
            given = [each.value for each in node.keywords if each.arg == "flags"]
            given += node.args[FLAGS_AT.get(function, 1 if function == "compile" else 2) :]
            source = value(node.args[0])
            pattern = source and re.compile(source, value(given[0]) if given else 0)
            if function != "compile" or pattern not in compiled:
                yield node.lineno, pattern, METHODS.get(function, WORST_METHOD)
        elif function in handed and len(node.args) > 1:
            _, at, method, flags = handed[function]
            source = value(node.args[at])
            yield node.lineno, source and re.compile(source, flags), method


def main(only: list[str]) -> int:
    """`only` has parts of module names, such as products.nws."""
    uses, unknown = collect()
    faults = [f"{place}: its pattern is not known; add it to HANDED or BUILT" for place in unknown]
    for source, method in (*KNOWN_SLOW, *KNOWN_LINEAR):
        if bool(fault((re.compile(source), method))) != ((source, method) in KNOWN_SLOW):
            faults.append(f"the check itself misjudges {method} of {source}")
    print(*faults, sep="\n", end="\n" * bool(faults))
    chosen = {use: at for use, at in uses.items() if not only or any(part in at for part in only)}
    for use, place in chosen.items():
        if excuse := EXCUSED.get(use[0].pattern):
            print(f"{place}: not judged, since {excuse}")
        elif found := fault(use):
            faults.append(found)
            print(f"{place}: {use[1]} of {use[0].pattern[:70]!r}: {found}", flush=True)
    print(
        f"patterns, {len({pattern for pattern, _ in chosen})} in {len(chosen)} uses, after a trial "
        f"on {len(KNOWN_SLOW)} slow ones: {len(faults)} faults (target 0)"
        + (" MISSED" if faults else "")
    )
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
