"""The kinds of value that settings have."""

from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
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
