"""The settings of each upstream that alerts are forwarded to."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from capbridge.hub.settings.values import DataPath, Named, WebUrl, distinct_names


class UpstreamSettings(Named):
    url: WebUrl
    cog: Annotated[str, BeforeValidator(str)] = Field(pattern=r"^[0-9]{1,9}$")
    key: DataPath
    certificate: DataPath | None = None
    ca: DataPath | None = None
    forward: frozenset[Literal["posted", "products", "sources"]] = Field(
        default=frozenset({"posted"}), min_length=1
    )


Upstreams = Annotated[tuple[UpstreamSettings, ...], distinct_names("upstream")]
