"""Every error becomes application/problem+json (RFC 9457) here."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from http import HTTPStatus
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, ValidationError

from capbridge.cap.findings import Finding
from capbridge.errors import CapbridgeError, StoreError
from capbridge.hub.config import describe_mistakes
from capbridge.hub.filters import FilterError
from capbridge.hub.publishing.approval import Held
from capbridge.hub.records import Ground, Refusal
from capbridge.textfile import decode_text

logger = logging.getLogger(__name__)

Model = TypeVar("Model", bound=BaseModel)

STATUS_OF = {
    Ground.INVALID: 422,
    Ground.FORBIDDEN: 403,
    Ground.CONFLICT: 409,
    Ground.TOO_LARGE: 413,
    Ground.UNAVAILABLE: 503,
}


class Problem(CapbridgeError):
    def __init__(self, status: int, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.headers = headers


def read_json(model: type[Model], body: bytes) -> Model:
    """No body is an empty object."""
    try:
        return model.model_validate_json(decode_text(body).strip() or "{}")
    except ValidationError as error:
        raise Problem(400, f"the body has mistakes: {mistakes_in(error)}") from None


def mistakes_in(error: ValidationError) -> str:
    """On one line."""
    return "; ".join(line.strip(" :") for line in describe_mistakes(error).splitlines())


@web.middleware
async def answer_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Problem as problem:
        return _response(problem.status, str(problem), headers=problem.headers)
    except Held as held:
        body = {"outcome": "held", "hold": str(held.hold.id), "detail": str(held)}
        return web.json_response(body, status=202)
    except Refusal as refusal:
        return _response(STATUS_OF[refusal.ground], str(refusal), refusal.findings)
    except FilterError as error:
        return _response(400, str(error))
    except StoreError as error:
        logger.error("%s", error)
        return _response(503, f"{error}; it is safe to try again", headers={"Retry-After": "1"})
    except web.HTTPError as error:
        allow = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else None
        detail = f"{request.method} {request.rel_url.raw_path}: {error.reason}"
        return _response(error.status, detail, headers=allow)
    except ConnectionError:
        return _response(400, "the connection was lost")
    except Exception:
        logger.exception("%s %s failed", request.method, request.rel_url.raw_path)
        return _response(500, "a fault in capbridge; the server's log has the details")


def _response(
    status: int,
    detail: str,
    findings: Iterable[Finding] = (),
    headers: Mapping[str, str] | None = None,
) -> web.Response:
    body: dict[str, object] = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
    }
    if listed := [asdict(finding) for finding in findings]:
        body["findings"] = listed
    return web.json_response(
        body, status=status, headers=headers, content_type="application/problem+json"
    )
