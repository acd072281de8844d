"""The console's templates, filled. jinja2 is loaded for the first page, not at the start."""

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from capbridge.server.console import display

if TYPE_CHECKING:
    from jinja2 import Environment


def render(template: str, values: Mapping[str, Any]) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= display.FILTERS
    environment.globals["LIVE_PHRASE"] = display.LIVE_PHRASE
    return environment
