"""What the person on duty must not miss. It heads every page."""

from dataclasses import dataclass

from aiohttp import web

from capbridge.errors import StoreError
from capbridge.server.console.visitor import visitor
from capbridge.server.context import DESK, HUB, KEYWATCH, SOURCES


@dataclass(frozen=True, slots=True)
class Concern:
    label: str
    text: str
    link: str | None = None


async def attention(request: web.Request) -> list[Concern]:
    app, who = request.app, await visitor(request)
    if who.store_fault:
        return [Concern("Store failing", "Nothing can be sent, and this page may be out of date.")]
    if who.originator is None:
        return []
    hub = app[HUB]
    try:
        cases = await app[DESK].waiting(who.originator)
    except StoreError as error:
        return [Concern("Store failing", str(error))]
    concerns = []
    if cases:
        more = f", and {len(cases) - 1} more" if len(cases) > 1 else ""
        first = cases[0].hold
        text = (
            f"{(first.subject or first.reason)[:120]}{more}. Not published until someone decides."
        )
        concerns.append(Concern(f"{len(cases)} held", text, "/console/holds"))
    concerns += [
        Concern("Source down", f"{source.name}: {source.problem}")
        for source in app[SOURCES]
        if source.problem
    ]
    if fault := hub.keyring.signing_fault(hub.clock()):
        concerns.append(Concern("Cannot sign", f"No alert can be sent from here: {fault}"))
    return concerns + [Concern("Certificate", warning) for warning in app[KEYWATCH].warnings()]
