import base64
import quopri
import random

import pytest

from capbridge.errors import LimitError
from capbridge.products.framing import MAX_BYTES, MAX_PRODUCTS, Product, split_products
from capbridge.products.reading import ProductError
from tests.products.bulletins import TORNADO, WINTER
from tests.support import corpus, corpus_files

MAIL = "From: list@example.org\nTo: ops@example.org\nSubject: Warning\n WFUS53 KDMX 211930\n"


def encoded_mail(encoding, body):
    return f"{MAIL}Content-Transfer-Encoding: {encoding}\n\n".encode() + body


def framed(text):
    return f"\x01\n042 \n{text}\n\x03".replace("\n", "\r\r\n").encode()


def texts(data):
    return [each.text for each in split_products(data.encode() if isinstance(data, str) else data)]


SAVED = {
    "CRLF": TORNADO.replace("\n", "\r\n"),
    "bare CR": TORNADO.replace("\n", "\r"),
    "LF CR": TORNADO.replace("\n", "\n\r"),
    "doubled": f"\n\n042\n{TORNADO}".replace("\n", "\n\n"),
    "CR CR LF read as CRs": TORNADO.replace("\n", "\r\r\r"),
    "trailing blanks": TORNADO.replace("\n", " \t\n"),
    "no last line end": TORNADO.rstrip(),
    "NULs": f"\0\0{TORNADO}\0\0\0",
    "end-of-file mark": f"{TORNADO}\x1a",
    "byte-order mark": TORNADO.encode("utf-8-sig"),
    "UTF-16": TORNADO.encode("utf-16"),
    "Windows-1252": TORNADO.encode("cp1252"),
    "decomposed accents": TORNADO.replace("ñ", "n\u0303"),
    "terminal colours": TORNADO.replace("basement", "\x1b[1;31mbasement\x1b[0m"),
    "satellite": framed(TORNADO),
    "telex": f" ZCZC\n{TORNADO}\nNNNN\n",
    "title": f"Warnings of 21 May 2026\n{TORNADO}",
    "title and number": f"Saved from the web\n\n000\n{TORNADO}",
    "e-mail": f"{MAIL}\n{TORNADO}",
    "quoted-printable": encoded_mail("quoted-printable", quopri.encodestring(TORNADO.encode())),
    "base64": encoded_mail("base64", base64.encodebytes(TORNADO.replace("\n", "\r\n").encode())),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_product_is_the_same_however_it_was_saved(form):
    assert texts(SAVED[form]) == [TORNADO]


@pytest.mark.parametrize(
    "data",
    [
        framed(TORNADO) + framed(WINTER),
        f"001\n{TORNADO}002 \n{WINTER}",
        TORNADO + WINTER,
        TORNADO.rstrip() + WINTER,
        f"ZCZC\n{TORNADO}NNNN\n\nZCZC ABC123\n{WINTER}NNNN",
        "".join(f"From a Thu May 21 19:30:00 2026\n{MAIL}\n{p}\n" for p in (TORNADO, WINTER)),
    ],
    ids=["stream", "archive", "back to back", "no line end", "telex", "mailbox"],
)
def test_products_are_parted_and_know_their_lines(data):
    data = data.encode() if isinstance(data, str) else data
    products = split_products(data)
    assert [each.text for each in products] == [TORNADO, WINTER]
    lines = data.decode().split("\n")
    assert all(each.text[:18] in lines[each.line - 1] for each in products)


@pytest.mark.parametrize(
    "text",
    [
        "(1) A NOTICE\n(2) Issued: (20260521/1930Z)\n",
        "ZCZC-WXR-TOR-019153+0045-1411930-KDMX/NWS-\n",
        "FVXX20 KNES 211930\nVA ADVISORY\nRMK: PLEASE SEE\nFVAK21 PAWU 211900\nFOR THE ASH.\n",
        f"XOUS53 KWBC 211930\nCAPDMX\n<alert >\n<note>\n{TORNADO}NNNN\n</note></alert>\n",
        f"{'A printed paragraph. ' * 9}End.\n\nAnother.\n",
    ],
    ids=["unknown", "SAME header", "quoted heading", "CAP that quotes a product", "printed"],
)
def test_text_stays_whole(text):
    assert split_products(text.encode()) == [Product(text, 1)]


def test_a_short_report_is_not_taken_for_a_title():
    report = "PANC AD WRNG 1 VALID 211930/212330 TSUNAMI FCST=\n"
    assert texts(report + TORNADO) == [report, TORNADO]


@pytest.mark.parametrize("above", ["THIS IS A TEST\n\n", "From: a\nSubject: THIS IS A TEST\n\n"])
def test_a_title_that_declares_a_test_stays(above):
    assert texts(above + TORNADO) == [f"THIS IS A TEST\n{TORNADO}"]


@pytest.mark.parametrize("data", [b"", b" \r\n", b"\x01\r\r\n001\r\r\n\x03", b"\0" * 99])
def test_empty_input(data):
    with pytest.raises(ProductError, match="empty"):
        split_products(data)


def test_binary_input():
    with pytest.raises(ProductError, match="binary"):
        split_products(random.Random(1).randbytes(2000))


def test_limits():
    assert len(split_products(b"A\x03" * MAX_PRODUCTS)) == MAX_PRODUCTS
    for data in (b"A\x03" * (MAX_PRODUCTS + 1), b"A" * (MAX_BYTES + 1), b"\x01" * 100_000):
        with pytest.raises(LimitError):
            split_products(data)


def test_a_real_stream():
    data = corpus("nws/streams/noaaport_20210606_15.bin").read_bytes()
    assert len(split_products(data)) == data.count(b"\x01")


@pytest.mark.parametrize("path", corpus_files("aviation/vaa/*.txt", "nws/cap/*.bin")[::10])
def test_real_products_of_other_kinds_stay_whole(path):
    assert len(split_products(path.read_bytes())) == 1
