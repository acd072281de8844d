"""An alert's areas as a picture: inline SVG that needs no script and nothing from outside."""

from datetime import tzinfo

from markupsafe import Markup

from capbridge.cap.model import Alert
from capbridge.server.console.rendering import render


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
    return Markup(render("map.html", {"id": name, "map": drawn, "contents": contents}))
