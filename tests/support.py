"""The shared corpus and the outside judges. A test that lacks one skips and says why."""

import shutil
from pathlib import Path

import pytest

from benchmarks.postgres import find_programs

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def corpus(relative=""):
    path = SHARED / "corpus" / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/corpus/{relative}")
    return path


def corpus_files(*patterns):
    """For parametrize: the matching files, or one skipped case when there are none."""
    base = SHARED / "corpus"
    paths = sorted(path for pattern in patterns for path in base.glob(pattern))
    missing = pytest.mark.skip(reason=f"needs ../shared/corpus/{patterns[0]}")
    return [pytest.param(path, id=str(path.relative_to(base))) for path in paths] or [
        pytest.param(None, marks=missing)
    ]


def program(name):
    path = shutil.which(name)
    if not path:
        pytest.skip(f"needs the program {name}")
    return path


def postgres_programs():
    return find_programs() or pytest.skip("needs PostgreSQL's initdb and pg_ctl")
