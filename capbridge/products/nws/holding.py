"""When a readable product must wait for an operator. No ordinary real product may."""

import re
from collections.abc import Iterator

from capbridge.cap.wording import declared_test, mentions_a_test
from capbridge.products.nws.bulletin import Bulletin, Segment
from capbridge.products.nws.vtec import ENDING, STARTING

TEST_WORDS = "its codes say that it is real, but its words declare a test"
_CLASSES = "OTEX"
_ACTIONS = STARTING | ENDING | {"CON", "EXT", "COR", "ROU"}
# A product's name holds no place name, so there the word alone is a declaration.
_NAMED_A_TEST = re.compile(r"^\W*(?:TEST|EXERCISE)\b|\b(?:TEST|EXERCISE)\W*$", re.IGNORECASE)
_SENTENCE_END = re.compile(r"[A-Za-z][.!]")


def causes_to_hold(text: str, bulletin: Bulletin, segments: list[Segment]) -> Iterator[str]:
    """`segments` are those that would give messages."""
    yield from bulletin.doubts
    classes = {vtec.product_class for segment in segments for vtec in segment.vtecs}
    if "T" in classes and len(classes) > 1:
        yield "some of its VTEC lines say test and others say real"
    if classes != {"T"} and (words := _test_words(text, bulletin)):
        yield f"{TEST_WORDS}: {words!r}"
    for segment in segments:
        for vtec in segment.vtecs:
            if vtec.product_class not in _CLASSES or vtec.action not in _ACTIONS:
                yield f"line {segment.line}: {vtec.text} has an unknown class or action"
        if not _has_an_end(segment, bulletin):
            yield f"line {segment.line}: nothing says when it ends, so its time is in doubt"
    last = bulletin.segments[-1]
    if not (last.closed or _SENTENCE_END.search(last.text)):
        yield f"line {last.line}: the segment is cut off before its text, so its status is in doubt"


def _test_words(text: str, bulletin: Bulletin) -> str | None:
    if not mentions_a_test(text):
        return None
    masthead = bulletin.masthead
    for line in (masthead.name, masthead.broadcast):
        if line and _NAMED_A_TEST.search(line):
            return line[:80]
    # Each of these can open with a label, such as TEST...
    openings = [text, bulletin.overview[:80]]
    for segment in bulletin.segments:
        openings += (*segment.headlines, segment.description[:80], segment.call_to_action[:80])
    return next(filter(None, map(declared_test, openings)), None)


def _has_an_end(segment: Segment, bulletin: Bulletin) -> bool:
    if segment.purge and segment.purge > bulletin.issued:
        return True
    return bool(segment.vtecs) and all(
        vtec.ends or vtec.action in ENDING or vtec.action == "ROU" for vtec in segment.vtecs
    )
