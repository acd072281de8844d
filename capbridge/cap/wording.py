"""Words by which a message declares itself a test, whatever its codes say.

Only declarations count. The word alone does not: Test Valley, "exercise caution", "a test of the
sirens is cancelled" and "this is not a drill" all occur in real warnings.
"""

import re

_KIND = r"(?:test|drill|exercise)"
_ADJECTIVE = r"(?:communications?|monthly|weekly|annual|scheduled|routine|system|tsunami|tornado)"
_DECLARATIONS = re.compile(
    "|".join(
        (
            rf"\bthis (?:message )?is (?:only |just )?an? (?:{_ADJECTIVE} ){{0,3}}{_KIND}\b",
            rf"(?<!\bnot )\bfor (?:{_KIND}|testing) purposes\b",
            r"(?<!\bnot a )(?<!\bnot an )\b(?:test|exercise) (?:message|only)\b",
            rf"(?<!\bnot a )(?<!\bnot an )\b({_KIND})[ .,!-]{{1,5}}\1\b",
            r"\best[oa] es (?:s[oó]lo |solamente )?(?:una prueba|un simulacro|un ejercicio)\b",
            r"\bmensaje de prueba\b",
        )
    ),
    re.IGNORECASE,
)
# A line that is the word, or opens with it as a label: TEST...Tornado Warning, EXERCISE: Flood.
_LABEL = re.compile(
    rf"^[ .*]{{0,8}}({_KIND})(?: {{0,3}}(?:\.\.\.|:|\*)| - |[ .!]{{0,8}}$)", re.IGNORECASE
)
_TEST = re.compile(r"test(?<![a-z]test)")
_OTHER_WORDS = ("drill", "exercise", "prueba", "simulacro", "ejercicio")


def mentions_a_test(text: str) -> bool:
    """False for nearly every real message, and far quicker than looking for a declaration."""
    lowered = text.lower()
    return bool(_TEST.search(lowered)) or any(word in lowered for word in _OTHER_WORDS)


def declared_test(text: str) -> str | None:
    """The words that declare a test, if there are any."""
    if not mentions_a_test(text):
        return None
    # Only the first line can be a label: wrapping puts any word at the start of a later one.
    if label := _LABEL.match(text.lstrip().partition("\n")[0].rstrip()):
        return label[1]
    declaration = _DECLARATIONS.search(" ".join(text.replace("_", " ").split()))
    return declaration[0] if declaration else None
