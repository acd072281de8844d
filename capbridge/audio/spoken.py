"""The spoken form of an alert's text: the same words, written as a speech engine reads best.

English and Spanish get every rule. Other languages get the cleaning, the lexicon and the pauses.
"""

import html
import re
import unicodedata
from collections.abc import Mapping

from capbridge.audio.phrases import PLACEHOLDERS, say_phrases
from capbridge.audio.wording import INITIALISMS, SHORT_TITLES, WORDINGS

_PAUSE = re.compile(r"\*{3,}(?: \*{3,})*")
_FIRST_PLACEHOLDER = ord(PLACEHOLDERS[0])

# Only what is surely markup goes: the words of "<DO NOT DRINK>" are kept.
_BLOCK_TAGS = "br|p|div|li|ul|ol|tr|td|table|h[1-6]|hr"
_INLINE_TAGS = "a|b|i|u|em|strong|span|font|sub|sup|html|body|speak"
_ATTRIBUTES = r" [\w:-]{1,30} ?=[^<>]{0,500}"
_BLOCK_TAG = re.compile(rf"(?i)</?(?:{_BLOCK_TAGS})(?:{_ATTRIBUTES}| ?/?)>")
_OTHER_TAG = re.compile(
    rf"(?i)<(?:(?:{_INLINE_TAGS}) ?/?|/[a-z-]{{1,20}}|[a-z-]{{1,20}}(?:{_ATTRIBUTES}| ?/))>"
)
_ENTITY = re.compile(r"&#?\w{1,10};")
_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("\u2018\u2019\u2032", "'")
    | dict.fromkeys("\u201c\u201d\u2033", '"')
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | {"\u2014": " - ", "\u2026": "...", "\u2022": " * ", "\u00b7": " * "}
    | {"¼": " 1/4", "½": " 1/2", "¾": " 3/4", "℉": "°F", "℃": "°C"}
)

_PUNCTUATION = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(?i)\b(an?|the|una?|el|la) \* ", r"\1 "),  # "has issued a * Tornado Warning"
        # Bullets, and the marks that end a section of a weather bulletin.
        (r"(?<![^ .])\*+ |&&+|\$\$+|##+|--+|==+", ". "),
        (r"\.{2,}| - ", ", "),
        # Engines read these aloud, or obey them as markup.
        (r"[<>\[\]{}*_|\\^~`#]", " "),
        (r"(?<!\d)/|/(?!\d)", " "),
        (r"(?<=\w)\(([sS])\)", r"\1"),
        (r" +", " "),
        (r" (?=[.,;:!?](?!\d))", ""),
        (r"([.,;:!?])[.,;:!?]+(?!\d)", lambda run: "." if "." in run[0] else run[1]),
        (rf"[^\w{PLACEHOLDERS}]{{8,}}", ". "),  # decoration, on which Pico can hang
        (r"^[ ,;:!?]+|^\.(?!\d)", ""),
    )
]
_LONG_FIGURE = re.compile(r"\d[\d.,:/-]{14,}\d")
_WORD = re.compile(r"[^\W_]+(?:'[^\W\d_]+)?")
_VOWEL = re.compile("[AEIOUY]|[^\0-\x7f]")
_ORDINAL = re.compile(r"\d+(?:ST|ND|RD|TH|S)")
_SENTENCE_START = re.compile(r"(?:^|(?<=[.!?] ))\w")


def spoken_form(text: str, language: str, lexicon: Mapping[str, str]) -> list[str]:
    """The passages to say, with a pause between each and the next. A passage may be empty."""
    wording = WORDINGS.get(language.lower().partition("-")[0])
    text, replacements = _set_aside(_cleaned(text), lexicon)
    passages = []
    for passage in _PAUSE.split(text):
        if wording:
            passage = say_phrases(passage, wording)
        passage = _LONG_FIGURE.sub(_in_pieces, _punctuated(passage))
        passage = _WORD.sub(_without_capitals, passage)
        # Engines take a full stop before a small letter for an abbreviation, and do not pause.
        passage = _SENTENCE_START.sub(lambda letter: letter[0].upper(), passage)
        passage = passage.translate(replacements)
        passages.append(passage if any(map(str.isalnum, passage)) else "")
    return passages


def _cleaned(text: str) -> str:
    text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    text = unicodedata.normalize("NFC", text).translate(_PLAIN_FORMS)
    text = " ".join("".join(map(_printable, text)).split())
    return " ".join(_OTHER_TAG.sub(" ", _BLOCK_TAG.sub(". ", text)).split())


def _printable(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Cf":  # soft hyphens and joiners lie within words
        return ""
    is_picture = category == "So" and character != "°"
    return " " if category.startswith("C") or is_picture else character


def _set_aside(text: str, lexicon: Mapping[str, str]) -> tuple[str, dict[int, str]]:
    """Puts a placeholder for each of the lexicon's words, so that no rule alters what is said."""
    entries = {_cleaned(written).lower(): _cleaned(said) for written, said in lexicon.items()}
    words = sorted(filter(None, entries), key=len, reverse=True)
    if not words:
        return text, {}
    places = {word: chr(_FIRST_PLACEHOLDER + index) for index, word in enumerate(words)}
    pattern = rf"(?i)(?<!\w)(?:{'|'.join(map(re.escape, words))})(?!\w)"
    text = re.sub(pattern, lambda word: places.get(word[0].lower(), word[0]), text)
    return text, {ord(place): entries[word] for word, place in places.items()}


def _punctuated(text: str) -> str:
    for pattern, replacement in _PUNCTUATION:
        text = pattern.sub(replacement, text)
    return text.strip()


def _in_pieces(figure: re.Match[str]) -> str:
    """Pico fails or hangs on a long run of digits and signs, such as a list of zones or points."""
    numbers = re.findall(r"\d+(?:\.\d+)?", figure[0])
    return ", ".join(" ".join(number) if len(number) > 12 else number for number in numbers)


def _without_capitals(match: re.Match[str]) -> str:
    """Engines spell out words in capitals, so capitals are left only where that is wanted."""
    word = match[0]
    if len(word) == 1 or not word.isupper() or word in INITIALISMS:
        return word
    if word in SHORT_TITLES:
        return word.title()
    if _ORDINAL.fullmatch(word):
        return word.lower()
    if any(map(str.isdigit, word)):  # a number plate, or a code
        return " ".join(word)
    return word.lower() if _VOWEL.search(word) else word
