"""The marks of exercises and tests, which travel with real headings and real volcanoes."""

import re

from capbridge.cap.model import Status

_NO_ADVICE = r"(?! (?:\w{1,12} )?(?:CAUTION|CTN|CARE|VIGILANCE)\b)"
_REGION = r"\b(?:FIR|UIR|CTA)\.? "
_GAP = r"[ .,:;!*/-]{0,5}"
_NAME = re.compile(
    r"(?:\b(?:AFI|APAC|EUR|NAT|EUR/NAT|SAM|CAR|MID) )?"
    r"VOL(?:CEX|KAM)(?:[ -]?\d{2,4}(?: ?[/-] ?\d{1,2})?)?"
)
_BROKEN_NAME = re.compile(r"\bV ?O ?L[ -]?C[ -]?E ?X(?![A-Z])")  # but not VOLC EXPLOSION
_EXERCISE = re.compile(
    "|".join(
        (
            r"STATUS ?: ?EXER",
            rf"{_REGION}EXER(?:CISE)?\b{_NO_ADVICE}",
            rf"\bVA EXERCISE\b{_NO_ADVICE}",
            r"EXERCISE[ ,:;!*/-]{0,5}EXERCISE",
            # One sentence can end with the word, and the next advise caution.
            rf"EXERCISE{_GAP}EXERCISE{_NO_ADVICE}",
            rf"\bEXER{_GAP}EXER\b",
            r"\bTHIS IS (?:ONLY )?AN EXERCISE\b",
        )
    )
)
_TEST = re.compile(
    "|".join(
        (
            r"STATUS ?: ?TEST",
            rf"{_REGION}TEST\b(?! (?:AREA|RANGE|SITE)\b)",
            r"\b(?:VOLCANO ?: ?|MT )TEST\b|\bTEST VOLCANO\b",
            r"(?<![\d/.-])(?:999999|9999-99)(?![\d/])",
            r"\bTEST (?:SIGMET|MSG|VAA|VONA|VA ADVISORY)\b",
            rf"\bTEST{_GAP}TEST{_GAP}TEST",
            r"\bTHIS IS (?:ONLY A|JUST A) TEST\b",
        )
    )
)


def status_of(text: str) -> tuple[Status, str | None]:
    """The CAP status, and a note with the exercise's name or the mark. Give it the whole text."""
    words = " ".join(text.upper().split())
    if name := _NAME.search(words):
        return Status.EXERCISE, name[0]
    if _BROKEN_NAME.search(words):
        return Status.EXERCISE, "VOLCEX"
    for status, marks in ((Status.EXERCISE, _EXERCISE), (Status.TEST, _TEST)):
        if mark := marks.search(words):
            return status, f"Marked {mark[0]}"
    return Status.ACTUAL, None
