"""The settings of each upstream that alerts are forwarded to."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from capbridge.hub.settings.values import DataPath, Section, WebUrl


class UpstreamSettings(Section):
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")
    url: WebUrl
    cog: Annotated[str, BeforeValidator(str)] = Field(pattern=r"^[0-9]{1,9}$")
    key: DataPath
    certificate: DataPath | None = None
    ca: DataPath | None = None
    forward: frozenset[Literal["posted", "products", "sources"]] = Field(
        default=frozenset({"posted"}), min_length=1
    )


def _distinct(upstreams: tuple[UpstreamSettings, ...]) -> tuple[UpstreamSettings, ...]:
    if len({upstream.name for upstream in upstreams}) < len(upstreams):
        raise ValueError("each upstream needs a name of its own")
    return upstreams


Upstreams = Annotated[tuple[UpstreamSettings, ...], AfterValidator(_distinct)]
