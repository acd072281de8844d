"""A setting that must stay out of logs: given in place, or as { env = … } or { file = … }."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from capbridge.errors import ConfigError
from capbridge.textfile import decode_text

MAX_FILE_BYTES = 64 * 1024


@dataclass(frozen=True, slots=True)
class Secret:
    text: str = field(default="", repr=False)
    env: str | None = None
    file: Path | None = None

    def reveal(self) -> str:
        """Only the server calls this, so other commands run without it. Raises ConfigError."""
        if self.env:
            text, origin = os.environ.get(self.env, ""), f"the environment variable {self.env}"
        elif self.file:
            text, origin = _read(self.file), str(self.file)
        else:
            text, origin = self.text, "it"
        lines = text.strip().splitlines()
        if len(lines) != 1:
            raise ConfigError(f"{origin} {'must be one line' if lines else 'is empty or not set'}")
        return lines[0]


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError(f"{path} is over {MAX_FILE_BYTES:,} bytes")
    return decode_text(data)


def _secret(given: object, info: ValidationInfo) -> Secret:
    match given:
        case str():
            return Secret(given)
        case {"env": str(name), **others} if name and not others:
            return Secret(env=name)
        case {"file": str(name), **others} if name and not others:
            return Secret(file=Path((info.context or {}).get("folder", "")) / name)
    raise ValueError('must be a string, { env = "VARIABLE" } or { file = "PATH" }')


SecretSetting = Annotated[Secret, PlainValidator(_secret)]
