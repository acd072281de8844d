"""What pyproject.toml declares, against what the package imports."""

import ast
import re
import sys
import tomllib

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
USERS_EXTRAS = ("aviation", "notify", "nwws", "postgres")
# Only pytest loads the plugin, only a type checker imports the second, and zoneinfo the third.
UNDECLARED, UNIMPORTED = {"pytest", "typing_extensions"}, {"tzdata"}


def test_every_import_is_declared_and_every_dependency_is_imported():
    imported = set()
    for path in (ROOT / "capbridge").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported.update(each.name for each in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    outside = {name.split(".")[0] for name in imported} - {"capbridge", *sys.stdlib_module_names}
    extras = [each for name in USERS_EXTRAS for each in PROJECT["optional-dependencies"][name]]
    needs = [*PROJECT["dependencies"], *extras]
    declared = {re.match(r"[\w-]+", each)[0].replace("-", "_") for each in needs}
    assert outside - UNDECLARED == declared - UNIMPORTED


def test_nobody_is_told_to_install_from_an_index():
    """The name is not ours there."""
    paths = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("capbridge/**/*.py")]
    told = re.compile(r"pip install ['\"]?capbridge")
    assert [path.name for path in paths if told.search(path.read_text())] == []
