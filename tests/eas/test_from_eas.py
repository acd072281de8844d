from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from capbridge.cap.validate import validate
from capbridge.cap.xml import write_alert
from capbridge.eas.codes import EVENTS, ORIGINATORS
from capbridge.eas.from_eas import from_eas
from capbridge.eas.header import SameHeader
from capbridge.eas.to_eas import to_eas
from capbridge.errors import CapError, HeaderError
from tests.samples import HEADER, SENT


@given(
    originator=st.sampled_from(list(ORIGINATORS)),
    event=st.sampled_from([*EVENTS, "SQW"]),
    locations=st.lists(st.integers(0, 999_999).map("{:06}".format), min_size=1, max_size=31),
    minutes=st.sampled_from([15, 30, 45, *range(60, 5971, 30)]),
    issued=st.integers(0, 60_000_000).map(lambda n: datetime.fromtimestamp(n * 60, UTC)),
    lag=st.integers(-15, 14),
)
@example("WXR", "TOR", ["002122"], 30, datetime(2028, 12, 31, 23, 55, tzinfo=UTC), 10)
@example("WXR", "TOR", ["002122"], 30, datetime(2026, 12, 31, 23, 55, tzinfo=UTC), 10)
@example("WXR", "TOR", ["002122"], 30, datetime(2027, 1, 1, 0, 5, tzinfo=UTC), -10)
def test_translating_back_returns_the_header(originator, event, locations, minutes, issued, lag):
    period = f"{minutes // 60:02}{minutes % 60:02}"
    text = f"ZCZC-{originator}-{event}-{'-'.join(locations)}+{period}-{issued:%j%H%M}-KXYZ/FM -"
    now = issued + timedelta(minutes=lag)
    alert = from_eas(text, now=now)
    eas = to_eas(write_alert(alert), station="KXYZ-FM", now=now)
    assert (alert.sent, str(eas.header), eas.airs) == (issued, text, True)
    assert validate(alert, ["eas"]).errors == ()


@pytest.mark.parametrize("event", [*EVENTS, "SQW"])
def test_every_event_meets_the_profile(event):
    report = validate(from_eas(HEADER.replace("EVI", event), now=SENT), ["eas"])
    assert report.valid, report


def test_the_identity_follows_the_key_and_the_year():
    first = from_eas(HEADER, now=SENT)
    relayed = from_eas(HEADER.replace("CAPBRIDG", "KXYZ"), now=SENT + timedelta(minutes=9))
    assert relayed.identity == first.identity
    assert relayed.parameter_values("EAS-STN-ID") == ["KXYZ"]
    assert from_eas(HEADER, now=SENT + timedelta(days=365)).identifier != first.identifier
    assert from_eas(HEADER.replace("002122", "002020"), now=SENT).identifier != first.identifier


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ("TSW", ("Geo", "Immediate", "Extreme", "Likely")),
        ("TOA", ("Met", "Future", "Severe", "Possible")),
        ("SQW", ("Other", "Unknown", "Unknown", "Unknown")),
        *[
            (code, ("Other", "Unknown", "Minor", "Unknown"))
            for code in ("RWT", "RMT", "NPT", "DMO", "NMN")
        ],
    ],
)
def test_levels(event, expected):
    alert = from_eas(SameHeader.parse(HEADER.replace("EVI", event)), now=SENT)
    [info] = alert.infos
    assert (*info.categories, info.urgency, info.severity, info.certainty) == expected
    assert alert.status == "Actual"


def test_only_a_nationwide_npt_has_the_fixed_text():
    alert = from_eas("ZCZC-PEP-NPT-000000+0030-0631830-KXYZ-", now=SENT)
    assert alert.infos[0].description == (
        "This is a nationwide test of the Emergency Alert System, issued by the Federal Emergency "
        "Management Agency, covering the United States from 6:30 PM UTC until 7:00 PM UTC. "
        "This is only a test. No action is required by the public."
    )
    assert to_eas(alert).text.endswith(alert.infos[0].description)
    assert "Federal" not in to_eas(from_eas(HEADER.replace("EVI", "NPT"), now=SENT)).text


def test_the_required_sentence_is_said_once():
    assert to_eas(from_eas(HEADER, now=SENT)).text.count("HAS ISSUED") == 1


def test_a_period_between_the_steps_is_kept_in_cap():
    alert = from_eas(HEADER.replace("+0100", "+0020"), now=SENT)
    assert alert.infos[0].expires == SENT + timedelta(minutes=20)


def test_what_cannot_make_conformant_cap_is_refused():
    with pytest.raises(HeaderError, match="0000"):
        from_eas(HEADER.replace("+0100", "+0000"), now=SENT)
    with pytest.raises(CapError, match="sender"):
        from_eas(HEADER, now=SENT, sender="two words")
