"""The kinds of value that a plan has."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

EventCode = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
Location = Annotated[str, Field(pattern=r"^[0-9]{6}$")]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)
