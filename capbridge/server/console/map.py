"""An alert's areas as a picture: inline SVG that needs no script and nothing from outside."""

from datetime import tzinfo
from functools import cache
from typing import TYPE_CHECKING

from markupsafe import Markup

from capbridge.cap.model import Alert

if TYPE_CHECKING:
    from jinja2 import Template


def draw_map(alert: Alert, *, zone: tzinfo, name: str = "map") -> Markup:
    """A whole <figure>, whose ids begin with `name`. It blocks, so call it in a thread.

    An alert with nothing to draw gives nothing, unless it has shapes or codes that cannot be
    drawn: those are always named.
    """
    # Geometry is slow to import, and the server must start without it.
    from shapely.errors import ShapelyError

    from capbridge.server.console.map_layers import Contents, contents_of
    from capbridge.server.console.map_picture import picture

    try:
        contents = contents_of(alert)
        drawn = picture(contents, zone) if contents.steps or contents.sources else None
    except ShapelyError as error:  # a picture must not cost the page that holds it
        contents, drawn = Contents(faults=[f"Its shapes could not be laid out: {error}"]), None
    if not (drawn or contents.faults):
        return Markup()
    return Markup(_template().render(id=name, map=drawn, contents=contents))


@cache
def _template() -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("map.html")
