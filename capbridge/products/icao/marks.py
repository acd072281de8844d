"""The marks of exercises and tests, which travel with real headings and real volcanoes."""

import re

from capbridge.cap.model import Status
from capbridge.cap.wording import declared_test
from capbridge.products.words import collapsed

_NO_ADVICE = (
    r"(?! (?:(?!VA |TSUNAMI )\w{1,12} ){0,3}(?:(?:PRE)?CAUTION\w{0,3}|CTN|CARE|VIGILANCE|DILIGENCE"
    r"|DISCRETION|JUDGE?MENT|PRUDENCE|RESTRAINT|AIRMANSHIP|AWARENESS|ATTENTION)\b)"
)
# Military exercises and flight tests are real things that ash can stop.
_NO_ACTIVITY = r"(?! (?:AREAS?|RANGES?|SITES?|ZONES?|AIRSPACE|FLIGHTS?|FLTS?|FIRINGS?)\b)"
_NOT_MILITARY = r"(?<!MIL )(?<!MILITARY )(?<!NAVAL )"
_PLAIN = _NO_ADVICE + _NO_ACTIVITY
NO_PROSE = rf"{_NOT_MILITARY}\bEXER(?:CISE)?\b{_PLAIN}"
"""The word, where it is neither advice nor a military activity."""
_REGION = r"\b(?:FIR|UIR|CTA)"
_VALIDITY = r"\bVALID:? ?\d{6}Z? ?[/-] ?\d{6}Z? "
_FOREIGN = r"(?:EJERCICIO|EXERC[IÍ]CIO|EXERCICE|ESERCITAZIONE|SIMULACRO)"
_DISREGARD = r"(?:(?:PLEASE|PLS|PSE) )?(?:DISREGARD|IGNORE)\b"
# After the last element of a coded message, where no prose or signature stands.
_CODE_END = r"(?:\b(?:NC|WKN|INTSF|STNR|EXP|FCST|OBS)|\d(?:KT|KMH|Z)|[/L]\d{3}|/\d{6})\.? "
_GAP = r"[ .,:;!*/-]{0,5}"
_NAME = re.compile(
    r"(?:\b(?:AFI|APAC|EUR|NAT|EUR/NAT|SAM|CAR|MID) )?"
    r"VOL(?:CEX|KAM|CICE\b|CAZO\b)(?:[ -]?\d{2,4}(?: ?[/-] ?\d{1,2})?)?"
)
_BROKEN_NAME = re.compile(r"\bV ?O ?L[ -]?C[ -]?E ?X(?![A-Z])")  # but not VOLC EXPLOSION
_EXERCISE = re.compile(
    "|".join(
        (
            r"STATUS ?: ?EXER",
            rf"(?:{_REGION} |{_VALIDITY}){NO_PROSE}",
            # After a full stop the word can be a verb.
            rf"{_REGION}\. (?:EXER\b{_PLAIN}|EXERCISE VA\b)",
            r"\bEXER(?:CISE)? (?:TSUNAMI|VA) (?:FCST|OBS)\b",
            rf"\b(?:VOLCANIC ASH|VOLCANO|TSUNAMI) EXERCISE{_GAP}(?:SIMULATED|NO REAL)\b",
            rf"(?:^|E\) ?|: ?)VOLCANIC ASH EXERCISE\b{_PLAIN}",
            rf"{NO_PROSE}{_GAP}{_DISREGARD}",
            rf"\b{_FOREIGN}{_GAP}{_FOREIGN}\b",
            r"\bFOR EXERCISE (?:PURPOSES? )?ONLY\b",
            r"\bEXERCISE (?:MSG|MESSAGE|ADVISORY|SIGMET|NOTAM|VAA|VONA)\b",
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
            rf"(?:{_REGION}\.? |{_VALIDITY})TEST\b{_NO_ACTIVITY}",
            rf"\bTEST (?:TSUNAMI|VA) (?:FCST|OBS)\b|{_CODE_END}TEST ?=",
            r"\bTEST (?:ADVISORY|MESSAGE|NOTAM|NOTICE|WARNING|WRNG) ONLY\b",
            rf"\bFOR TEST(?:ING)? (?:PURPOSES? )?ONLY\b|\bTEST{_GAP}{_DISREGARD}",
            rf"\bPRUEBA{_GAP}PRUEBA{_GAP}PRUEBA",
            r"\b(?:VOLCANO ?: ?|MT )TEST\b|\bTEST VOLCANO\b",
            r"(?<![\d/.-])(?:999999|9999-99)(?![\d/])",
            r"\bTEST (?:SIGMET|MSG|VAA|VONA|VA ADVISORY)\b",
            rf"\bTEST{_GAP}TEST{_GAP}TEST",
            r"\bTHIS IS (?:ONLY A|JUST A) TEST\b",
        )
    )
)
_FIELD = r"(?:\b(?:RMKS?|REMARKS|DETAILS|SOURCE|STS|SUMMARY) ?: ?|\bE\) ?)"
_HINT = re.compile(
    "|".join(
        (
            rf"(?:{_FIELD}|{_REGION}\. ){NO_PROSE}",
            rf"{_FIELD}(?:TEST|DRILL|PRUEBA|ESSAI)\b{_NO_ACTIVITY}",
            rf"\. EXER(?:CISE)?(?: ONLY)?(?:[.!]|$)|{NO_PROSE} ?=|\bTEST ?=",
            rf"{_CODE_END}(?:TEST|EXER|EXERCISE)\.?$",
            rf"(?:{_FIELD}|\. ){_FOREIGN}\b(?! MILITA)|\bSIMULACRO\b",
            r"\b(?:SIMULATED|FICTITIOUS) (?:VOLCANIC )?(?:ERUPTION|TSUNAMI)\b",
            r"\bNO REAL (?:ASH|VA|ERUPTION|TSUNAMI)\b(?! (?:HAZARD|THREAT|RISK|DANGER))",
            r"\bTEST (?:ADVISORY|NOTAM|ASHTAM|WRNG)\b",
        )
    )
)


def labels_a_test(title: str) -> bool:
    """Whether a title or a subject must stay with its product, lest a test become real."""
    return bool(declared_test(title)) or status_of(title)[0] is not Status.ACTUAL


def hint_of(text: str) -> str | None:
    """Words that suggest an exercise or a test, but are too weak to decide the status."""
    hint = _HINT.search(collapsed(text.upper()))
    return hint[0].strip(". =") if hint else None


def status_of(text: str) -> tuple[Status, str | None]:
    """The CAP status, and a note with the exercise's name or the mark. Give it the whole text."""
    words = collapsed(text.upper())
    if name := _NAME.search(words):
        return Status.EXERCISE, name[0]
    if _BROKEN_NAME.search(words):
        return Status.EXERCISE, "VOLCEX"
    for status, marks in ((Status.EXERCISE, _EXERCISE), (Status.TEST, _TEST)):
        if mark := marks.search(words):
            return status, f"Marked {mark[0]}"
    return Status.ACTUAL, None
