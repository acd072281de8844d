"""What must hold for every volcano and aviation product, whatever its kind."""

import re
import textwrap
from functools import cache

from lxml import etree

from capbridge.cap.model import Status
from capbridge.cap.xml import write_alert
from capbridge.products.convert import Converter
from capbridge.products.reading import Context, Outcome
from tests.products.bulletins import errors_of
from tests.support import SHARED

MARKS = ("EXERCISE EXERCISE EXERCISE", "VOLCEX26/01", "STATUS: EXER", "TEST TEST TEST")
_FRAME = re.compile(r"\A\s*\x01?\s*\d{3} *\r*\n|^NNNN\s*\Z|[\x01\x03]", re.MULTILINE)


@cache
def _official_schema():
    path = SHARED / "corpus/cap/xsd/CAP-v1.2.xsd"
    return etree.XMLSchema(file=str(path)) if path.exists() else None


def check_valid(alert):
    assert not errors_of(alert), errors_of(alert)
    if schema := _official_schema():
        schema.assertValid(etree.fromstring(write_alert(alert)))


def converted(texts, received, **settings):
    """The results of one text, or of several as one history. Every alert must be valid."""
    converter = Converter(Context(received=received, **settings))
    texts = [texts] if isinstance(texts, str) else texts
    results = [result for text in texts for result in converter.convert(text.encode())]
    for result in results:
        for alert in result.alerts:
            check_valid(alert)
    return results


def layouts(text):
    """The same words, laid out in other ways. A circuit's framing is not among the words."""
    text = _FRAME.sub("", text).replace("\r", "")
    yield from (text.replace("\n", end) for end in ("\r\n", "\r\r\n", "\r", "\n\n", "  \n  "))
    yield from (text.replace(" ", gap) for gap in ("  ", "\t"))
    for width in (24, 40, 69, 100_000):
        words = " ".join(text.split())
        yield textwrap.fill(words, width, break_long_words=False, break_on_hyphens=False)


def check_properties(text, received, *, before=(), step=1, **settings):
    """`before` is the history that a cancellation needs. `step` thins the cuts and the marks.

    `settings` go to the Context.
    """

    def results(variant):
        return converted([*before, variant], received, **settings)[len(before) :]

    def alerts(variant):
        return [alert for result in results(variant) for alert in result.alerts]

    expected = alerts(text)
    for layout in layouts(text):
        assert alerts(layout) == expected, layout
    for end in range(0, len(text), step):
        for result in results(text[:end]):
            assert result.outcome is Outcome.CONVERTED or (result.reason and not result.alerts)
    body = _FRAME.sub("", text).strip()
    gaps = [0, *(gap.start() for gap in re.finditer(r"\s+", body)), len(body)]
    for count, at in enumerate([*gaps[::step], gaps[-1]]):
        marked = f"{body[:at]} {MARKS[count % len(MARKS)]} {body[at:]}"
        assert all(alert.status is not Status.ACTUAL for alert in alerts(marked)), marked
