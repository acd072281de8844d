"""/v1/products: bulletins in."""

from aiohttp import web

from capbridge.server.context import GATEWAY
from capbridge.server.gate import GATE

routes = web.RouteTableDef()


@routes.post("/v1/products")
async def post_products(request: web.Request) -> web.Response:
    originator, data = await request.app[GATE].posted(request)
    products = [
        {
            "kind": taken.kind,
            "outcome": taken.outcome,
            "reason": taken.reason,
            "alerts": [str(alert_id) for alert_id in taken.ids],
            "warnings": taken.warnings,
        }
        for taken in await request.app[GATEWAY].take(data, originator)
    ]
    return web.json_response({"products": products})
