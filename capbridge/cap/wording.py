"""Words by which a message declares itself a test, whatever its codes say.

Only declarations count. The word alone does not: Test Valley, "exercise caution", "a test of the
sirens is cancelled" and "this is not a drill" all occur in real warnings.
"""

import re

_KIND = r"(?:test|drill|exercise)"
_THIS = r"\bthis (?:(?:message|alert|warning|product|bulletin|broadcast) )?is"
# Words that can describe a test. With a preposition, "test" is the name of something else.
_DESCRIBING = (
    r"(?:(?!(?:not|no|at|by|for|from|in|near|of|on|over|than|to|with|real|true)\b)[a-z-]+ )"
)
# So it is when a noun follows, as in Test Range or drill site.
_NO_NOUN = r"(?! (?:area|range|site|track|well|rig|pad|valley|river|creek|road|center|facility)\b)"
# The opening test of one letter spares most places in a text the trial of every form.
_DECLARATIONS = re.compile(
    r"\b(?=[tfdem])(?:"
    + "|".join(
        (
            rf"{_THIS} (?:only |just )?(?:an?|the) {_DESCRIBING}{{0,4}}{_KIND}\b{_NO_NOUN}",
            rf"{_THIS} {_DESCRIBING}{{0,2}}for (?:{_KIND}|testing) purposes\b",
            rf"(?<!\bnot )\bfor (?:{_KIND}|testing) purposes only\b",
            r"(?<!\ba )(?<!\ban )\b(?:test|exercise) (?:message|only)\b",
            rf"(?<!\bnot a )(?<!\bnot an )\b({_KIND})[ .,!-]{{1,5}}\1\b",
            r"\best[oa] es (?:s[oó]lo |solamente )?(?:una prueba|un simulacro|un ejercicio)\b",
            r"\bmensaje de prueba\b",
        )
    )
    + ")",
    re.IGNORECASE,
)
# A line that is the word, or opens with it: TEST...Flood, EXERCISE: Flood, TEST Flood Watch.
_LABEL = re.compile(
    rf"^[ .*]{{0,8}}({_KIND})(?: {{0,3}}(?:\.\.\.|:|\*)| - |[ .!]{{0,8}}$"
    rf"|(?<=test){_NO_NOUN} {_DESCRIBING}{{1,3}}(?:warning|watch|advisory|emergency)\b)",
    re.IGNORECASE,
)
_TEST = re.compile(r"test(?<![a-z]test)")
_OTHER_WORDS = ("drill", "exercise", "prueba", "simulacro", "ejercicio")
_SPACE = re.compile(r"\s")
_SLICE = 1 << 16


def single_spaced(text: str) -> str:
    """One space between words and none around them. A list of all words could take gigabytes."""
    slices, start = [], 0
    while start < len(text):
        space = _SPACE.search(text, start + _SLICE)
        end = space.end() if space else len(text)
        slices.append(" ".join(text[start:end].split()))
        start = end
    return " ".join(filter(None, slices))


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
    declaration = _DECLARATIONS.search(single_spaced(text.replace("_", " ")))
    return declaration[0] if declaration else None
