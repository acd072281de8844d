"""The settings of each kind of source."""

from typing import Annotated, Literal

from pydantic import (
    Field,
    model_validator,
)

from capbridge.hub.settings.secret import SecretSetting
from capbridge.hub.settings.values import DataPath, Named, WebUrl, distinct_names


class MonitorSettings(Named):
    kind: Literal["monitor"]
    command: tuple[str, ...] = ()
    url: WebUrl | None = None
    pipe: DataPath | None = None
    raw_rate: int | None = Field(default=None, ge=8000, le=96000)
    silence_seconds: float = Field(default=60, gt=0)

    @model_validator(mode="after")
    def _has_one_input(self) -> "MonitorSettings":
        if sum(map(bool, (self.command, self.url, self.pipe))) != 1:
            raise ValueError("give exactly one of command, url and pipe")
        return self


class NwwsSettings(Named):
    kind: Literal["nwws"]
    jid: str = Field(pattern=r"^[^@\s/]+@[^@\s/]+(/\S+)?$")
    password: SecretSetting
    room: str = Field(pattern=r"^[^@\s/]+@[^@\s/]+$")
    host: str | None = None
    port: int = Field(default=5222, ge=1, le=65535)
    ca: DataPath | None = None
    silence_seconds: float = Field(default=300, gt=0)


class PolledSettings(Named):
    url: WebUrl
    interval_seconds: float = Field(default=30, gt=0)


class NwsApiSettings(PolledSettings):
    kind: Literal["nws-api"]
    contact: str = Field(pattern=r"^[ -~]+$")
    query: dict[str, str] = Field(default_factory=dict)


class FeedSettings(PolledSettings):
    kind: Literal["feed"]
    signatures: Literal["verify", "drop"] = "verify"


class IpawsSettings(PolledSettings):
    kind: Literal["ipaws"]
    recent: Literal["eas", "public", "public_non_eas", "PublicWEA", "nwem"] | None = None


class FolderSettings(Named):
    kind: Literal["folder"]
    path: DataPath
    settle_seconds: float = Field(default=2, ge=0)


AnySource = Annotated[
    MonitorSettings | NwwsSettings | NwsApiSettings | FeedSettings | IpawsSettings | FolderSettings,
    Field(discriminator="kind"),
]
Sources = Annotated[tuple[AnySource, ...], distinct_names("source")]
