"""The kinds of value that a plan has, and how a mistake in one is worded."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from capbridge.eas.codes import EVENTS


def shaped(pattern: str, expected: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{text[:60]!r} must be {expected}")
        return text

    return AfterValidator(check)


EventCode = Annotated[str, shaped("|".join(EVENTS), "an event code of 47 CFR 11.31, such as EVI")]
Location = Annotated[str, shaped("[0-9]{6}", "a six-digit SAME location, PSSCCC")]
Language = Annotated[
    str, shaped("[A-Za-z]{2,8}(-[A-Za-z0-9]{1,8})*", "a language tag, such as en-US")
]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)


_PLAINLY = {
    "extra_forbidden": "no such key",
    "frozen_set_type": 'must be a list, such as ["a", "b"]',
    "tuple_type": 'must be a list, such as ["a", "b"], or for tables [[name]] in double brackets',
    "model_type": "must be a table, written as [name]",
    "dict_type": "must be a table, written as [name]",
    "string_type": "must be text, in quotes",
}


def mistakes_of(error: ValidationError) -> list[str]:
    """Each as "key: what is wrong"."""
    return [
        ".".join(str(step) for step in fault["loc"] if step != "[key]")
        + ": "
        + _PLAINLY.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        for fault in error.errors()
    ]
