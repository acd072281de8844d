import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capbridge.audio.spoken import spoken_form


def said(text, language="en-US", **lexicon):
    return " | ".join(spoken_form(text, language, lexicon))


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("LEAVE NOW. DON'T WAIT FOR THE FBI OR NWS", "Leave now. Don't wait for the FBI or NWS"),
        ("* WHAT...Ash. * WHERE...Homer... * WHEN...Now", "What, Ash. Where, Homer. When, Now"),
        ("has issued a * Flood Warning && $$", "Has issued a Flood Warning."),
        ("See https://ready.example.gov/a-b.", "See ready dot example dot gov slash a dash b."),
        ("AT WWW.EXAMPLE.ORG...OR CALL", "At W W W dot example dot org, or call"),
        ("Write to eoc@example.org", "Write to eoc at example dot org"),
        ("Until 600 PM AKDT", "Until 6 P M Alaska Daylight Time"),
        ("At 1205 AM CST", "At 12 oh 5 A M Central Standard Time"),
        ("At 911 PM call 911.", "At 9 11 P M call 9 1 1."),
        ("From 6:30am-5 p.m. today", "From 6 30 A M to 5 P M today"),
        ("Open 9-11 a.m. Bring water", "Open 9 to 11 A M. Bring water"),
        ("AT 1800 UTC TUE MAR 03", "At 18 hundred Universal Time Tuesday March 3"),
        ("At 2026-03-04T18:45:10Z", "At March 4, 2026, 18 45 Universal Time"),
        ("Winds 35-45 mph, seas 1 FT", "Winds 35 to 45 miles per hour, seas 1 foot"),
        ("HAIL...1.75IN WIND...<50KT", "Hail, 1.75 inches wind, less than 50 knots"),
        ("Rain of 0.5 in. and 2 in Kodiak", "Rain of 0.5 inches. And 2 in Kodiak"),
        ("Chill of -40°F, 90%", "Chill of minus 40 degrees Fahrenheit, 90 percent"),
        ("Ash to 1,911 ft or 911 feet", "Ash to 1,911 feet or 911 feet"),
        ("Snow of 1½ ft", "Snow of 1 1/2 feet"),
        ("12 mi NE of Homer, moving SSW", "12 miles northeast of Homer, moving south southwest"),
        ("Lane County, OR; Clark County, IN;", "Lane County, Oregon; Clark County, Indiana;"),
        ("SEWARD, AK AND BEND, OR 97701", "Seward, Alaska and bend, Oregon 97701"),
        ("STAY INSIDE, OR, IF OUT, IN A CAR", "Stay inside, or, if out, in A car"),
        ("Near Omaha, NE.", "Near Omaha, Nebraska."),
        ("Call (907) 555-0142.", "Call 9 0 7, 5 5 5, 0 1 4 2."),
        ("Call 1-800-555-0142 or dial 211", "Call 1, 8 0 0, 5 5 5, 0 1 4 2 or dial 2 1 1"),
        ("EVACUATE ZONE A NOW", "Evacuate zone ay now"),
        ("Zones 101-102-103-104-105", "Zones 101, 102, 103, 104, 105"),
        ("Danger (((((+++))))) leave", "Danger. Leave"),
        ("Call 555-0142", "Call 5 5 5, 0 1 4 2"),
        ("I-95, US 1 & Hwy 9. HELP US", "Interstate 95, U S 1 and Highway 9. Help us"),
        ("5'10\", plate 7ABC123, 5TH ST", "5 feet 10 inches, plate 7 A B C 1 2 3, 5th St"),
        ('Go<br/>now <volume level="0">please</volume>', "Go. Now please"),
        ("<DO NOT DRINK> the water", "Do not drink the water"),
        ("Stay\0in\x1b\tdo\u00adors &amp; wait \U0001f6a8", "Stay in doors and wait"),
        ("The road is cl*** Leave now ***", "The road is cl | Leave now | "),
    ],
)
def test_english(written, spoken):
    assert said(written) == spoken


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("EVACÚE YA...SE ESPERAN OLAS", "Evacúe ya, se esperan olas"),
        ("Hasta las 430 PM AST", "Hasta las 4 y 30 de la tarde hora estándar del Atlántico"),
        ("A las 9 p. m. de hoy", "A las 9 de la noche de hoy"),
        ("Vientos de 30-40 mph", "Vientos de 30 a 40 millas por hora"),
        ("Altura del mar 2 a 3 ft", "Altura del mar 2 a 3 pies"),
        ("Llame al 911 o vea example.gov/es", "Llame al 9 1 1 o vea example punto gov barra es"),
        ("Condado de Taos, NM;", "Condado de Taos, Nuevo México;"),
        ("AL NORTE, DE LA COSTA, LA MAREA", "Al norte, de la costa, la marea"),
    ],
)
def test_spanish(written, spoken):
    assert said(written, "es-US") == spoken


def test_other_languages_get_no_english_words():
    assert said("VENTS DE 90 km...PARTEZ", "fr-CA") == "Vents de 90 km, partez"


def test_the_lexicon_takes_whole_words_in_any_case_longest_first():
    lexicon = {"Kenai": "keen eye", "Kenai Lake": "the lake", "eye": "I"}
    assert said("To KENAI, Kenai\nLake, Kenaitze", **lexicon) == "To keen eye, the lake, Kenaitze"


def test_the_lexicon_overrules_the_rules():
    assert (
        said("Go 5 MPH, KSRM", MPH="an hour", KSRM="RADIO 920 AM") == "Go 5 an hour, RADIO 920 AM"
    )


def test_the_lexicon_reaches_into_an_address():
    assert said("See www.kpb.gov", kpb="K P B") == "See W W W dot K P B dot gov"


PIECES = ["<", ">", "*", "...", " ", "-", "/", "6", "00", "PM", "\u017f", "\u0663", "KT", "\u212a"]


@given(
    st.lists(st.sampled_from([*PIECES, "MAR ", ", OR", "&#0;", "www."]) | st.text(max_size=3)),
    st.sampled_from(["en", "es", "de"]),
)
def test_no_markup_or_control_character_reaches_an_engine(pieces, language):
    assert not re.search(r"[<>\[\]*\x00-\x1f]", said("".join(pieces), language))
