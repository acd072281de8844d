import os

import pytest
from hypothesis import settings

from benchmarks import postgres
from capbridge.hub.folder import create_folder
from tests.bridge import Bridge
from tests.samples import SENT
from tests.support import postgres_programs

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--postgres", action="store_true", help="the tests of a store, on PostgreSQL")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--postgres"):
        items[:] = [each for each in items if "store_url" in each.fixturenames]
        items[:] = [each for each in items if "browser" not in each.fixturenames]


def _fail_if_skipped(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"in CI a skip is a failure: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))


@pytest.fixture(scope="session")
def template(tmp_path_factory):
    """A data folder to copy, and its token. Making keys is slow."""
    folder = tmp_path_factory.mktemp("template")
    return folder, create_folder(folder, SENT)


@pytest.fixture(scope="session")
def postgres_server():
    with postgres.running(postgres_programs(), durable=False) as server:
        yield server


@pytest.fixture
def store_url(request):
    """Of an empty store in PostgreSQL, or None for SQLite."""
    shared = request.config.getoption("--postgres")
    return request.getfixturevalue("postgres_server").new_url() if shared else None


@pytest.fixture
async def bridge(template, tmp_path, store_url):
    server = Bridge(*template, tmp_path / "data", store_url)
    await server.start("[audio]\nfetch = false")
    yield server
    await server.stop()
