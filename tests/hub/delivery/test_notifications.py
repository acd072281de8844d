"""Who is told of what, and the mistakes that stop a start."""

import sys
from datetime import UTC

import pytest

from capbridge.cap.model import Area, Pair, Scope, Severity, Status
from capbridge.cap.xml import read_alert
from capbridge.errors import ConfigError
from tests.hub.intake.test_gateway import product, take
from tests.products.volcano.notices import van
from tests.receivers import SECRET, serving_hook
from tests.samples import LATER, SENT, alert, cancel, cap, update

ZONED = Area(area_desc="Anchorage", geocodes=(Pair("SAME", "002020"), Pair("UGC", "AKZ701")))
ALERTS = {
    "kenai": {},
    "anchorage": {"areas": (ZONED,), "code": "CDW", "severity": Severity.MINOR},
    "state": {"locations": ("002000",), "status": Status.EXERCISE},
    "volcano": {
        "locations": ("002016",),
        "event": "Ash, falling",
        "code": "VOW",
        "extra": [("AviationColourCode", "RED"), ("VolcanoName", "Cleveland")],
    },
}
FILTERS = {
    "": "kenai anchorage state volcano",
    'location = "002122"': "kenai state",
    'zone = ["AKZ701"]': "anchorage state",
    'location = ["002122"]\nzone = ["AKZ701"]': "kenai anchorage state",
    'event = ["CDW", "ash, falling"]': "anchorage volcano",
    'severity = ["minor"]': "anchorage",
    'status = ["Exercise"]': "state",
    'status = ["Actual"]\nlocation = ["002122"]': "kenai",
    'colour = ["ORANGE", "RED"]': "volcano",
    'colour = ["RED"]\nvolcano = ["Spurr"]': "",
    'area = ["anchorage"]': "anchorage state",
}


@pytest.fixture
async def hook():
    async with serving_hook() as hook:
        yield hook


async def tell(bridge, *messages):
    for data in messages:
        await bridge.publish(data)
        await bridge.later(seconds=0)


async def test_filters(bridge, hook):
    entries = (hook.entry(rest, str(number)) for number, rest in enumerate(FILTERS))
    await bridge.start('[eas]\nplan = "alaska"\n' + "".join(entries))
    await tell(bridge, *(cap(identifier=name, **changes) for name, changes in ALERTS.items()))
    told = list(zip(hook.got, hook.identifiers, strict=True))
    assert {
        rest: " ".join(name for post, name in told if post.path == f"/{number}")
        for number, rest in enumerate(FILTERS)
    } == FILTERS


async def test_a_national_message_reaches_every_area(bridge, hook):
    await bridge.start(hook.entry('location = "002122"'))
    await tell(bridge, cap(code="NPT", locations=("011001",)))
    assert hook.identifiers == ["EX-1"]


async def test_updates_and_the_cancel_follow_though_they_no_longer_match(bridge, hook):
    await bridge.start(hook.entry('severity = "Extreme"\nlocation = "002122"'))
    await tell(bridge, cap(), update(severity=Severity.MINOR))
    await bridge.start()
    first, second = (str(alert(identifier=n, sent=LATER).identity) for n in ("EX-U", "EX-V"))
    await tell(bridge, update(first, identifier="EX-V", locations=("002020",)), cancel(second))
    assert hook.identifiers == ["EX-1", "EX-U", "EX-V", "EX-C"]


async def test_a_volcano_is_followed_down_to_green(bridge, hook):
    await bridge.start(hook.entry('colour = ["ORANGE", "RED"]'))
    for hours, (level, colour) in enumerate(
        [("ADVISORY", "YELLOW"), ("WARNING", "RED"), ("NORMAL", "GREEN")]
    ):
        await take(bridge, van(level, hours, colour=colour, start=SENT.astimezone(UTC)).encode())
        await bridge.later(hours=0)
        bridge.advance(hours=1)
    told = [read_alert(each.body).parameter_values("AviationColourCode") for each in hook.got]
    assert told == [["RED"], ["GREEN"]]


async def test_whoever_was_not_told_hears_of_no_cancel(bridge, hook):
    await bridge.start(hook.entry('severity = "Minor"'))
    await tell(bridge, cap(), cancel(infos=alert(severity=Severity.MINOR).infos))
    assert hook.got == []


async def test_a_test_does_not_cancel_a_real_alert(bridge, hook):
    await bridge.start(hook.entry())
    await tell(bridge, cap(), cancel(status=Status.TEST))
    assert hook.identifiers == ["EX-1"]


@pytest.mark.parametrize(
    "hidden",
    [
        {"scope": Scope.PRIVATE, "addresses": "hook"},
        {"scope": Scope.RESTRICTED, "restriction": "police"},
        {"status": Status.DRAFT},
    ],
)
async def test_what_is_not_public_never_goes_even_after_a_public_alert(bridge, hook, hidden):
    await bridge.start(hook.entry())
    await tell(bridge, cap(), cap(identifier="EX-2", **hidden), update(**hidden), cancel(**hidden))
    assert hook.identifiers == ["EX-1"]


async def test_held_blocked_expired_and_repeated_input_does_not_go(bridge, hook):
    await bridge.start(hook.entry())
    await tell(bridge, cap(), cap(identifier="EX-2", extra=[("BLOCKCHANNEL", "PUBLIC")]))
    await bridge.post(cap())
    doubtful = product(0, "NEW IAC035", words="THIS IS A TEST MESSAGE. Take no action.")
    assert (await take(bridge, doubtful))["outcome"] == "held"
    bridge.advance(hours=2)
    await tell(bridge, cap(identifier="EX-3"))
    assert hook.identifiers == ["EX-1"]


async def test_an_alert_cancelled_while_it_waited_is_not_sent_late(bridge, hook):
    await bridge.start(hook.entry())
    hook.status = 503
    await tell(bridge, cap(), cancel())
    hook.status = 200
    await bridge.later(seconds=2)
    assert hook.identifiers == ["EX-1", "EX-C"]
    assert await bridge.log("undelivered", "cancelled while it waited")


async def test_secrets_from_the_environment_and_from_files(bridge, hook, monkeypatch):
    monkeypatch.setenv("HOOK_URL", hook.url)
    saved = {"plain": SECRET.encode(), "notepad": f"{SECRET}\r\n".encode("utf-16")}
    entry = '[[subscriptions]]\nname="{0}"\nwebhook={{env="HOOK_URL"}}\nsecret={{file="{0}"}}\n'
    for name, data in saved.items():
        (bridge.folder / name).write_bytes(data)
    await bridge.start(hook.entry() + "".join(map(entry.format, saved)))
    await bridge.publish(cap())
    await hook.has(3)
    assert len({each.headers["webhook-signature"] for each in hook.got}) == 1
    assert SECRET not in repr(bridge.hub.config)


HOOK = f'webhook = "http://127.0.0.1/"\nsecret = "{SECRET}"\n'
MISTAKES = {
    "": "subscriptions.0: give exactly one",
    'webhook = "http://u:hunter2@127.0.0.1/"': "subscriptions.0: a webhook needs a secret",
    f'webhook = "http://u:hunter2/x"\nsecret = "{SECRET}"': "subscriptions.0.webhook: must be",
    'webhook = "http://127.0.0.1/"\nsecret = "hunter2"': "subscriptions.0.secret: must be at least",
    'apprise = "nosuch://u:hunter2@127.0.0.1"': "subscriptions.0.apprise: Apprise cannot use",
    'apprise = "mailto://u:hunter2@127.0.0.1?from=a@example.org&to=b@example.org,c@example.org"': (
        "subscriptions.0.apprise: it names several recipients"
    ),
    'apprise = { password = "hunter2" }': "subscriptions.0.apprise: must be a string",
    'apprise = { env = "NOT_SET_HERE" }': "NOT_SET_HERE is empty or not set",
    'apprise = { file = "absent" }': "subscriptions.0.apprise: cannot read",
    HOOK + 'ca = "absent"': "subscriptions.0.ca: cannot use",
    HOOK + 'severity = ["Grave"]': "subscriptions.0.severity.0: severity is 'Grave'",
    HOOK + 'event = ["TWS"]': "subscriptions.0.event.0: TWS is no known",
    HOOK + 'location = ["002999"]': "subscriptions.0.location.0: 002999 is no known",
    HOOK + 'zone = ["AKZ998"]': "subscriptions.0.zone: AKZ998 is unknown",
    HOOK + 'area = ["Atlantis"]': "subscriptions.0.area: plan default has no area atlantis",
    HOOK + "colour = []": "subscriptions.0.colour: an empty list",
    HOOK + '[[subscriptions]]\nname = "a"\n' + HOOK: "a name of its own",
}


async def test_a_mistake_is_named_by_its_key_and_shows_no_secret(bridge, caplog):
    for entry, expected in MISTAKES.items():
        with pytest.raises(ConfigError, match=expected) as raised:
            await bridge.start(f'[[subscriptions]]\nname = "a"\n{entry}')
        said = str(raised.value) + caplog.text
        assert "hunter2" not in said and SECRET not in said


async def test_without_the_extra_webhooks_work_and_apprise_names_it(bridge, hook, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    await bridge.start(hook.entry())
    with pytest.raises(ConfigError, match=r"pip install '\.\[notify\]'"):
        await bridge.start('[[subscriptions]]\nname = "a"\napprise = "json://127.0.0.1"')
