from dataclasses import replace

import pytest

from capbridge.cap.compose import blocking
from capbridge.cap.xml import read_alert
from capbridge.products.convert import follow, read_product
from capbridge.products.framing import Product
from capbridge.products.nws.from_cap import notices_from_cap
from capbridge.products.past import Past
from tests.products.bulletins import CONTEXT, TORNADO, emergency, errors_of, only_alert, sounds
from tests.support import corpus


def as_nws_cap(product, **changes):
    alert = only_alert(product)
    alert = replace(alert, infos=(replace(alert.infos[0], **changes),), incidents=None)
    return blocking(replace(alert, sender="nws@example.org", identifier="urn:oid:1.a.001.1"), "EAS")


def alerts_of(reading, earlier=()):
    past = [Past.of(alert, own=True, sounded=sounds(alert)) for alert in earlier]
    return follow(reading, lambda keys: [p for p in past if p.series[0] in keys], CONTEXT).alerts


@pytest.mark.parametrize("product", [TORNADO, emergency()], ids=["VTEC", "no VTEC"])
@pytest.mark.parametrize("order", [1, -1], ids=["text first", "CAP first"])
def test_text_and_cap_of_one_product_sound_once(product, order):
    text = read_product(Product(product, 1), CONTEXT)
    first, second = [text, notices_from_cap(as_nws_cap(product), CONTEXT)][::order]
    earlier = alerts_of(first)
    assert list(map(sounds, earlier + alerts_of(second, earlier))) == [True, False]


def test_its_own_same_codes_outrank_our_table():
    area = only_alert(TORNADO).infos[0].areas[0]
    part = replace(area.geocodes[0], value="119153")
    cap = as_nws_cap(TORNADO, areas=(replace(area, geocodes=(part, *area.geocodes[2:])),))
    (alert,) = alerts_of(notices_from_cap(cap, CONTEXT))
    assert alert.geocode_values("SAME") == ["119153"]


def test_test_words_hold_it():
    cap = as_nws_cap(TORNADO, instruction="This is a test.")
    assert notices_from_cap(cap, CONTEXT).outcome == "held"


def test_a_keep_alive_is_ignored():
    cap = replace(as_nws_cap(TORNADO), identifier="urn:oid:1-KEEPALIVE-7")
    assert notices_from_cap(cap, CONTEXT).outcome == "ignored"


def test_a_real_follow_up_whose_start_was_missed():
    data = corpus("nws/cap/nws_2025_SVS_XOUS52_framed.bin").read_bytes()
    theirs = read_alert(data[data.index(b"<?xml") : data.rindex(b">") + 1])
    (ours,) = alerts_of(notices_from_cap(theirs, CONTEXT))
    assert (ours.sender, ours.incidents) == (CONTEXT.sender, "KCAE.SV.W.0045")
    assert (sounds(ours), ours.event_code_values("SAME"), errors_of(ours)) == (True, ["SVR"], ())
    assert ours.infos[0].areas == theirs.infos[0].areas
