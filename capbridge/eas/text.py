"""The alert text of at most 1800 characters, for the crawl, the log and speech (guide, 3.6)."""

from datetime import datetime

from capbridge.cap.document import Node
from capbridge.eas.header import SameHeader
from capbridge.eas.required_text import required_text
from capbridge.places.spanish import is_spanish

MAX_TEXT = 1800
CUT_MARK = "***"

# The guide sets no limit, but a runaway name must not push out the instruction.
_MAX_SENDER = 200
# Kept for the message itself, however many long place names there are.
_MIN_ROOM = 300
# The guide's own list: a no-break space is not in it.
_WHITE_SPACE = "\t\n\r\f\v"


def collapse(text: str) -> str:
    for each in _WHITE_SPACE:
        text = text.replace(each, " ")
    while "  " in text:  # each pass halves every run; a pattern would build a list of all words
        text = text.replace("  ", " ")
    return text.strip(" ")


def message_fields(info: Node) -> dict[str, str]:
    """What the originator wrote for the air, by element: EASText, or the two usual fields."""
    parameters = info.named("parameter", "EASText")
    if parameters and (text := collapse(parameters[0].get("value"))):
        return {"EASText": text}
    fields = {name: collapse(info.get(name)) for name in ("description", "instruction")}
    return {name: text for name, text in fields.items() if text}


def share(room: int, lengths: list[int]) -> list[int]:
    """How many characters each of up to two fields may keep (3.6.4.4)."""
    if sum(lengths) <= room:
        return lengths
    if len(lengths) == 1:
        return [room]
    description, instruction = lengths
    half = room // 2
    if description < half:
        return [description, room - description]
    if instruction < half:
        return [room - instruction, instruction]
    return [half, half]


def alert_text(
    header: SameHeader, issued: datetime, info: Node, language: str
) -> tuple[str, list[str]]:
    """The text, and a warning for each piece that is shortened or not in its language."""
    warnings = []

    def cut(name: str, text: str, allowance: int) -> str:
        if len(text) <= allowance:
            return text
        kept = allowance - len(CUT_MARK)
        warnings.append(
            f"the {language} {name} is cut from {len(text)} to {kept} characters, "
            f"to keep the alert text within {MAX_TEXT}"
        )
        return text[:kept] + CUT_MARK

    if not is_spanish(language) and not language.lower().startswith("en"):
        warnings.append(f"the required first sentence is in English: there is none in {language}")
    fields = message_fields(info)
    lengths = [len(text) for text in fields.values()]
    sender = "" if "EASText" in fields else collapse(info.get("senderName"))
    phrase = _sender_phrase(cut("senderName", sender, _MAX_SENDER), language)
    opening = required_text(header, issued, language) + phrase
    if len(opening) + len(fields) + min(sum(lengths), _MIN_ROOM) > MAX_TEXT:
        opening = required_text(header, issued, language, name=lambda code, _: code) + phrase
        warnings.append(
            f"the {language} place names are cut to their codes: they leave no room for the message"
        )
    allowances = share(MAX_TEXT - len(opening) - len(fields), lengths)
    pieces = [cut(*field, room) for field, room in zip(fields.items(), allowances, strict=True)]
    return " ".join([opening, *pieces]), warnings


def _sender_phrase(sender: str, language: str) -> str:
    if not sender:
        return ""
    return f" {'Mensaje de' if is_spanish(language) else 'Message from'} {sender.rstrip('.')}."
