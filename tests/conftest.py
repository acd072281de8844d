import os

import pytest
from hypothesis import settings

from capbridge.hub.folder import create_folder
from tests.bridge import Bridge
from tests.samples import SENT

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")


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


@pytest.fixture
async def bridge(template, tmp_path):
    server = Bridge(*template, tmp_path / "data")
    await server.start("[audio]\nfetch = false")
    yield server
    await server.stop()
