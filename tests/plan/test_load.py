"""Reading plans: mistakes, and what a local plan may do."""

import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.errors import ConfigError
from capbridge.hub.records import Rule
from capbridge.plan.load import MAX_PLAN_BYTES, load_plan, shipped_plans
from capbridge.plan.model import Plan
from capbridge.plan.rules import PlanRule
from tests.support import ROOT

LOCAL = 'extends = "alaska"\n'


@pytest.fixture
def load(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "own.toml").write_bytes(text.encode(encoding))
        return load_plan("own.toml", tmp_path)

    return run


def faulty_keys(load, text):
    with pytest.raises(ConfigError) as error:
        load(text)
    return [line.strip().partition(":")[0] for line in str(error.value).splitlines()[1:]]


def test_the_default_file_says_what_holds_where_a_plan_is_silent(load):
    assert load_plan("default") == Plan() == load('name = "default"')


def test_every_mistake_is_reported_at_once_with_its_key(load):
    text = """extends = "alaska"
        evnts = []
        events = ["EAN", "NPT", "EVl", "TOA"]
        locations = ["002122", 2020]
        [attention]
        signal = "siren"
        [originators.GOV]
        [areas]
        Homer = ["002122"]
        seward = ["002123"]
        [tests]
        time_zone = "Alaska"
    """
    assert sorted(faulty_keys(load, text)) == [
        *("areas.Homer", "areas.seward", "attention.signal", "events", "events", "events.2"),
        *("evnts", "locations.1", "originators.GOV", "tests.time_zone"),
    ]


@pytest.mark.parametrize("code", ["EAN", "NPT", "RMT"])
@pytest.mark.parametrize("key", ["events", "log_only", "approval"])
def test_the_mandatory_codes_cannot_be_switched_off(load, key, code):
    codes = sorted({"EAN", "NPT", "RMT"} - {code}) if key == "events" else [code]
    with pytest.raises(ConfigError, match=f"{key}: {code} cannot be"):
        load(f"{key} = {codes}")


@pytest.mark.parametrize(
    "line",
    [
        'events = ["EAN", "NPT", "RMT", "TSA"]',
        'locations = ["002122", "053033"]',
        "part_digit = true",
        "log_only = []",
        'languages = ["es-US"]',
        'priority = ["national", "state", "local"]',
        'originators.CIV.events = ["TOR"]',
        'attention.signal = "1050"',
        'tsunami.sounds_once_in = "zone"',
        'public_only.phrases = ["silver alert"]',
        'public_only.unless = ["the"]',
        'tests.rmt_weekday = "monday"',
        'tests.locations = ["053000"]',
        "amber.repeat_minutes = [15]",
    ],
)
def test_a_local_plan_cannot_widen_or_overrule(load, line):
    with pytest.raises(ConfigError, match=f"{line.split()[0]}: a plan can only narrow alaska"):
        load(LOCAL + line)


def test_a_local_plan_narrows_and_inherits_the_rest(load):
    plan = load(f"""{LOCAL}events = ["EAN", "NPT", "RMT", "EVI"]
        locations = ["002122", "002100"]
        approval = ["EVI"]
        languages = ["en-US", "es-US"]
        originators.CIV.locations = ["002122"]
        areas.haines = ["002100"]
        tests.locations = ["002122"]
    """)
    assert (plan.name, plan.attention.signal) == ("own", "none")
    assert plan.areas == {"kenai": ("002122",), "haines": ("002100",)}
    assert "TOR" not in plan.originators["CIV"].events
    assert plan.tests.time_zone == "America/Anchorage"


def test_limits_hold_down_a_chain_of_files(load, tmp_path):
    (tmp_path / "plans").mkdir()
    (tmp_path / "plans/state.toml").write_text('approval = ["EVI"]\nlocations = ["053000"]')
    (tmp_path / "plans/county.toml").write_text('extends = "state.toml"\nlocations = ["053033"]')
    text = 'extends = "plans/county.toml"\napproval = []\nlocations = ["053000"]'
    assert faulty_keys(load, text) == ["locations", "approval"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('extends = "own.toml"', "goes in a circle"),
        ('extends = "Alaska"', "one of alaska, default"),
        ("extends = 1", "extends: must be"),
        ("events = [", "is not TOML"),
        ("a = " + "[" * 5000, "is not TOML"),
        ("# nothing", "is empty"),
        ("#" * (MAX_PLAN_BYTES + 1), "larger than the limit"),
        ("locations = []", "locations: must name at least one"),
        ('priority = ["local", "state", "national"]', "priority: must be national"),
        (LOCAL + 'areas.seattle = ["053033"]', "areas.seattle: it lies outside"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_refused_with_its_cause(load, text, words):
    with pytest.raises(ConfigError, match=words):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_saved_on_windows_reads_the_same(load, encoding):
    text = "# Utqiagvik é\n" + shipped_plans()["alaska"].read_text()
    assert load(text.replace("\n", "\r\n"), encoding) == load_plan("alaska")


_KEYS = [*Plan.model_fields, "tests.rmt_odd_months", "areas.x", "originators.CIV.events"]
_VALUES = ["1", '"x"', "[]", "[1, 2, 3]", "[[1]]", "{}", "{ a = [1] }", "[08:00:00]", '["002122"]']


@given(st.dictionaries(st.sampled_from(_KEYS), st.sampled_from(_VALUES), max_size=4))
def test_no_value_gives_a_traceback(tmp_path_factory, table):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text(LOCAL + "\n".join(f"{key} = {value}" for key, value in table.items()))
    with suppress(ConfigError):
        assert load_plan(str(path)).events >= {"EAN", "NPT", "RMT"}


def test_the_code_knows_no_state():
    for path in (ROOT / "capbridge/plan").glob("*.py"):
        assert not re.search(r"alaska|\b002\d{3}\b", path.read_text(), re.IGNORECASE), path


def test_every_key_and_rule_is_documented_and_the_example_loads(load):
    page = (ROOT / "docs/plans.md").read_text()
    for name in (*Rule, *PlanRule):
        assert f"| `{name}` |" in page
    for name in Plan.model_fields:
        assert re.search(rf"`\[?{name}[`.\]]", page), name
    assert load(re.search("```toml\n(.*?)```", page, re.DOTALL)[1]).name == "kenai"
