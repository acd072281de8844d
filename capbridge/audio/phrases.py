"""Addresses, times, numbers and abbreviations in words: a table of rules, applied in order.

Each pattern is bounded or starts only at the edge of a word, so the time taken is linear. A rule
that is unsure leaves the text as it is written.
"""

import re
from collections.abc import Callable, Iterable
from functools import partial

from capbridge.audio.wording import WORD_LIKE_STATES, WORDINGS, Wording
from capbridge.places.names import state_names

Match = re.Match[str]

# Stand for the lexicon's words while the rules run: a private-use plane of Unicode.
PLACEHOLDERS = "\U000f0000-\U000ffffd"

_SPELLED_IN_ADDRESSES = ("www", "us", "ca", "edu", "ly")


def say_phrases(text: str, wording: Wording) -> str:
    for pattern, say in _RULES:
        text = pattern.sub(partial(say, wording), text)
    return text


def _any_of(words: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(words, key=len, reverse=True)))


def _address(wording: Wording, match: Match) -> str:
    address = match[0].rstrip(".?:-")
    pieces = re.findall(r"[^\W\d_]+|.", re.sub("(?i)^https?://", "", address).rstrip("/").lower())
    signs = {sign: name for sign, name in wording.signs.items() if len(sign) == 1}
    said = (
        " ".join(piece.upper()) if piece in _SPELLED_IN_ADDRESSES else signs.get(piece, piece)
        for piece in pieces
    )
    return " ".join(said) + match[0][len(address) :]


def _zone(wording: Wording, code: str | None) -> str:
    return f" {wording.zones[code.upper()]}" if code else ""


def _clock(wording: Wording, hour: int, minute: int) -> str:
    if not minute:
        return str(hour)
    if wording.language == "es":
        return f"{hour} y {minute}"
    return f"{hour} oh {minute}" if minute < 10 else f"{hour} {minute}"


def _time_of_day(wording: Wording, match: Match) -> str:
    hour, morning = int(match["hour"]), match["half"].lower() == "a"
    if wording.language != "es":
        half = "A M" if morning else "P M"
    elif hour == 12:
        half = "de la noche" if morning else "del mediodía"
    else:
        half = "de la mañana" if morning else "de la tarde" if hour < 8 else "de la noche"
    clock = _clock(wording, hour, int(match["minute"] or 0))
    return f"{clock} {half}{_zone(wording, match['zone'])}"


def _time_of_24(wording: Wording, match: Match) -> str:
    hour, minute = int(match["hour"]), int(match["minute"])
    whole_hour = "" if minute else " horas" if wording.language == "es" else " hundred"
    return _clock(wording, hour, minute) + whole_hour + _zone(wording, match["zone"])


def _iso_date(wording: Wording, match: Match) -> str:
    year, month, day = match["year"], wording.months[int(match["month"]) - 1], int(match["day"])
    date = f"{day} de {month} de {year}" if wording.language == "es" else f"{month} {day}, {year}"
    return f"{date}, " if match["time"] else date


def _short_date(wording: Wording, match: Match) -> str:
    def full(short: str, english: tuple[str, ...], own: tuple[str, ...]) -> str:
        return own[[name[:3] for name in english].index(short[:3].title())]

    if wording.language == "es" and match["year"] is None:
        return match[0]  # "olas del mar 2 a 3 pies"
    month, day = full(match["month"], _ENGLISH.months, wording.months), int(match["day"])
    weekday = f"{full(match['weekday'], _ENGLISH.days, wording.days)} " if match["weekday"] else ""
    return weekday + (f"{day} de {month}" if wording.language == "es" else f"{month} {day}")


def _digits(_: Wording, match: Match) -> str:
    return ", ".join(" ".join(group) for group in match.groups() if group)


def _quantity(wording: Wording, match: Match) -> str:
    number, unit, attached = match["number"], match["unit"], not match["space"]
    measured = "." in number
    if unit.lower() == "in" and not (attached or (measured and match["last"] is not None)):
        return match[0]  # "2 in Kodiak"
    if unit == "M" and not measured:
        return match[0]  # "5M people"
    return f"{number} {wording.units[unit.lower()][number != '1']}"


def _height(wording: Wording, match: Match) -> str:
    feet, inches = match.groups()
    return (
        f"{feet} {wording.units['ft'][feet != '1']} {inches} {wording.units['in'][inches != '1']}"
    )


def _state(wording: Wording, match: Match) -> str:
    code = match["code"]
    name = state_names(wording.language).get(code)
    # Among capitals, ", OR" and ", IN" are words, unless a list of places or a ZIP code goes on.
    among_capitals = not match["before"].islower() or match["capitals"] is not None
    if not name or (code in WORD_LIKE_STATES and among_capitals and match["listed"] is None):
        return match[0]
    if code == "DC":
        return f"{match['before']}, D C"
    return f"{match['before']}, {name}"


def _sign(name: str) -> Callable[[Wording, Match], str]:
    return lambda wording, _: f" {wording.signs[name]} "


_ENGLISH = WORDINGS["en"]
_NAME = rf"[\w{PLACEHOLDERS}-]{{1,63}}"
_PATH = rf"[\w{PLACEHOLDERS}./?=&#%~+:@-]"
_DOMAINS = "com|org|net|gov|edu|mil|info|us|ca|mx|io|ly"
_ADDRESS = (
    rf"(?<![\w{PLACEHOLDERS}@-])(?:(?:https?://|www\.)(?:(?!\.\.){_PATH})+"
    rf"|(?:{_NAME}[.@]){{1,6}}(?:{_DOMAINS})\b(?:/(?:(?!\.\.){_PATH})*)?)"
)
_ZONES = _any_of(_ENGLISH.zones)
_LONG_ZONES = _any_of(zone for zone in _ENGLISH.zones if len(zone) > 2 and zone != "CHT")
_START = r"(?<![\w:])(?<!\d[.,])"  # not within a longer number
_TIME_OF_DAY = (
    rf"{_START}(?P<hour>1[0-2]|0?[1-9])(?:[:.]?(?P<minute>[0-5]\d)(?::[0-5]\d)?)? ?"
    # The last dot of "p.m." stays where it may also end the sentence.
    rf"(?P<half>[ap])(?:m\b|\. ?m\b(?:\.(?= (?:(?-i:[a-z])|(?:{_ZONES})\b)))?)"
    rf"(?: (?P<zone>{_ZONES})\b)?"
)
_TIME_OF_24 = (
    rf"{_START}(?P<hour>[01]\d|2[0-3]):?(?P<minute>[0-5]\d)(?::[0-5]\d)?"
    rf" ?(?P<zone>{_LONG_ZONES}|Z)\b"
)
_ISO_DATE = r"\b(?P<year>\d{4})-(?P<month>0[1-9]|1[0-2])-(?P<day>[0-3]\d)(?:(?P<time>T)(?=\d)|\b)"
_SHORT_DATE = (
    rf"\b(?:(?P<weekday>{_any_of(day[:3] for day in _ENGLISH.days)}),? )?"
    rf"(?P<month>Sept|{_any_of(month[:3] for month in _ENGLISH.months)})\.? (?P<day>[0-3]?\d)\b"
    r"(?P<year>(?=,? \d{4}\b))?"
)
_TELEPHONE = rf"{_START}(?:\+?(1)[ .-]?)?\(?([2-9]\d\d)\)?[ .-]{{0,2}}(\d{{3}})[ .-]?(\d{{4}})\b"
_SHORT_CODE = r"(?i)\b((?:call|dial|text|llame al|marque(?: el)?) )(\d)-?(\d)-?(\d)\b(?![.,-]\d)"
_UNITS = _any_of(_ENGLISH.units)
_MEASURES = _any_of(
    {*_ENGLISH.units, "percent"} - {"in"}
    | {name for each in WORDINGS.values() for forms in each.units.values() for name in forms}
)
_NO_MEASURE = rf"(?![.,]\d| ?(?:{_MEASURES})(?!\w))"
_NUMBER = r"\d{1,9}(?:[.,]\d{1,9}){0,3}"
_QUANTITY = (
    rf"{_START}(?P<number>{_NUMBER})(?P<space> ?)(?P<unit>(?ai:{_UNITS}))(?![\w'])"
    r"(?P<last>(?=[.,;)]|$))?"
)
_STATE = (
    r"(?P<before>[^\W\d]), (?P<code>[A-Z]{2})(?![\w'/-])"
    r"(?P<listed>(?=;| \d{5}\b))?(?P<capitals>(?=,? [A-Z]))?"
)
_ABBREVIATION = rf"\b(?ai:{_any_of(_ENGLISH.abbreviations)})\b"
_POINTS = _any_of(_ENGLISH.compass)
_LONG_POINTS = _any_of(point for point in _ENGLISH.compass if len(point) > 1)


def _letter_a(wording: Wording, match: Match) -> str:
    return f"{match[1]}ay" if wording.language == "en" else match[0]


def _point(wording: Wording, match: Match) -> str:
    return match[1] + wording.compass[match[2]]


_RULES: list[tuple[re.Pattern[str], Callable[[Wording, Match], str]]] = [
    (re.compile(pattern), say)
    for pattern, say in (
        (f"(?i){_ADDRESS}", _address),
        (_ISO_DATE, _iso_date),
        (r"(?i)(?<=[\d.][ap]m)-(?=\d)|(?<=\d [ap]m)-(?=\d)", _sign("range")),
        (r"(?i)(?<=\d)(?<!\d{5}) ?- ?(?=\d{1,2}(?::?\d\d)? ?[ap]\.?m\b)", _sign("range")),
        (f"(?ai){_TIME_OF_DAY}", _time_of_day),
        (f"(?a){_TIME_OF_24}", _time_of_24),
        (f"(?ai){_SHORT_DATE}", _short_date),
        (rf"(?i)(?<=\d) ?- ?(?={_NUMBER} ?(?:{_MEASURES})(?!\w))", _sign("range")),
        (_TELEPHONE, _digits),
        (rf"{_START}([2-9]\d\d)-(\d{{4}})\b(?!-| to | a )", _digits),
        (rf"(?i){_START}(?<!\$)9-?1-?1\b{_NO_MEASURE}", lambda *_: "9 1 1"),
        (_SHORT_CODE, lambda _, match: match[1] + " ".join(match.groups()[1:])),
        (r"\b(\d)' ?(\d{1,2})(?:\"|'')", _height),
        (r"(?<![^ (:])-(?=\d)(?<!\d -)", _sign("minus")),
        (_QUANTITY, _quantity),
        (_STATE, _state),
        (rf"((?i:miles?|kilometers?|millas?|kilómetros?) (?:al |AL )?)({_POINTS})\b(?!')", _point),
        # Elsewhere NE may be Nebraska, and SE is a Spanish word.
        (rf"\b((?i:moving|the|al) )({_LONG_POINTS})\b", _point),
        (rf"(?<![\w-])()(?![NS]E\b(?! (?i:of|winds?)\b))({_LONG_POINTS})\b", _point),
        (r"\bI-?(?=\d{1,3}\b)", _sign("interstate")),
        (r"\b(?:(?<=[Tt]he )|(?<=THE ))US\b|\bUS(?=[ -]\d)-?|\bU\.S\.(?!A)", lambda *_: "U S "),
        (rf"\b(?:{_LONG_ZONES})\b(?<!SST)", lambda wording, match: wording.zones[match[0]]),
        (_ABBREVIATION, lambda wording, match: wording.abbreviations[match[0].lower()]),
        # Engines take this letter for the article, and swallow it.
        (r"\b((?i:zones?|sector) )A\b", _letter_a),
        (r"<(?= ?\.?\d)", _sign("<")),
        (r">(?= ?\.?\d)", _sign(">")),
        (r"#(?= ?\d)", _sign("#")),
        (r"(?<!&)&(?!&)", _sign("&")),
    )
]
