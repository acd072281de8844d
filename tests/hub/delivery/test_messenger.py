"""E-mail to a real SMTP server, and chat to a web server, through Apprise."""

import io
import json
import logging
from dataclasses import replace

import pytest

from capbridge.cap.model import Status
from capbridge.hub.delivery.letter import Letter
from tests.bridge import until
from tests.hub.intake.test_gateway import product, take
from tests.receivers import serving_hook, serving_inbox
from tests.samples import cancel, cap, info, update

# More than the largest default pool of threads.
MANY = 33


@pytest.fixture
async def inbox():
    async with serving_inbox() as inbox:
        yield inbox


async def tell(bridge, *messages):
    for data in messages:
        await bridge.publish(data)
        await bridge.later(seconds=0)


async def test_an_alert_its_update_and_its_cancel(bridge, inbox):
    await bridge.start('[server]\npublic_url = "https://example.org"\n' + inbox.entry())
    spanish = info(language="es-US", headline="Salga", instruction="Salga ya.")
    await tell(bridge, cap(infos=(spanish, info())), update(headline="Leave Utqiaġvik"), cancel())
    assert inbox.subjects == [
        "Leave Lowell Point",
        "UPDATE: Leave Utqiaġvik",
        "CANCELLED: Leave Lowell Point",
    ]
    assert list(filter(None, inbox.text(0).splitlines())) == [
        "Leave Lowell Point",
        "Area: Test area",
        "Until: 2026-03-04 10:30 UTC-09:00",
        "Leave now.",
        "A landslide threatens Lowell Point.",
        "From: Example Borough",
        "https://example.org/v1/alerts/100000000001",
    ]
    assert inbox.text(2).startswith("CANCELLED: ") and "Leave now" not in inbox.text(2)


@pytest.mark.parametrize(
    ("changes", "label"),
    [
        ({"status": Status.TEST}, "TEST"),
        ({"status": Status.EXERCISE}, "EXERCISE"),
        *(({"code": code}, "TEST") for code in ("RWT", "RMT", "DMO", "NPT")),
    ],
)
async def test_a_test_and_its_cancel_say_so_first(bridge, inbox, changes, label):
    await bridge.start(inbox.entry())
    await tell(bridge, cap(**changes), cancel())
    expected = [f"{label}: Leave Lowell Point", f"{label}: CANCELLED: Leave Lowell Point"]
    assert inbox.subjects == [inbox.text(n).splitlines()[0] for n in (0, 1)] == expected


async def test_a_live_code_test_needs_both_its_window_and_its_words(bridge, inbox):
    window = 'event="TSW"\nstart=2026-03-04T18:00:00Z\nend=2026-03-04T19:00:00Z\n'
    await bridge.start(f"[[live_code_tests]]\n{window}{inbox.entry()}")
    words = {"description": "This is only a test."}
    await tell(
        bridge,
        cap(code="TSW", **words),
        cap(identifier="EX-2", code="TSW"),
        cap(identifier="EX-3", **words),
    )
    assert [subject.startswith("TEST: ") for subject in inbox.subjects] == [True, False, False]


async def test_a_cancel_of_some_zones_is_no_all_clear(bridge, inbox):
    await bridge.start(inbox.entry('location = "019037"'))
    for minute, segment in enumerate(["NEW IAC035-037", "CAN IAC035", "CAN IAC037"]):
        await take(bridge, product(minute, segment))
        await bridge.later(seconds=0)
    assert [each.split(":")[0] for each in inbox.subjects[1:]] == ["CANCELLED IN PART", "CANCELLED"]
    assert "Cherokee" in inbox.text(1) and "Chickasaw" not in inbox.text(1)


async def test_text_stays_text_in_headers_and_html(bridge, inbox):
    await bridge.start(inbox.entry(query="&format=html"))
    headline = "Go\r\nBcc: other@example.org =?utf-8?q?stay?= \u202e"
    await tell(bridge, cap(headline=headline, description="<b>Tide</b> & wind"))
    assert inbox.subjects[0].strip() == "Go Bcc: other@example.org = ?utf-8?q?stay?="
    assert inbox.got[0]["Bcc"] is None
    assert "&lt;b&gt;Tide" in inbox.text(0, "html") and "<b>" not in inbox.text(0, "html")


async def test_text_stays_text_in_chat(bridge):
    async with serving_hook() as hook:
        url = f"json://127.0.0.1:{hook.port}/?format=markdown"
        await bridge.start(f'[[subscriptions]]\nname = "chat"\napprise = "{url}"')
        words = "@everyone <!channel> [map](x)"
        await tell(bridge, cap(status=Status.EXERCISE, headline=words))
    sent = json.loads(hook.got[0].body)
    for text in (sent["title"], sent["message"]):
        assert text.startswith("EXERCISE") and "everyone" in text
        assert not any(markup in text for markup in words.split())


def test_a_short_message_keeps_its_label_and_link_and_shows_the_cut():
    letter = Letter("TEST: Leave", "TEST: Leave\n" + "word " * 99, "https://example.org/1")
    body = letter.body(160)
    assert len(body) <= 160 and body.startswith("TEST: Leave")
    assert body.endswith("...\nhttps://example.org/1")
    assert replace(letter, text="TEST: Leave", link=None).body(160) == "TEST: Leave"


async def test_a_busy_mail_server_is_tried_again_after_a_restart(bridge, inbox):
    await bridge.start(inbox.entry())
    inbox.reply = "451 try later"
    await tell(bridge, cap())
    inbox.reply = "250 OK"
    await bridge.start()
    await bridge.later(seconds=1)
    assert len(inbox.got) == 1 and not await bridge.log("delivered")
    await bridge.later(seconds=1)
    assert len(inbox.got) == 2 and await bridge.log("delivered", "E-Mail")


async def test_hung_mail_servers_starve_neither_publishing_nor_a_restart(bridge, inbox):
    await bridge.start("".join(inbox.entry(name=f"m{number}") for number in range(MANY)))
    inbox.open.clear()
    await bridge.publish(cap())
    await inbox.has(MANY)
    await bridge.publish(cap(identifier="EX-2"))
    assert len(await bridge.public_feed()) == 2 and not await bridge.log("delivered")
    await bridge.stop()


async def test_a_slow_send_that_ends_well_is_not_sent_twice(bridge, inbox):
    await bridge.start(inbox.entry())
    bridge.hub.courier.attempt_seconds = 0.05
    inbox.open.clear()
    await tell(bridge, cap())
    await inbox.has(1)
    await bridge.later(seconds=60)
    bridge.hub.courier.attempt_seconds = 30
    inbox.open.set()
    await bridge.later(seconds=60)
    await until(lambda: bridge.log("delivered"))
    assert len(inbox.got) == 1


async def test_a_failure_is_explained_without_the_address(bridge, caplog, monkeypatch):
    # A root handler, as the server has: pytest's own also listens to loggers that are cut off.
    written, root = io.StringIO(), logging.getLogger()
    monkeypatch.setattr(root, "handlers", [logging.StreamHandler(written)])
    caplog.set_level("DEBUG")
    async with serving_hook() as hook:
        hook.status = 403
        url = f"json://duty:hunter2@127.0.0.1:{hook.port}/hunter2"
        await bridge.start(f'[[subscriptions]]\nname = "chat"\napprise = "{url}"')
        await tell(bridge, cap())
    await bridge.later(seconds=2)
    await bridge.later(hours=1)
    (entry,) = await bridge.log("undelivered", "could not be reached")
    said = entry.reason + written.getvalue() + (await bridge.get("/metrics")).body.decode()
    assert "answered HTTP 403" in said and "hunter2" not in said
