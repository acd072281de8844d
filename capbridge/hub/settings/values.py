"""The kinds of value that settings have."""

from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
)
from yarl import URL

from capbridge.eas.header import station_id
from capbridge.errors import CapbridgeError


def _in_data_folder(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", "")) / path


def _station(text: str) -> str:
    try:
        return station_id(text)
    except CapbridgeError as error:
        raise ValueError(str(error)) from None


def _web_url(text: str) -> str:
    url = URL(text)
    if url.scheme not in ("http", "https") or not url.host:
        raise ValueError("must be an http or https address")
    return text


def _base_url(text: str) -> str:
    url = URL(_web_url(text))
    if url.query_string or url.fragment:
        raise ValueError("must have no query")
    return str(url).rstrip("/")


DataPath = Annotated[Path, AfterValidator(_in_data_folder)]
WebUrl = Annotated[str, AfterValidator(_web_url)]
BaseUrl = Annotated[str, AfterValidator(_base_url)]
Station = Annotated[str, AfterValidator(_station)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)


class Named(Section):
    """One of a list of tables."""

    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")


def distinct_names(what: str) -> AfterValidator:
    def check(entries: tuple[Named, ...]) -> tuple[Named, ...]:
        if len({entry.name for entry in entries}) < len(entries):
            raise ValueError(f"each {what} needs a name of its own")
        return entries

    return AfterValidator(check)
