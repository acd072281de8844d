"""Which resource of an info block is its audio (ECIG guide, 3.5)."""

import re

from capbridge.cap.document import Node
from capbridge.cap.model import BROADCAST_CONTENT, Resource
from capbridge.eas.text import collapse

_RECORDED = (
    "audio/x-ipaws-audio",
    "audio/x-ipaws-audio-mp3",
    "audio/x-ipaws-audio-wav",
    # Not the Profile's, but plainly playable.
    "audio/mpeg",
    "audio/mp3",
    "audio/wav",
    "audio/x-wav",
    "audio/wave",
)
_STREAMED = ("audio/x-ipaws-streaming-audio", "audio/x-ipaws-streaming-audio-mp3")
_WEB_ADDRESS = re.compile(r"https?://[^\s/]", re.IGNORECASE | re.ASCII)


def media_type(resource: Node) -> str:
    return resource.get("mimeType").partition(";")[0].strip().lower()


def choose_audio(info: Node) -> tuple[Resource | None, list[str]]:
    """The resource to play, and a warning when the block offers audio that cannot be used."""
    offered = [
        resource
        for resource in info.all("resource")
        if collapse(resource.get("resourceDesc")).lower() == BROADCAST_CONTENT.lower()
    ]
    first_of_type: dict[str, Node] = {}
    for resource in offered:
        first_of_type.setdefault(media_type(resource), resource)
    usable = [
        resource
        for kind, resource in first_of_type.items()
        if kind in _RECORDED + _STREAMED and (resource.get("derefUri") or _link(resource))
    ]
    if usable:
        # A recording is surer than a stream, and embedded audio needs no network.
        best = min(usable, key=lambda it: (media_type(it) in _STREAMED, not it.get("derefUri")))
        return _resource(best), []
    if not offered:
        return None, []
    kind = media_type(offered[0])
    fault = (
        "it has neither a derefUri nor an http(s) uri"
        if kind in _RECORDED + _STREAMED
        else f"its mimeType {kind[:60]!r} is not MP3 or WAV audio"
    )
    return None, [f"the resource at line {offered[0].line} is not played: {fault}; speech is used"]


def _link(resource: Node) -> str | None:
    """The guide lets a uri name a local file. No file is opened on a message's word."""
    uri = resource.get("uri")
    return uri if _WEB_ADDRESS.match(uri) else None


def _resource(node: Node) -> Resource:
    size = node.get("size")
    return Resource(
        resource_desc=BROADCAST_CONTENT,
        mime_type=media_type(node),
        size=int(size) if re.fullmatch("[0-9]{1,18}", size) else None,
        uri=_link(node),
        deref_uri=node.get("derefUri") or None,
        digest=node.get("digest") or None,
    )
