"""Bytes to a document: encodings, prefixes, refusals and limits."""

import codecs
import re

import pytest

from capbridge.cap import document as limits
from capbridge.cap.document import alert_element, parse_document
from capbridge.cap.validate import validate
from capbridge.cap.xml import read_alert
from capbridge.errors import CapError, LimitError
from tests import samples

TEXT = "Évacuez à présent.\nAño nuevo."
CLEAN = samples.cap(description=TEXT, expires=None)
BODY = CLEAN.decode().partition("\n")[2]


def saved(declared, codec=None, mark=b""):
    return mark + f'<?xml version="1.0" encoding="{declared}"?>\n{BODY}'.encode(codec or declared)


SAVED = {
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN,
    "two marks": codecs.BOM_UTF8 * 2 + CLEAN,
    "utf-16": saved("UTF-16"),
    "utf-16 big-endian": saved("UTF-16", "utf-16-be", codecs.BOM_UTF16_BE),
    "utf-16 with no mark": saved("UTF-16LE"),
    "utf-32": saved("UTF-32"),
    "latin-1": saved("ISO-8859-1"),
    "windows": saved("windows-1252"),
    "ebcdic": saved("IBM037"),
    "gb18030": saved("GB18030"),
    "crlf": CLEAN.replace(b"\n", b"\r\n"),
    "bare cr": CLEAN.replace(b"\n", b"\r"),
    "no declaration": b"\n" + BODY.encode(),
    "prefix": re.sub(rb"<(/?)(?=\w)", rb"<\1c:", CLEAN).replace(b"xmlns=", b"xmlns:c="),
    "comment in a text": CLEAN.replace(b"Leave now", b"Leave<!-- x --> now"),
    "cdata": CLEAN.replace(b"Leave now.", b"<![CDATA[Leave now.]]>"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(name):
    assert read_alert(SAVED[name]).infos[0].description == TEXT
    assert read_alert(SAVED[name]) == read_alert(CLEAN)
    assert validate(SAVED[name], ["ipaws"]) == validate(CLEAN, ["ipaws"])


@pytest.mark.parametrize("blanks", [b"\n\n", b"\r\n \r\n", b"\r\r", codecs.BOM_UTF8 + b"\n\n"])
def test_leading_blank_lines_are_dropped_but_counted(blanks):
    document = parse_document(blanks + CLEAN)
    assert document.data.removeprefix(codecs.BOM_UTF8) == CLEAN
    assert document.alert.first("identifier").line == 5


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (saved("UTF-8", "latin-1"), "UTF-8"),
        (saved("UTF-16", "utf-8"), "UTF-16"),
        (saved("UTF-8", "utf-16"), "UTF-8"),
        (saved("ISO-8859-1", "utf-8", codecs.BOM_UTF8), "ISO-8859-1"),
        (saved("US-ASCII", "utf-8"), "US-ASCII"),
        (saved("IBM037", "utf-8"), "IBM037"),
        (saved("klingon", "utf-8"), "klingon"),
        (saved("rot13", "utf-8"), "rot13"),
    ],
    ids=range(8),
)
def test_a_wrong_declaration_is_named(data, named):
    (finding,) = validate(data).errors
    assert finding.rule == "encoding"
    assert f'encoding="{named}"' in finding.message


def test_utf8_declared_as_latin1_is_a_warning():
    report = validate(saved("ISO-8859-1", "utf-8"))
    assert report.valid
    assert report.warnings[0].rule == "encoding"


DOCTYPE = '<!DOCTYPE alert [<!ENTITY x "y">]>'


@pytest.mark.parametrize(
    "data",
    [
        (DOCTYPE + BODY).encode(),
        ("<!-- note --><?pi ?>\n" + DOCTYPE + BODY).encode(),
        (DOCTYPE + BODY).encode("utf-16"),
        ('<?xml version="1.0"?>\ufeff' + DOCTYPE + BODY).encode(),
        ("<?xml nonsense?>" + BODY).encode(),
        CLEAN.replace(b"Leave now", b"Leave&nbsp;now"),
        CLEAN[:-20],
        b"",
        b'{"alert": 1}',
    ],
    ids=range(9),
)
def test_dtds_entities_and_broken_xml_are_refused(data):
    with pytest.raises(CapError) as caught:
        parse_document(data)
    assert caught.value.rule == "xml"
    assert caught.value.line


def wrapped(content):
    return f'<alert xmlns="{limits.CAP_1_2}">{content}</alert>'.encode()


@pytest.mark.parametrize(
    ("make", "most"),
    [
        (lambda n: wrapped("<a>" * (n - 1) + "</a>" * (n - 1)), limits.MAX_DEPTH),
        (lambda n: wrapped("<a/>" * (n - 1)), limits.MAX_ELEMENTS),
        (lambda n: wrapped('<a b=""/>' * (n - 1)), limits.MAX_ATTRIBUTES),
        (lambda n: wrapped("x" * (n - len(wrapped("")))), limits.MAX_BYTES),
    ],
    ids=["depth", "elements", "attributes", "bytes"],
)
def test_each_limit_holds_at_its_boundary(make, most):
    parse_document(make(most))
    with pytest.raises(LimitError):
        parse_document(make(most + 1))
    assert [finding.rule for finding in validate(make(most + 1)).errors] == ["limit"]


def test_a_root_that_is_no_alert_is_named():
    (finding,) = validate(b"<feed/>").findings
    assert (finding.rule, finding.path) == ("schema", "/feed")


def test_nodes_know_their_place():
    alert = parse_document(samples.cap(locations=("002122", "002020"))).alert
    area = alert.first("info").first("area")
    second = area.named("geocode", "same")[1]
    assert (second.path, second.get("value")) == ("/alert/info/area/geocode[2]", "002020")
    assert second.parent is area
    assert [child.name for child in area.children] == ["areaDesc", "geocode", "geocode"]


def test_markup_does_not_cut_a_text_short():
    info = parse_document(CLEAN.replace(b"Leave now.", b"Do <b>not</b> go")).alert.first("info")
    assert info.get("instruction") == "Do not go"


def test_the_alert_element_is_cut_out_in_utf8():
    assert alert_element(parse_document(saved("UTF-16"))) == BODY.strip().encode()
