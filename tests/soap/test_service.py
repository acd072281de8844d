import pytest
from lxml import etree

from capbridge.cap.signature.sign import sign
from capbridge.soap.client import post_cap_request, read_post_cap_answer, signed_request
from capbridge.soap.envelope import PATH, SERVICE
from tests.samples import SENT, cancel, cap, update
from tests.support import corpus

REQUEST = "http://gov.fema.ipaws.services/caprequest"


class Cog:
    def __init__(self, bridge, signer, number):
        self.bridge, self.signer, self.number = bridge, signer, number

    @classmethod
    async def of(cls, bridge, number="120082", **permissions):
        return cls(bridge, await bridge.cog(number, **permissions), number)

    async def send(self, alert):
        data = post_cap_request(alert, self.signer, self.number, "duty officer")
        return await self.bridge.request("POST", PATH, data=data)

    async def post(self, alert):
        """The codes; those of errors are negative."""
        items = read_post_cap_answer((await self.send(alert)).body)
        return [-each.code if each.error else each.code for each in items]

    async def ask(self, operation, *condition):
        tag = "s:getRequestTypeDef"
        if operation in ("getMessage", "getMessageAll"):
            tag = "s:getMessageTypeDef"
        names = ("parameterName", "comparisonOp", "parameterValue")
        parts = "".join(f"<{n}>{text}</{n}>" for n, text in zip(names, condition, strict=False))
        content = (
            f'<{tag} xmlns:s="{SERVICE}" xmlns="{REQUEST}"><requestOperation>{operation}'
            f"</requestOperation><parameters>{parts}</parameters></{tag}>"
        )
        data = signed_request(content.encode(), self.signer, self.number, "duty officer")
        return await self.bridge.request("POST", PATH, data=data)


def texts(answer, name):
    return [each.text for each in answer.xml.iter("{*}" + name)]


async def test_every_answer_is_valid_against_femas_schemas(bridge):
    schema = etree.XMLSchema(file=str(corpus("ipaws/wsdl/capservice.xsd")))
    cog = await Cog.of(bridge, event_codes=("EVI",), areas=("002122",))
    answers = [await cog.send(cap()), await cog.send(cap(identifier="2", code="TOR"))]
    for operation in ("ACK", "Cog", "COGProfile", "ServerInfo", "MessageListAll", "MessageStatus"):
        answers.append(await cog.ask(f"get{operation}"))
    answers.append(await cog.ask("getMessage"))
    for answer in answers:
        assert answer.status == 200
        schema.assertValid(answer.xml[0][0])
    schema.assertValid((await cog.ask("getNothing")).xml.find(".//detail")[0])


async def test_an_alert_posted_twice_is_stored_once_and_the_user_is_logged(bridge):
    cog = await Cog.of(bridge)
    assert await cog.post(cap()) == await cog.post(cap()) == [200, 300, 400, 500, 601, 800]
    assert len(await bridge.eas_feed()) == 1
    assert await bridge.log("published", "duty officer")
    assert await cog.post(cap(headline="Another")) == [-201, -221]


async def test_what_reaches_nobody_or_names_nothing_is_an_error(bridge):
    cog = await Cog.of(bridge)
    assert await cog.post(update(references=None)) == [-207, -221]
    bridge.advance(hours=2)
    assert -9001 in await cog.post(cap())
    assert await bridge.public_feed() == []


async def test_an_alert_changed_after_it_was_signed_is_refused(bridge):
    cog = await Cog.of(bridge)
    changed = sign(cap(), cog.signer, now=SENT).replace(b"002122", b"002020")
    assert await cog.post(changed) == [-208, -221]
    assert await bridge.public_feed() == []


@pytest.mark.parametrize(
    ("alert", "code"),
    [
        (cap(locations=("002020",)), 214),
        (cap(code="TOR"), 9002),
        (cap(sent=SENT.replace(hour=11)), 303),
        (cap().replace(b"Actual", b"Real"), 9001),
        (cancel(references="nonsense"), 307),
    ],
    ids=lambda each: str(each)[:4],
)
async def test_a_refusal_gives_its_cause_and_no_channel(bridge, alert, code):
    cog = await Cog.of(bridge, event_codes=("EVI",), areas=("002122",))
    assert await cog.post(alert) == [-code, -221]


async def test_channels_are_judged_one_by_one(bridge):
    cog = await Cog.of(bridge, channels=("PUBLIC",))
    assert await cog.post(cap()) == [200, 300, 401, -9002, 601, 800]
    assert await bridge.eas_feed() == []


async def test_the_profile_is_the_originators_permissions(bridge):
    cog = await Cog.of(bridge, event_codes=("EVI",), channels=("EAS",))
    answer = await cog.ask("getCOGProfile")
    profile = {each[0].text: each[1].text for each in answer.xml.iter("{*}parameterListItem")}
    assert (profile["easAuthorized"], profile["cmasAlertAuthorized"]) == ("Y", "N")
    assert (profile["allEventCode"], profile["allGeoCode"]) == ("N", "Y")
    assert texts(answer, "subParameterValue") == ["EVI"]


async def test_messages_are_found_by_identifier_cog_and_time(bridge):
    one, two = await Cog.of(bridge), await Cog.of(bridge, "120083")
    await one.post(cap())
    await two.post(cap(identifier="EX-2", sent=SENT.replace(minute=31)))
    await two.post(cap(identifier="EX-3", extra=[("BLOCKCHANNEL", "CAPEXCH")]))
    for condition, found in [
        (("identifier", "equalto", "EX-1"), ["EX-1"]),
        (("cogid", "equalto", "120083"), ["EX-2"]),
        (("sent", "greaterthan", SENT.isoformat()), ["EX-2"]),
        (("identifier", "equalto", "none"), []),
    ]:
        assert texts(await one.ask("getMessage", *condition), "identifier") == found
        assert texts(await one.ask("getMessageList", *condition), "parameterValue") == found
    assert texts(await one.ask("getMessageStatus"), "parameterValue") == ["EX-1"]
    assert (await one.ask("getMessage", "sent", "lessthan", "now")).status == 500
