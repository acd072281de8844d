"""What the pages of Compose show."""

import asyncio
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from aiohttp import web

from capbridge.audio.spoken import spoken_form
from capbridge.cap.model import values_named
from capbridge.cap.times import format_time
from capbridge.hub.composer.checks import counts
from capbridge.hub.composer.choices import LEVELS, Choices
from capbridge.hub.composer.entry import Entry, Remark
from capbridge.hub.composer.message import sent_time
from capbridge.hub.composer.review import Review
from capbridge.hub.composer.updating import losses
from capbridge.hub.records import Record
from capbridge.hub.store.holds import Hold
from capbridge.places.names import place_name
from capbridge.server.console.frame import fragment, page
from capbridge.server.console.kept import Kept
from capbridge.server.console.map import draw_map
from capbridge.server.console.visitor import Form
from capbridge.server.context import HUB

MOST_FOUND = 8

_WORD_LABELS = {
    "headline": "Headline",
    "description": "What is happening",
    "instruction": "What to do",
    "short": "Short text for phones",
    "long": "Long text for phones",
    "area": "The area in words",
}
# In the order of the page.
LABELS = {
    "": "",
    "event": "Event",
    "status": "Status",
    "minutes": "Lasts for",
    "sender_name": "Your agency",
    "channels": "Channels",
    "places": "Places",
    "polygon": "Polygon",
    **{f"en_{name}": label for name, label in _WORD_LABELS.items()},
    **{f"es_{name}": f"{label} (Spanish)" for name, label in _WORD_LABELS.items()},
    "urgency": "Urgency",
    "severity": "Severity",
    "certainty": "Certainty",
    "sender": "Sender",
    "web": "Web page",
}


async def show_form(
    request: web.Request,
    entry: Entry,
    choices: Choices,
    remarks: Sequence[Remark] = (),
    *,
    query: str = "",
    earlier: Record | Hold | None = None,
) -> web.Response:
    now = request.app[HUB].clock()
    values = await asyncio.to_thread(_live_values, entry, choices, query, now)
    values |= await asyncio.to_thread(_common_values, entry, choices, remarks, now)
    status = 409 if earlier else 422 if any(each.stops for each in remarks) else 200
    return await page(
        request,
        "compose.html",
        status,
        **values,
        typed=dict(entry.pairs()),
        levels=LEVELS,
        is_posted=request.method == "POST",
        earlier=earlier,
        is_held=isinstance(earlier, Hold),
    )


async def show_live_parts(
    request: web.Request, entry: Entry, choices: Choices, query: str
) -> web.Response:
    values = await asyncio.to_thread(_live_values, entry, choices, query, request.app[HUB].clock())
    return await fragment(request, "compose_live.html", **values)


async def show_review(
    request: web.Request,
    entry: Entry,
    choices: Choices,
    review: Review,
    remarks: Sequence[Remark],
    *,
    notice: str = "",
    missed: bool = False,
) -> web.Response:
    hub = request.app[HUB]
    lexicon = hub.config.audio.lexicon

    def values() -> dict[str, Any]:
        return _common_values(entry, choices, remarks, hub.clock()) | {
            "map": draw_map(review.alert, zone=hub.plan.tests.zone),
            "spoken": {
                prefix: " … ".join(spoken_form(air.text, air.language, lexicon))
                for prefix, air in review.air.items()
            },
        }

    return await page(
        request,
        "compose_review.html",
        422 if missed else 409 if notice else 200,
        **await asyncio.to_thread(values),
        review=review,
        sent=format_time(review.alert.sent),
        handling="".join(values_named(review.alert.infos[0].parameters, "WEAHandling")),
        own_languages=[tag.lower()[:2] for tag in hub.plan.languages],
        notice=notice,
        missed=missed,
    )


def kept_of(request: web.Request, form: Form) -> Kept:
    """It cannot be told what may be offered, so what was typed is shown as it stands."""
    pairs = list(Entry.from_pairs(form.items()).pairs())
    words = [
        (LABELS[name], place_name(value) if name == "places" else value)
        for name, value in pairs
        if value and name in LABELS
    ]
    return Kept(words, "/console/compose", pairs)


def _live_values(entry: Entry, choices: Choices, query: str, now: datetime) -> dict[str, Any]:
    found = choices.find(query, entry, MOST_FOUND + 1)
    is_partial = len(found) > MOST_FOUND
    return {
        "counts": counts(entry, choices, sent_time(choices, now)),
        "query": query,
        # Unasked, a few of many would look like all that there are.
        "found": [] if is_partial and not query else found[:MOST_FOUND],
        "more_found": is_partial and bool(query),
    }


def _common_values(
    entry: Entry, choices: Choices, remarks: Sequence[Remark], now: datetime
) -> dict[str, Any]:
    return {
        "entry": entry,
        "choices": choices,
        "labels": LABELS,
        "remarks": sorted(remarks, key=lambda each: (not each.stops, [*LABELS].index(each.field))),
        "losses": list(losses(choices.basis, entry, now)) if choices.basis else [],
    }
