"""The SAME header: parsing, writing, and the way to CAP and back.

python -m fuzz.header [libFuzzer options]
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from random import Random

from capbridge.cap.validate import validate
from capbridge.cap.xml import read_alert, write_alert
from capbridge.eas.codes import EVENTS, ORIGINATORS, PSEUDO_EVENTS
from capbridge.eas.from_eas import from_eas
from capbridge.eas.header import SameHeader, valid_period
from capbridge.eas.text import MAX_TEXT
from capbridge.eas.to_eas import to_eas
from capbridge.errors import HeaderError
from fuzz.harness import corpus_files, run

# Around a new year, and the longest gap between leap years.
_CLOCKS = (datetime(2026, 1, 1, tzinfo=UTC), datetime(2100, 7, 2, 12, tzinfo=UTC))
# Written apart from the parser, which must take nothing else.
_FORM = re.compile(r"ZCZC-[A-Z]{3}-[A-Z]{3}(-\d{6}){1,31}\+\d{4}-\d{7}-[ -*,.-~]{8}-", re.ASCII)


def check(data: bytes) -> None:
    text = data.decode(errors="surrogateescape")
    try:
        header = SameHeader.parse(text)
    except HeaderError as error:
        assert str(error).isprintable() and len(str(error)) < 500
        return
    assert _FORM.fullmatch(str(header)) and header.key in text
    assert SameHeader.parse(str(header)) == header and header.is_copy_of(header)
    now = _CLOCKS[len(data) % 2]
    issued = header.issued(now).timetuple()
    assert (issued.tm_yday, issued.tm_hour, issued.tm_min) == (
        header.day, header.hour, header.minute
    )  # fmt: skip
    header.time_fault(now)
    if header.duration:
        _check_as_cap(header, now)


def _check_as_cap(header: SameHeader, now: datetime) -> None:
    alert = from_eas(header, now=now)
    xml = write_alert(alert)
    assert read_alert(xml) == alert
    assert validate(xml, ["ipaws"]).valid
    back = to_eas(xml, station=header.station)
    if header.event not in PSEUDO_EVENTS:
        assert back.header == replace(header, duration=valid_period(header.duration))
        assert timedelta(0) <= back.header.duration - header.duration < timedelta(minutes=30)
        assert back.text and len(back.text) <= MAX_TEXT


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Half of the changes keep the form: a digit for a digit, a letter for a letter."""
    import atheris

    random = Random(seed)
    if not data or random.random() < 0.5:
        return bytes(atheris.Mutate(data, most))
    at = random.randrange(len(data))
    alike = b"0123456789" if data[at : at + 1].isdigit() else bytes(range(ord("A"), ord("Z") + 1))
    return data[:at] + bytes([random.choice(alike)]) + data[at + 1 :]


def seeds() -> Iterator[bytes]:
    for originator in ORIGINATORS:
        yield f"ZCZC-{originator}-NPT-000000+9930-3662359-A-\r\n".encode()
    for event in (*EVENTS, *PSEUDO_EVENTS):
        yield f"ZCZC-CIV-{event}-002122-102020-077275+0100-0631830-KXYZ/FM -".encode()
    yield b"\xef\xbb\xbfZCZC-WXR-TOR" + b"-902105" * 31 + b"+0020-0010000-KEAX/NWS-\0"
    for path in corpus_files("audio/expected.tsv", "cap/ecig/expected.tsv"):
        yield from re.findall(rb"ZCZC[^\t\n]*", path.read_bytes())


if __name__ == "__main__":
    run("header", check, seeds(), 400, mutate)
