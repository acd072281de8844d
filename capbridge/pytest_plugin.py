"""pytest loads this wherever capbridge is installed, so it imports next to nothing."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from capbridge.testing import Server


@pytest.fixture
def capbridge_server() -> Iterator["Server"]:
    """A running capbridge.testing.Server with an empty store."""
    from capbridge.testing import Server

    with Server() as server:
        yield server
