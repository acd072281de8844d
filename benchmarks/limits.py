"""Input past a stated limit is refused within a second; within the limits, time is linear.

Each case runs in a process of its own, which may take 512 MiB beyond its input. Times are CPU
seconds. Arguments choose the cases whose names hold them. Linux only.
"""

import io
import multiprocessing
import re
import resource
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from benchmarks import limits_inputs as make
from benchmarks.limits_inputs import NEARLY_ALL, cap, numbered, repeated
from capbridge.audio.sound import read_sound
from capbridge.audio.speech import Voice
from capbridge.audio.streams import open_pcm
from capbridge.cap.document import MAX_BYTES, parse_document
from capbridge.cap.signature.keys import load_certificates
from capbridge.cap.signature.lift import lift_alerts
from capbridge.cap.signature.sign import sign
from capbridge.cap.signature.verify import verify
from capbridge.cap.validate import PROFILES, validate, validate_each
from capbridge.cap.wording import declared_test
from capbridge.cap.xml import read_alert
from capbridge.eas.header import SameHeader
from capbridge.eas.to_eas import to_eas
from capbridge.errors import CapbridgeError
from capbridge.products.framing import split_products
from capbridge.soap.envelope import read_envelope
from capbridge.soap.requests import operation_of, read_query
from capbridge.soap.security import authenticate
from fuzz.samples import ALERT, NOW

MEMORY = 512 << 20
REFUSAL_SECONDS = 1
MOST_SECONDS = 15
# Four times the input takes 4 times as long if time is linear, and 16 if it is quadratic.
MOST_GROWTH = 8
TOO_SHORT_TO_COMPARE = 0.05

Reader = Callable[[bytes], object]
Maker = Callable[[], bytes]


def _cap(data: bytes) -> object:
    to_eas(data, non_ipaws=True)
    return validate(data, PROFILES).errors


def _verify(data: bytes) -> object:
    return verify(data, at=NOW).reason


def _soap(data: bytes) -> object:
    envelope = read_envelope(data)
    authenticate(envelope, NOW, allow_sha1=False)
    return read_query(operation_of(envelope.body)[1])


def _header(data: bytes) -> object:
    return SameHeader.parse(data.decode())


def _sound(data: bytes) -> object:
    return f"{read_sound(data, max_seconds=120).seconds:g} s were read"


def _stream(data: bytes) -> object:
    return sum(map(len, open_pcm(io.BytesIO(data))))


def _speech(data: bytes) -> object:
    return Voice().speak(data.decode(), "en-US")


def _publish(data: bytes) -> object:
    """What the parsers do for a posted alert."""
    document = parse_document(data)
    to_eas(document, non_ipaws=True)
    if not validate_each(document, PROFILES)["cap"].valid:
        return "invalid"
    alert = read_alert(document)
    for info in alert.infos:
        declared_test(info.description or "")
    return f"{len(sign(alert, make.signer(), now=NOW)):,} bytes signed"


_TYPED = f'<code {make.XSI} {make.XS} xsi:type="xs:string"/>'
_TAIL = b"+0100-0631830-CAPBRIDG-"
_BLOATED = ALERT.replace("</description>", "word " * 3_000_000 + "</description>")

# The reader, words that its refusal must hold, and the input: just past the limit, or as far past
# as the limit on size lets it be.
PAST: dict[str, tuple[Reader, str, Maker]] = {
    "CAP size": (_cap, "16,777,216", lambda: cap("</note>", "a" * MAX_BYTES)),
    "CAP elements": (_cap, "50,000", lambda: cap("<note>", "<code/>" * 50_000)),
    "CAP elements, far": (_cap, "50,000", lambda: cap("<note>", "<a/>" * (NEARLY_ALL // 4))),
    "CAP elements in UTF-16": (
        _cap,
        "50,000",
        lambda: ("<a>" + "<a/>" * 2_000_000).encode("utf-16"),
    ),
    "CAP comments first": (_cap, "50,000", lambda: cap("<alert", "<!---->" * (NEARLY_ALL // 7))),
    "CAP attributes": (_cap, "10,000", lambda: cap("><language>", numbered(' a{}=""', 1_300_000))),
    "CAP depth": (_cap, "limit of 32", lambda: cap("<note>", "<a>" * 32 + "</a>" * 32)),
    "CAP depth, far": (
        _cap,
        "limit of 32",
        lambda: cap("<note>", "<a>" * 49_000 + "</a>" * 49_000),
    ),
    "CAP namespace's length": (
        _cap,
        "limit of 1,000",
        lambda: cap("><language>", f' xmlns:a="u:{"a" * 9_000_000}">{"<a:b/>" * 49_000}<a/'),
    ),
    "CAP entities": (_cap, "DTD", lambda: cap("<alert", '<!DOCTYPE a [<!ENTITY a "&a;&a;">]>')),
    "CAP references": (_cap, "10,000", lambda: make.references(10_001)),
    "CAP references, far": (_cap, "10,000", lambda: make.references(440_000)),
    "CAP xsi:type": (_cap, "1,000", lambda: cap("<note>", _TYPED * 3_000)),
    "CAP in a signature": (
        _cap,
        "1,000",
        lambda: make.signed(
            "</KeyInfo>",
            '<o xmlns:c="urn:oasis:names:tc:emergency:cap:1.2">' + "<c:alert/>" * 49_000 + "</o>",
        ),
    ),
    "CAP years": (_cap, "9998", lambda: ALERT.replace("2026", "9999").encode()),
    "CAP years, in 15 MB": (_cap, "9998", lambda: _BLOATED.replace("2026", "9999").encode()),
    "CAP digits": (_cap, "40 digits", lambda: make.resource(f"<size>{'9' * NEARLY_ALL}</size>")),
    "signatures": (_verify, "limit of 4", lambda: repeated(make.signed(), "Signature", 1_000)),
    "signature's certificates": (
        _verify,
        "limit, 8",
        lambda: repeated(make.signed(), "X509Certificate", 10_000),
    ),
    "signed namespaces": (
        _verify,
        "limit of 48",
        lambda: make.signed("><language>", numbered(' xmlns:a{0}="u:{0}"', 9_900)),
    ),
    "signed namespace's length": (
        _verify,
        "limit of 256",
        lambda: make.signed("><language>", f' xmlns:a="u:{"a" * 900}"'),
    ),
    "wrapper size": (lift_alerts, "67,108,864", lambda: b" " * (4 * MAX_BYTES + 1)),
    "wrapper's alerts": (lift_alerts, "2,000", lambda: b"<a>" + b"<alert/>" * 49_000 + b"</a>"),
    "wrapper's elements": (lift_alerts, "50,000", lambda: b"<a/>" * MAX_BYTES),
    "certificate file": (load_certificates, "2,097,152", lambda: b"-----BEGIN " * 1_000_000),
    "SOAP elements": (_soap, "50,000", lambda: make.request("<note>", "<a/>" * (NEARLY_ALL // 4))),
    "SOAP references": (
        _soap,
        "limit of 8",
        lambda: repeated(make.request("<note>", ""), "ds:Reference", 3_000),
    ),
    "SOAP prefixes": (_soap, "limit of 48", lambda: make.prefix_list(1_000_000)),
    "SOAP parameters": (_soap, "at most 20", lambda: make.query(49_000)),
    "header's locations": (_header, "1 to 31", lambda: b"ZCZC-CIV-EVI" + b"-002122" * 32 + _TAIL),
    "header's locations, far": (
        _header,
        "1 to 31",
        lambda: b"ZCZC-CIV-EVI" + b"-00" * 5_000_000 + _TAIL,
    ),
    "recording's rate": (_sound, "192 kHz", lambda: make.wav(192_001, 1, 80)),
    "recording's length": (_sound, "^120 s", lambda: make.wav(4_000, 1, 4_000)),
    "stream's rate": (_stream, "768 kHz", lambda: make.wav(768_001, 1, 20)),
    "stream's channels": (_stream, "65 channels", lambda: make.wav(8_000, 65, 30)),
    "stream of no format": (_stream, "not WAV", lambda: b"\xff" * MAX_BYTES),
    "speech's characters": (_speech, "10000", lambda: b"word " * 3_000_000),
    "bulletins' size": (split_products, "limit", lambda: b"A\n" * (MAX_BYTES // 2 + 1)),
    "bulletins' count": (split_products, "10,000", lambda: b"\1A\n\3" * (MAX_BYTES // 4)),
}


def _measure(reader: Reader, maker: Maker, pipe: Connection) -> None:
    data = maker()
    held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (held + MEMORY, held + MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
    start = time.process_time()
    try:
        outcome = reader(data)
    except CapbridgeError as error:
        outcome = error
    pipe.send((time.process_time() - start, str(outcome)))


def measure(reader: Reader, maker: Maker) -> tuple[float, str]:
    """The seconds and the outcome. A process that dies has taken for ever."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(
        target=_measure, args=(reader, maker, theirs)
    )
    process.start()
    theirs.close()
    result: Any = (float("inf"), "out of time or memory")
    with suppress(EOFError):
        result = ours.recv()
    process.join()
    return result[0], result[1]


def _refused(name: str) -> bool:
    reader, words, maker = PAST[name]
    seconds, outcome = measure(reader, maker)
    named = bool(re.search(words, outcome))
    met = named and seconds <= REFUSAL_SECONDS
    remark = "" if met else " MISSED" if named else f" MISSED: {outcome[:200]}"
    print(f"limits, past {name}: {seconds:.2f} s{remark}", flush=True)
    return met


def _linear(name: str, reader: Reader, most: int, maker: Callable[[int], bytes]) -> bool:
    quarter, _ = measure(reader, lambda: maker(most // 4))
    whole, outcome = measure(reader, lambda: maker(most))
    growth = whole / max(quarter, TOO_SHORT_TO_COMPARE)
    met = growth <= MOST_GROWTH and "limit" not in outcome
    print(
        f"limits, within: {name}, {most:,}: {whole:.2f} s, a quarter of it {quarter:.2f} s "
        f"({outcome[:60]}){'' if met else ' MISSED'}",
        flush=True,
    )
    return met


def main() -> int:
    def chosen(name: str) -> bool:
        return not sys.argv[1:] or any(word in name for word in sys.argv[1:])

    _publish(ALERT.encode())  # tables and keys are loaded once, for every case
    results = [_refused(name) for name in PAST if chosen(name)]
    for reader, cases in ((_publish, make.LARGE_ALERTS), (_soap, make.LARGE_REQUESTS)):
        results += [_linear(name, reader, *cases[name]) for name in cases if chosen(name)]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
