"""The workbench, through the real server."""

import logging
import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import aiohttp
import pytest
from playwright.async_api import expect

from capbridge.cap.model import Resource, Status
from capbridge.cap.signature.authority import create_authority, issue_certificate
from capbridge.cap.signature.sign import sign
from capbridge.hub.workbench.examine import MOST_SHOWN, MOST_WRAPPED
from capbridge.hub.workbench.listing import MOST_LINES
from tests.air import HEARD, activation, first, wav
from tests.hub.duty.test_desk import DOUBTFUL
from tests.hub.intake.test_gateway import product
from tests.samples import HEADER, SENT, alert, area, cancel, cap

PATH = "/console/workbench"
MARKUP = '</textarea><img src=x onerror="alert(1)"><script>alert(2)</script>'
OUTLINED = replace(area("002122"), circles=("60.07,-149.44 2",))
TORNADO = product(0, "NEW IAC035")
BROKEN = cap().replace(b"Extreme", b"Dreadful")
FEED = b'<f:alerts xmlns:f="http://gov.fema.ipaws.services/feed">%b</f:alerts>'
SOAP = b'<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>%b</s:Body></s:Envelope>'


async def examine(guest, given, name="given.dat", csrf=None):
    """As a browser sends it: text is pasted, and bytes are a file."""
    pasted = isinstance(given, str)
    form = aiohttp.FormData(default_to_multipart=True)
    form.add_field("csrf", guest.csrf if csrf is None else csrf)
    form.add_field("text", given.replace("\n", "\r\n") if pasted else "")
    form.add_field("file", b"" if pasted else given, filename="" if pasted else name)
    return await guest.request("POST", PATH, data=form)


def bare(xml):
    return xml.partition(b"?>")[2].lstrip() if xml.startswith(b"<?") else xml


def remarks(page, profile):
    """Each as the number and text of the line that it stands on, and its own words."""
    found = page.tree.xpath(f"//*[@class='line']/p[contains(@class, 'in-{profile}')]")
    return [(int(p.getparent()[0].text), p.getparent()[1].text, p.text_content()) for p in found]


def chosen(page):
    return page.tree.xpath("//input[@type='radio'][@checked]/@value")


def carried(page):
    return [
        each.partition(":")[0] for each in page.tree.xpath("//li[@class='carried']/strong/text()")
    ]


async def test_it_needs_sign_in_and_the_form_token(guest):
    assert (await guest.get(PATH)).url.path == "/console/sign-in"
    assert (await examine(guest, cap())).status == 401
    await guest.sign_in()
    page = await examine(guest, cap(), csrf="stale")
    assert page.status == 403 and HEADER not in page
    assert (await guest.post(PATH, text=HEARD, csrf="stale")).status == 403


async def test_cap_gives_the_header_text_and_channels_that_publishing_gives(bridge, admin):
    page = await examine(admin, cap())
    published = await bridge.publish(cap())
    assert HEADER in page and " ".join(published["eas"]["text"].split()) in page
    assert published["channels"] == ["NWEM", "EAS", "PUBLIC"]
    assert carried(page) == ["NWEM", "EAS", "Public feeds"]
    assert "Signature: unsigned" in page and page.tree.xpath("//figure//svg")


@pytest.mark.parametrize("lead", [b"", b"\r\n\r\n", b"\xef\xbb\xbf"])
async def test_a_finding_stands_on_its_line(admin, lead):
    page = await examine(admin, lead + BROKEN.replace(b"\n", b"\r\n"))
    ((number, line, words),) = [each for each in remarks(page, "cap") if "Error" in each[2]]
    assert number == (lead + BROKEN).partition(b"Dreadful")[0].count(b"\n") + 1
    assert "<severity>Dreadful" in line and "Dreadful" in words
    assert "it would be refused" in page and carried(page) == []


async def test_channel_rules_come_first_only_for_a_message_that_is_meant_for_the_channel(admin):
    page = await examine(admin, cap(codes=(), areas=(OUTLINED,)))
    assert chosen(page) == ["cap"] and remarks(page, "cap") == [] and remarks(page, "wea")
    assert chosen(await examine(admin, cap())) == ["eas"]
    assert chosen(await examine(admin, cap(extra=[("CMAMtext", "x" * 91)]))) == ["wea"]


async def test_a_file_is_judged_by_its_bytes_but_pasted_text_is_not(admin):
    text = (
        cap(headline="Evacuación", areas=(OUTLINED,))
        .decode()
        .replace("UTF-8", "%s")
        .replace("utf-8", "%s")
    )
    for declared in ("UTF-16", "ISO-8859-1"):
        for given in (text % declared, (text % declared).encode(declared)):
            page = await examine(admin, given)
            assert remarks(page, "cap") == [] and "Ã" not in page
            lines = page.tree.xpath("//*[@class='line']/code/text()")
            assert lines == (text % declared).splitlines()
        ((number, _, words),) = remarks(await examine(admin, (text % declared).encode()), "cap")
        assert number == 1 and declared in words


async def test_older_cap_is_upgraded(admin):
    page = await examine(admin, cap().replace(b"cap:1.2", b"cap:1.1"))
    assert "CAP 1.1" in page and HEADER in page
    assert "cap:1.2" in page.tree.xpath("string(//pre)")


async def test_each_alert_of_a_wrapper_has_its_signature_judged(bridge, admin):
    ours = bare(sign(alert(), bridge.hub.keyring.signer, now=SENT))
    stranger = issue_certificate(create_authority("Other", now=SENT), "stranger", now=SENT)
    alerts = ours + ours.replace(b"Leave now", b"Stay") + bare(sign(alert(), stranger, now=SENT))
    for wrapper in (FEED, SOAP):
        page = await examine(admin, wrapper % alerts)
        verdicts = page.tree.xpath("//h3[starts-with(., 'Signature')]/text()")
        assert verdicts == [f"Signature: {each}" for each in ("valid", "invalid", "untrusted")]
        assert page.text.count("it would be refused") == 2


async def test_what_would_not_go_out_says_so(bridge, admin):
    page = await examine(admin, cap(status=Status.TEST))
    assert carried(page) == ["Public feeds"] and "ZCZC" not in page
    assert "It has expired" in await examine(admin, cap(sent=SENT - timedelta(days=1)))
    assert "A Cancel goes wherever" in await examine(admin, cancel())
    await admin.sign_in(await bridge.originator("trainee", test_only=True))
    assert "it would be refused: trainee is test-only" in await examine(admin, cap())


async def test_the_servers_plan_decides(bridge, admin):
    await bridge.start('[eas]\nplan = "alaska"')
    page = await examine(admin, cap(locations=("019035",)))
    assert "EAS" not in carried(page) and "plan.locations" in page


async def test_a_bulletin_goes_to_cap_and_onward(admin):
    page = await examine(admin, TORNADO.replace(b"\n", b"\r\r\n"))
    assert "Converts to CAP" in page and "ZCZC-WXR-TOR-019035+0100-0631830-" in page
    assert "<event>Tornado Warning</event>" in page and "EAS" in carried(page)
    page = await examine(admin, (TORNADO + DOUBTFUL.replace(b".0007.", b".0008.")).decode())
    assert "Would be held" in page and "Channels, if released" in page
    assert remarks(page, "text")[-1][1] == "This is a test. Take cover now."


async def test_a_guess_at_a_bulletins_encoding_is_told(admin):
    text = product(0, "NEW IAC035", words="Leave Cañon City.").decode()
    for encoding, guessed in (("cp1252", True), ("utf-16", False), ("utf-8-sig", False)):
        found = remarks(await examine(admin, text.encode(encoding)), "text")
        lines = [line for _, line, words in found if "Windows-1252" in words]
        assert lines == ["Leave Cañon City."] * guessed


async def test_a_declared_live_code_test_is_not_shown_as_held(bridge, admin):
    start, end = SENT.isoformat(), (SENT + timedelta(hours=1)).isoformat()
    await bridge.start(f'[[live_code_tests]]\nevent = "TOR"\nstart = {start}\nend = {end}')
    page = await examine(admin, DOUBTFUL)
    assert "Would be held" not in page and "goes out as real" in page


async def test_a_header_gives_its_fields_and_the_channels_of_its_relay(bridge, admin):
    page = await examine(admin, f"EAS: {HEARD}\nEAS: {HEARD}\nEAS: NNNN\n")
    assert "Kenai Peninsula" in page and HEADER in page and "<value>EVI</value>" in page
    await bridge.post(HEARD, path="/v1/eas")
    await bridge.later(seconds=20)
    (relay,) = await bridge.eas_feed()
    assert (await bridge.get(f"/v1/alerts/{relay}"))["channels"] == ["EAS", "PUBLIC"]
    assert carried(page) == ["EAS", "Public feeds"]
    page = await examine(admin, f"{HEARD}\n{HEARD.replace('002122', '2122')}")
    ((number, _, words),) = remarks(page, "text")
    assert number == 2 and "six digits" in words


async def test_a_recording_gives_its_headers_even_when_cut_off(bridge, admin):
    sound = activation(spoken=False)
    page = await examine(admin, wav(sound))
    assert HEARD in page and "3 heard, 3 exact" in page and "EAS" in carried(page)
    cut = wav(sound)[:-10_000]
    page = await examine(admin, cut)
    assert HEARD in page and "damaged or cut off" in page
    assert (await bridge.post(cut, path="/v1/eas")).status == 422
    assert "No SAME header was heard" in await examine(admin, wav(first(sound, 0.3)))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (" \n", "Paste some text"),
        (b"", "The input is empty"),
        ("Good morning", "no product that capbridge knows"),
        (bytes(range(256)) * 8, "not WAV, MP3, Ogg or FLAC"),
        (cap()[:300], "not well-formed XML"),
        ("<html><p>Hello</p></html>", "is not a CAP alert, and holds none"),
        ("<!DOCTYPE alert []><alert/>", "DTDs and entities are refused"),
        ("<alert/>", "in no namespace"),
        (FEED % b"", "It holds no alert"),
        (SOAP % b"<s:Fault>Expired</s:Fault>", "this is a SOAP fault"),
        (HEARD[5:], "does not start with ZCZC-"),
        (HEARD.replace("+0100", "+0000"), "expires as it is issued"),
        (FEED % (bare(cap()) * (MOST_WRAPPED + 1)), f"than the limit of {MOST_WRAPPED}"),
        ("<a>" * 40 + "</a>" * 40, "deeper than the limit"),
        (f"{HEARD}\n" * 700, "more lines of headers than the limit"),
    ],
    ids=lambda value: str(value)[:24],
)
async def test_bad_input_is_told_what_is_wrong(admin, given, words):
    page = await examine(admin, given)
    assert page.status < 500 and words in page and page.tree.xpath("//textarea")


async def test_a_form_is_bounded_and_a_damaged_one_is_refused(bridge, admin):
    await bridge.start("[limits]\nbody_bytes = 5000")
    assert (await examine(admin, cap().ljust(5000))).status == 200
    for size in (5001, 100_000):
        page = await examine(admin, cap().ljust(size))
        assert page.status == 413 and "limit of 5,000 bytes" in page
    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    part = b'--b\r\nContent-Disposition: form-data; name="text"\r\n\r\nx\r\n'

    async def unmeasured():
        yield part + b"--b--\r\n"

    for body, status in ((b"x", 400), (part, 400), (part * 9 + b"--b--", 413), (unmeasured(), 411)):
        assert (await admin.request("POST", PATH, data=body, headers=headers)).status == status


async def test_a_long_listing_is_cut_but_keeps_the_lines_with_findings(admin):
    page = await examine(admin, BROKEN.replace(b"<severity>", b"\n" * 50_000 + b"<severity>"))
    assert "listing is cut" in page and "lines left out" in page
    assert len(page.tree.xpath("//*[@class='line']")) < MOST_LINES + 20
    assert any(at > 50_000 and "Dreadful" in line for at, line, _ in remarks(page, "cap"))
    page = await examine(admin, FEED % (bare(cap()) * 12))
    assert f"Only the first {MOST_SHOWN} of 12" in page and len(chosen(page)) == MOST_SHOWN


async def test_nothing_is_stored_logged_published_or_fetched(bridge, admin, caplog, monkeypatch):
    def store():
        (path,) = (each for each in bridge.folder.rglob("*") if each.suffix in (".db", ".sqlite"))
        with closing(sqlite3.connect(path)) as connection:
            return list(connection.iterdump()), sorted(bridge.folder.rglob("*"))

    calls, asked = [], aiohttp.ClientSession._request

    def noting(session, method, url, **options):
        calls.append(str(url))
        return asked(session, method, url, **options)

    audio = Resource(
        resource_desc="EAS Broadcast Content",
        mime_type="audio/x-ipaws-audio-mp3",
        uri=f"{bridge.url}/linked.mp3",
    )
    await bridge.start(rehearse=True)
    before = store()
    monkeypatch.setattr(aiohttp.ClientSession, "_request", noting)
    monkeypatch.delattr(tempfile, "TemporaryFile")
    caplog.set_level(logging.DEBUG, "capbridge")
    inputs = (
        cap(resources=(audio,)),
        BROKEN,
        TORNADO,
        DOUBTFUL,
        HEARD,
        wav(activation(spoken=False)),
    )
    for given in inputs:
        page = await examine(admin, given)
        assert page.status == 200 and "Nothing here is stored, logged, published or fetched" in page
    await bridge.later(seconds=20)
    assert store() == before and caplog.records == []
    assert calls == [bridge.url + PATH] * len(inputs)
    assert await bridge.eas_feed() == await bridge.public_feed() == []


async def test_in_a_browser_text_is_pasted_and_a_file_is_dropped(browser):
    tab = await browser.sign_in()
    await tab.get_by_role("link", name="Workbench").click()
    fields = ("event", "headline", "description", "instruction", "sender_name")
    text = "\n" + cap(**dict.fromkeys(fields, MARKUP)).decode() + f"<!-- {MARKUP} -->"
    await tab.get_by_label("Paste CAP").fill(text)
    async with tab.expect_navigation():
        await tab.get_by_role("button", name="Examine").click()
    await expect(tab.get_by_role("heading", name=MARKUP)).to_be_visible()
    await expect(tab.get_by_label("Paste CAP")).to_have_value(text)
    assert await tab.locator("main img, main script").count() == 0
    of_wea = tab.locator(".remarks .in-wea:not(.in-eas)").first
    await expect(of_wea).to_be_hidden()
    await tab.get_by_role("radio", name="WEA").check()
    await of_wea.get_by_role("link").click()
    await expect(tab.locator(".line:target")).to_be_visible()
    await browser.check(tab)

    drop = """([text, name]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    async with tab.expect_navigation():
        await tab.evaluate(drop, [product(0, "NEW IAC035", words=MARKUP).decode(), "<img src=x>"])
    await expect(tab.get_by_text("Converts to CAP")).to_be_visible()
    assert await tab.locator("main img, main script").count() == 0
    await browser.check(tab)
