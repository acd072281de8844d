"""The words of a correction as typed, and their mistakes by field."""

from collections.abc import Mapping

from aiohttp import web
from pydantic import ValidationError

from capbridge.hub.duty.corrections import Correction
from capbridge.hub.records import Refusal
from capbridge.server.console.kept import Kept
from capbridge.server.console.visitor import Form

_LABELS = {
    "text": "Correction",
    "short_text": "Short text for phones",
    "spanish_text": "In Spanish",
    "spanish_short_text": "Short Spanish text for phones",
    "event_code": "Event code",
}
_MISTAKES = {
    "missing": "Say what was wrong, and what people should do now.",
    "string_too_long": "This has {length:,} characters. The limit is {max_length:,}.",
    "string_pattern_mismatch": "This has a control character. Type it again, without pasting.",
}
# The first whose words are all in a refusal is the field that can put it right.
_BLAMED = (
    ("spanish_short_text", ("short text", "es-US")),
    ("short_text", ("short text",)),
    ("event_code", ("event code",)),
)


def typed_words(form: Mapping[str, str]) -> dict[str, str]:
    return {name: form.get(name, "") for name in Correction.model_fields}


def kept_of(request: web.Request, form: Form) -> Kept:
    words = typed_words(form)
    step = "ask" if form.get("step") in ("ask", "cancel") else "edit"
    shown = [(_LABELS[name], text) for name, text in words.items() if text]
    return Kept(shown, request.path, [("step", step), *words.items()])


def read_correction(words: Mapping[str, str]) -> tuple[Correction | None, dict[str, str]]:
    """The correction, or else its mistakes."""
    given = {name: text.strip() for name, text in words.items() if text.strip()}
    mistakes = {}
    if "spanish_short_text" in given and "spanish_text" not in given:
        mistakes["spanish_text"] = "The short Spanish text goes out only with this one."
    try:
        correction = Correction.model_validate(given)
    except ValidationError as error:
        for each in error.errors():
            name = str(each["loc"][0])
            wording = _MISTAKES.get(each["type"], "This cannot be used.")
            mistakes[name] = wording.format(length=len(given.get(name, "")), **each.get("ctx", {}))
        return None, mistakes
    return (None if mistakes else correction), mistakes


def blame(refusal: Refusal) -> dict[str, str]:
    reason = str(refusal)
    fields = (name for name, words in _BLAMED if all(each in reason for each in words))
    return dict.fromkeys([*fields][:1], f"Refused: {reason}.")
