"""The last format: any other product with a WMO heading is routine, and no alert."""

from capbridge.products.heading import read_heading
from capbridge.products.reading import Context, Outcome, Reading

KIND = "routine"


def read(text: str, context: Context) -> Reading | None:
    if not (heading := read_heading(text)):
        return None
    rest = text[heading.end :].strip()
    if rest.startswith("<") and "alert" in rest[:500]:
        reason = "a CAP message, which needs no converting"
    elif heading.ttaaii.startswith("W") and not heading.awips_id and len(rest) < 4:
        cut = f"the warning {heading} is cut off after its heading"
        return Reading(KIND, Outcome.HELD, cut)
    else:
        reason = f"{heading.awips_id or heading.ttaaii} is no product that makes an alert"
    return Reading(KIND, Outcome.IGNORED, reason)
