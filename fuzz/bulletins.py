"""Fuzzes the bulletin parsers: `python -m fuzz.bulletins [libFuzzer options] [FILE...]`.

An input is one byte, which picks the time of receipt, and then a file of products or NWS's CAP.
Conversion must not raise, every alert must be valid CAP, and a test must not become real.
"""

import ast
import hashlib
import importlib
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from inspect import isfunction, signature
from pathlib import Path
from random import Random

import atheris

with atheris.instrument_imports(include=["capbridge.products", "capbridge.textfile"]):
    from capbridge.cap.model import Alert, Status
    from capbridge.cap.validate import validate
    from capbridge.cap.xml import read_alert, write_alert
    from capbridge.errors import CapError, LimitError
    from capbridge.products.convert import Converter, follow, read_product
    from capbridge.products.framing import Product, split_products
    from capbridge.products.nws.from_cap import notices_from_cap
    from capbridge.products.past import Past
    from capbridge.products.reading import Aerodrome, Context, Outcome, ProductError, Reading
    from capbridge.textfile import looks_like_xml

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "build" / "fuzz" / "bulletins"
CORPUS = ROOT.parent / "shared" / "corpus"
CORPUS_FILES = ("nws/**/*.txt", "nws/cap/nws_*", "aviation/*/*", "plans/*/*.txt")
SAMPLES = (
    "bulletins tsunami.bulletins volcano.notices aviation.short_messages aviation.test_ash "
    "aviation.test_aerodrome"
)
MAX_LENGTH = 8_000

AERODROMES = (
    Aerodrome(icao="PADQ", zones=("AKZ171",), arrival_place="Otter Bay", evacuate=True),
    Aerodrome(icao="NFTF", coast="TONGA", arrival_place="NUKUALOFA", position=(-21.2, -175.1)),
)
CONTEXTS = [
    Context(received=received, volcanoes={"311240": ("002016",)}, aerodromes=AERODROMES)
    for received in (
        datetime(2026, 5, 21, 20, tzinfo=UTC),
        datetime(2026, 12, 31, 23, 59, 59, 999_999, tzinfo=UTC),
        datetime(2028, 2, 29, tzinfo=UTC),
        datetime(2027, 3, 1, 0, 5, tzinfo=UTC),
    )
]

# Written apart from the parsers' own patterns, and for codes that nobody could dispute.
VTEC_CLASS = re.compile(r"(?<=^/)[A-Z](?=\.[A-Z]{3}\.[A-Z]{4}\.[A-Z]{2}\.[A-Z]\.\d{4}\.)", re.M)
ICAO_MARK = re.compile(r"\bVOLCEX\d\d|\bSTATUS: (?:EXER|TEST)\b|\bEXERCISE EXERCISE EXERCISE\b")
WITH_VTEC = ("nws", "tsunami")

ODD_WORDS = (
    *("", " ", "\n", "\n\n", "\r", "\t", "\0", "\x01", "\x03", "\x85", "\u2028", "\ufffe", "\xa0"),
    *("$$", "&&", "=", "...", "-", ">", "/", "(", ")", "<", "&", ",", '"', "ZCZC\n", "\nNNNN\n"),
    # Digits that `int` refuses or [0-9] misses, and letters that change under `upper`.
    *("\xb2", "\u0663", "\uff19", "\xbd", "\u0130", "\u0131", "\u017f", "\u212a", "\xdf"),
    *("VOLCEX26/01", "STATUS: EXER", "STATUS: TEST", "EXERCISE EXERCISE EXERCISE"),
)
EDGE_NUMBERS = (0, 1, 12, 13, 24, 29, 30, 31, 32, 59, 60, 90, 91, 99, 179, 180, 181, 2400, 9999)
ENVELOPES = (
    "\x01\r\r\n123 \r\r\n{}\x03",
    "ZCZC ABC123\n{}\nNNNN\n",
    "From: a@example.org\nSubject: A bulletin\n\n{}",
    "From a@example.org Thu May 21 19:30:00 2026\nTo: b\nDate: c\nContent-Type: multipart/mixed; "
    "boundary=x\n\n--x\nContent-Transfer-Encoding: quoted-printable\n\n{}\n--x--\n",
)
TOKEN = re.compile(r"\d+|[^\W\d]+|\s+|.")

reached: Counter[str] = Counter()


def check(data: bytes) -> None:
    context, data = CONTEXTS[sum(data[:1]) % len(CONTEXTS)], data[1:]
    past: list[Past] = []

    def alerts_of(reading: Reading) -> tuple[Alert, ...]:
        """As the gateway makes them, when an operator releases whatever is held."""
        assert reading.outcome is Outcome.CONVERTED or reading.reason, "no reason is given"
        if reading.outcome is Outcome.HELD:
            reading = replace(reading, outcome=Outcome.CONVERTED)
        conversion = follow(
            reading, lambda series: [e for e in past if {*series} & {*e.series}], context
        )
        past.extend(conversion.made)
        reached[reading.kind] += bool(conversion.alerts)
        for alert in conversion.alerts:
            errors = validate(write_alert(alert)).errors
            assert not errors, f"{reading.kind} gave invalid CAP: {errors[0]}"
        return conversion.alerts

    if looks_like_xml(data) and validate(data).valid:  # the hub refuses the rest first
        with suppress(CapError, ProductError):
            original = read_alert(data)
            made = alerts_of(notices_from_cap(original, context))
            coded = [code[:3] for code in original.parameter_values("VTEC")]
            if original.status is not Status.ACTUAL or coded == ["/T."]:
                assert not _real(made), "the copy of a test is Actual"
        return
    try:
        products = split_products(data)
    except (LimitError, ProductError):
        return
    for product in products:
        reading = read_product(product, context)
        alerts = alerts_of(reading)
        if reading.outcome is Outcome.CONVERTED and _real(alerts):
            _check_marks(product, reading.kind, alerts, context)


def _real(alerts: Sequence[Alert]) -> list[Alert]:
    return [alert for alert in alerts if alert.status is Status.ACTUAL]


def _check_marks(product: Product, kind: str, alerts: Sequence[Alert], context: Context) -> None:
    """A real product has no mark of a test, and is real no longer when it is given one."""
    if kind in WITH_VTEC:
        assert "T" not in VTEC_CLASS.findall(product.text), f"{kind} of class T is Actual"
        marked = VTEC_CLASS.sub("T", product.text)
    elif kind.startswith("tsunami"):
        return
    else:  # a briefing can hold an exercise beside a real message
        texts = (info.description or "" for alert in _real(alerts) for info in alert.infos)
        assert not any(map(ICAO_MARK.search, texts)), f"{kind} with a mark is Actual"
        marked = f"VOLCEX26/01\n{product.text}"
    if marked != product.text:
        for conversion in Converter(context).convert(marked.encode()):
            if conversion.kind == kind:  # a spliced text can be of two kinds, by where it starts
                assert not _real(conversion.alerts), f"{kind} is still Actual when marked"


@cache
def samples() -> list[str]:
    """The tests' products, some also as CAP, and the corpus if it is there."""
    texts = []
    for name in SAMPLES.split():
        module = importlib.import_module(f"tests.products.{name}")
        for value in vars(module).values():
            if isfunction(value) and value.__module__ == module.__name__:
                needs = (p.default is p.empty for p in signature(value).parameters.values())
                if not any(needs) and not value.__name__.startswith("test"):
                    texts.append(value())
            else:
                texts.append(value)
    tsunami = sys.modules["tests.products.tsunami.bulletins"]
    codes = (["O.NEW.W"], ["O.CAN.W", "O.NEW.Y"], ["O.CON.Y"], ["T.NEW.A"])
    series = [tsunami.coded(tsunami.segment(*each), minute=n) for n, each in enumerate(codes)]
    texts += [*series, "".join(series)]
    texts = [text for text in texts if isinstance(text, str) and text.count(" ") > 5]
    for text in texts[:]:
        for each in Converter(CONTEXTS[0]).convert(text.encode()):
            texts += (write_alert(alert).decode() for alert in each.alerts if each.kind == "nws")
    paths = (path for pattern in CORPUS_FILES for path in sorted(CORPUS.glob(pattern)))
    texts += (path.read_text(errors="replace") for path in paths)
    return [text for text in texts if len(text.encode()) < MAX_LENGTH]


@cache
def keywords() -> list[str]:
    """What the parsers look for. libFuzzer cannot learn it, since it sees into no pattern."""
    paths = (ROOT / "capbridge" / "products").rglob("*.py")
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_bytes())))
    texts = (str(node.value) for node in nodes if isinstance(node, ast.Constant))
    return sorted({word for text in texts for word in re.findall(r"[A-Z][A-Z ]{1,30}", text)})


def _number(old: str, random: Random) -> str:
    edge = str(random.choice(EDGE_NUMBERS))
    at = random.randrange(len(old))
    within = (old[:at] + edge.zfill(2) + old[at + max(2, len(edge)) :])[: len(old)]
    whole = (edge.zfill(len(old)), "0" * len(old), "9" * len(old), "9" * 400, "1" * 4400, edge)
    return random.choice((within, within, within, *whole))


def _token(text: str, other: str, random: Random) -> str:
    tokens = TOKEN.findall(text) or [""]
    numbers = [at for at, token in enumerate(tokens) if token.isdigit()]
    at = random.randrange(len(tokens))
    if numbers and random.random() < 0.5:
        at = random.choice(numbers)
        if random.random() < 0.9:
            return "".join([*tokens[:at], _number(tokens[at], random), *tokens[at + 1 :]])
    theirs = TOKEN.findall(other)
    start = random.randrange(len(theirs))
    phrase = "".join(theirs[start : start + random.randint(1, 12)])
    new = random.choice((random.choice(ODD_WORDS), random.choice(keywords()), phrase, ""))
    tokens[at : at + random.choice((0, 1, 1, 3, 9))] = [random.choice((new, f" {new} "))]
    return "".join(tokens)


def _line(text: str, other: str, random: Random) -> str:
    lines = text.splitlines(keepends=True) or [""]
    source = random.choice((lines, other.splitlines(keepends=True)))
    at, start = random.randrange(len(lines)), random.randrange(len(source))
    new = source[start : start + random.choice((0, 1, 1, 2, 5))] * random.choice((1, 1, 1, 40))
    lines[at : at + random.choice((0, 1, 1, 4))] = new
    return "".join(lines)


def _whole(text: str, other: str, random: Random) -> str:
    cut = random.randint(0, len(text))
    sequel = _token(text, other, random).replace(".NEW.", random.choice((".CAN.", ".CON.")))
    relaid = (text.lower(), text.replace("\n", " "), text.replace("\n", "\n\n"))
    joined = (text + other, text + sequel, f"{text}\x03{sequel}")
    wrapped = random.choice(ENVELOPES).format(text)
    return random.choice((text[:cut], text[cut:], other, wrapped, *joined, random.choice(relaid)))


def mutations(text: str, random: Random) -> Iterator[str]:
    changes: list[Callable[[str, str, Random], str]] = [_token, _line, _whole]
    for change in random.choices(changes, (7, 2, 1), k=random.choice((1, 1, 2, 4))):
        yield (text := change(text, random.choice(samples()), random))


def mutate(data: bytes, max_size: int, seed: int) -> bytes:
    random = Random(seed)
    if random.random() < 0.1:
        return bytes(atheris.Mutate(data, max_size))
    *_, text = mutations(data[1:].decode(errors="replace"), random)
    return (random.choice((data[:1], random.randbytes(1))) + text.encode())[:max_size]


def main() -> None:
    """The user's options come last, and so prevail. Given files, libFuzzer only replays them."""
    options = [f"-max_len={MAX_LENGTH}", "-len_control=0", f"-artifact_prefix={WORK}/"]
    options += ["-timeout=20", "-max_total_time=300", "-print_final_stats=1", *sys.argv[1:]]
    (corpus := WORK / "corpus").mkdir(parents=True, exist_ok=True)
    if all(each.startswith("-") for each in sys.argv[1:]):
        for seed in (b"\0" + text.encode() for text in samples()):
            (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
        options.append(str(corpus))
    atheris.Setup([sys.argv[0], *options], check, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
