"""The workbench's form, read in memory and within the limit. Nothing touches the disk."""

import asyncio
from dataclasses import dataclass

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError

from capbridge.server.console.visitor import check_csrf, read_form
from capbridge.server.context import HUB
from capbridge.server.gate import BODY_SECONDS
from capbridge.server.problems import Problem

MOST_PARTS = 8
# For boundaries, the file's name and the token.
_ENVELOPE_BYTES = 16 * 1024
_CHUNK_BYTES = 64 * 1024


@dataclass(frozen=True, slots=True)
class Entry:
    text: str = ""
    file: bytes | None = None
    name: str = ""


async def read_entry(request: web.Request) -> Entry:
    """Raises Problem, also for a wrong form token."""
    if request.content_type != "multipart/form-data":
        return Entry((await read_form(request)).get("text", ""))
    limit = request.app[HUB].config.limits.body_bytes
    too_large = Problem(413, f"it is larger than the limit of {limit:,} bytes")
    # Browsers state the length and never compress, so the length bounds all that is read.
    if request.content_length is None or "Content-Encoding" in request.headers:
        raise Problem(411, "the form must state its length, and must not be compressed")
    if request.content_length > limit + _ENVELOPE_BYTES:
        raise too_large
    try:
        async with asyncio.timeout(BODY_SECONDS):
            fields, name = await _fields(request)
    except TimeoutError:
        raise Problem(408, f"it did not arrive within {BODY_SECONDS} s") from None
    # aiohttp's reader has no one error for a malformed body.
    except (ValueError, RuntimeError, AssertionError, HttpProcessingError, web.RequestPayloadError):
        raise Problem(400, "the form arrived damaged; send it again") from None
    await check_csrf(request, fields.get("csrf", b"").decode(errors="replace"))
    if any(len(value) > limit for value in fields.values()):
        raise too_large
    text = fields.get("text", b"").decode(errors="replace").replace("\r\n", "\n")
    file = fields.get("file", b"")
    return Entry(text, file if file or name else None, name)


async def _fields(request: web.Request) -> tuple[dict[str | None, bytes], str]:
    """Also the file's name."""
    reader, name = await request.multipart(), ""
    fields: dict[str | None, bytes] = {}
    for _ in range(MOST_PARTS + 1):
        if (part := await reader.next()) is None:
            return fields, name
        if not isinstance(part, BodyPartReader):
            raise ValueError("a form's parts are not nested")
        if part.name == "file":
            if "file" in fields:
                raise Problem(400, "choose one file at a time")
            name = part.filename or ""
        chunks = []
        while not part.at_eof():
            chunks.append(await part.read_chunk(_CHUNK_BYTES))
        fields[part.name] = b"".join(chunks)
    raise Problem(413, f"the form has more than {MOST_PARTS} fields")
