"""The operator's settings: capbridge.toml in the data folder."""

import tomllib
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    Field,
    IPvAnyNetwork,
    ValidationError,
    model_validator,
)

from capbridge.audio.activation import DEFAULT_RATE
from capbridge.cap.document import MAX_BYTES
from capbridge.eas.from_eas import DEFAULT_SENDER
from capbridge.eas.header import DEFAULT_STATION
from capbridge.errors import ConfigError
from capbridge.hub.intake.live_code import Window
from capbridge.hub.settings.schedule import ScheduleSettings
from capbridge.hub.settings.secret import SecretSetting
from capbridge.hub.settings.sources import Sources
from capbridge.hub.settings.subscriptions import Subscriptions
from capbridge.hub.settings.upstreams import Upstreams
from capbridge.hub.settings.values import BaseUrl, DataPath, Section, Station
from capbridge.places.zones import ZoneTable
from capbridge.plan.model import DEFAULT_PLAN
from capbridge.plan.part import mistakes_of
from capbridge.products.reading import Aerodrome, Context
from capbridge.textfile import decode_text

CONFIG_FILE = "capbridge.toml"


class ServerSettings(Section):
    host: str = "127.0.0.1"
    port: int = Field(default=8080, ge=0, le=65535)
    sender: str = Field(default=DEFAULT_SENDER, pattern=r"^[^\s,<&\x00-\x1f]+$")
    public_url: BaseUrl | None = None
    tls_certificate: DataPath | None = None
    tls_key: DataPath | None = None

    @model_validator(mode="after")
    def _tls_needs_both(self) -> "ServerSettings":
        if (self.tls_certificate is None) != (self.tls_key is None):
            raise ValueError("tls_certificate and tls_key must be given together")
        return self


class SigningSettings(Section):
    key: DataPath = Path("signer-key.pem")
    certificate: DataPath = Path("signer.pem")
    trust: tuple[DataPath, ...] = (Path("ca.pem"),)
    crls: tuple[DataPath, ...] = ()
    allow_sha1: bool = False

    @property
    def key_holds_certificate(self) -> bool:
        return self.key.suffix.lower() in (".p12", ".pfx")


class StoreSettings(Section):
    url: SecretSetting | None = None
    # Well past the longest that a header is valid, or that a source or the schedule looks back.
    keep_days: int | None = Field(default=None, ge=30, le=36500, strict=True)


class EasSettings(Section):
    station: Station = DEFAULT_STATION
    plan: str = DEFAULT_PLAN
    """A shipped plan's name, or a file in the data folder."""


class AudioSettings(Section):
    rate: int = Field(default=DEFAULT_RATE, ge=8000, le=96000)
    fetch: bool = True
    fetch_seconds: float = Field(default=30, gt=0, le=120)
    fetch_bytes: int = Field(default=32 * 1024 * 1024, gt=0)
    allow_networks: tuple[IPvAnyNetwork, ...] = ()
    speech_command: tuple[str, ...] = ()
    speech_seconds: float = Field(default=30, gt=0)
    lexicon: dict[str, str] = Field(default_factory=dict)


class LimitSettings(Section):
    body_bytes: int = Field(default=MAX_BYTES, gt=0, le=MAX_BYTES)
    posts_per_second: float = Field(default=200, gt=0)
    post_burst: int = Field(default=1000, gt=0)
    streams: int = Field(default=500, gt=0)


class RelaySettings(Section):
    # 47 CFR 11.51(n) allows an automatic delay of 15 minutes at most.
    wait_seconds: float = Field(default=15, ge=0, le=900)
    trust_combined: bool = False


Location = Annotated[str, Field(pattern=r"^[0-9]{6}$")]


class AerodromeSettings(Section):
    icao: str = Field(pattern=r"^[A-Z]{4}$")
    zones: tuple[Annotated[str, Field(pattern=r"^[A-Z]{2}[CZ][0-9]{3}$")], ...] = ()
    coast: str | None = None
    arrival_place: str | None = None
    position: (
        tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
        | None
    ) = None
    evacuate: bool = False
    national_plan: bool = False

    @model_validator(mode="after")
    def _can_be_covered(self) -> "AerodromeSettings":
        if not (self.zones or self.coast or self.national_plan):
            raise ValueError("give its zones or its coast, or no bulletin can cover it")
        return self


class ProductSettings(Section):
    eas: Literal["text", "all", "none"] = "text"
    zone_file: DataPath | None = None
    zones: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    volcanoes: dict[str, tuple[Location, ...]] = Field(default_factory=dict)
    aerodromes: tuple[AerodromeSettings, ...] = ()

    def zone_table(self) -> ZoneTable:
        """Raises ConfigError."""
        table = ZoneTable()
        try:
            if self.zone_file:
                table = table.with_dbx(self.zone_file.read_bytes())
        except (ConfigError, OSError) as error:
            raise ConfigError(f"products.zone_file: {error}") from None
        try:
            return table.with_overrides(self.zones)
        except ConfigError as error:
            raise ConfigError(f"products.zones: {error}") from None


class Config(Section):
    server: ServerSettings
    signing: SigningSettings
    store: StoreSettings
    eas: EasSettings
    audio: AudioSettings
    limits: LimitSettings
    relay: RelaySettings
    products: ProductSettings
    schedule: ScheduleSettings
    live_code_tests: tuple[Window, ...] = ()
    subscriptions: Subscriptions = ()
    sources: Sources = ()
    upstreams: Upstreams = ()

    @property
    def seed(self) -> str:
        """What fixes the minute of each scheduled test."""
        return f"{self.server.sender} {self.eas.station}"

    def product_context(self, received: datetime) -> Context:
        """Raises ConfigError."""
        products = self.products
        return Context(
            received=received,
            sender=self.server.sender,
            zones=products.zone_table(),
            eas=products.eas != "none",
            volcanoes={name.upper(): codes for name, codes in products.volcanoes.items()},
            aerodromes=tuple(Aerodrome(**each.model_dump()) for each in products.aerodromes),
        )


def load_config(folder: Path) -> Config:
    """Raises ConfigError with every mistake, each under its key."""
    path = folder / CONFIG_FILE
    try:
        table = tomllib.loads(decode_text(path.read_bytes()))
    except FileNotFoundError:
        raise ConfigError(f"{path} does not exist; `capbridge init {folder}` makes it") from None
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise ConfigError(f"{path}: {error}") from None
    # Absent sections are validated too, so that their default paths land in the data folder.
    required = (name for name, field in Config.model_fields.items() if field.is_required())
    sections: dict[str, object] = {name: {} for name in required} | table
    try:
        return Config.model_validate(sections, context={"folder": folder})
    except ValidationError as error:
        raise ConfigError(f"{path} has mistakes:\n{describe_mistakes(error)}") from None


def describe_mistakes(error: ValidationError) -> str:
    return "\n".join(f"  {mistake}" for mistake in mistakes_of(error))
