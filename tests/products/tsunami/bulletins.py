"""Bulletins of our own in the centres' layouts, and a way to play them."""

from datetime import UTC, datetime

from capbridge.cap.validate import validate
from capbridge.products.convert import Converter
from capbridge.products.reading import Context

CONTEXT = Context(received=datetime(2024, 6, 3, 20, tzinfo=UTC))


def play(*bulletins):
    """One conversion for each text or path, as one history. Every message must be valid."""
    converter = Converter(CONTEXT)
    results = []
    for bulletin in bulletins:
        data = bulletin.encode() if isinstance(bulletin, str) else bulletin.read_bytes()
        (result,) = converter.convert(data)
        for alert in result.alerts:
            assert errors(alert) == []
        results.append(result)
    return results


def one(bulletin):
    return play(bulletin)[0]


def errors(alert):
    profile = "ipaws" if alert.geocode_values("SAME") else "cap"
    return [each.rule for each in validate(alert, [profile]).findings if each.level == "error"]


def sounds(alert):
    return "EAS" not in alert.parameter_values("BLOCKCHANNEL")


def is_all_clear(alert):
    return "AllClear" in alert.infos[0].response_types


def spoken(alert):
    return alert.parameter_values("EASText")[0]


def segment(*codes, zones="AKZ171", words="...A TSUNAMI WARNING IS NOW IN EFFECT..."):
    """A code is such as O.NEW.W."""
    lines = "".join(
        "/{}.{}.PAAQ.TS.{}.0007.000000T0000Z-000000T0000Z/\n".format(*code.split("."))
        for code in codes
    )
    return f"""{zones}-032130-
{lines}Coastal areas between and including Gull Point, Alaska (9 miles
S of Otter Bay) to Test Harbor, Alaska
1200 PM AKDT Mon Jun 3 2024

{words}

At 1152 AM Alaska Daylight Time on June 3 an earthquake with
preliminary magnitude 7.9 occurred 60 miles south of Otter Bay.

Estimated tsunami start times for selected sites are;

Otter Bay          Alaska             1240 PM. AKDT. June 3.
Little Gull Island British Columbia    215 PM.  PDT. June 3.

See the latest advice, and exercise caution.

$$

"""


def coded(*segments, minute=0, heading="WEPA41 PAAQ", awips="TSUWCA"):
    return f"""{heading} 0320{minute:02}
{awips}

BULLETIN
Tsunami Message Number 1
NWS National Tsunami Warning Center Palmer AK
12{minute:02} PM AKDT Mon Jun 3 2024

{"".join(segments)}"""


FORECAST = """\
  * TSUNAMI WAVES REACHING 1 TO 3 METERS ABOVE THE TIDE LEVEL ARE
    POSSIBLE ALONG SOME COASTS OF

      TONGA... WALLIS AND
      FUTUNA AND FIJI.

  * TSUNAMI WAVES ARE FORECAST TO BE LESS THAN 0.3 METERS ABOVE
    THE TIDE LEVEL FOR THE COASTS OF

      NIUE... AND HOWLAND AND BAKER.

RECOMMENDED ACTIONS
-------------------

  * KEEP AWAY FROM THE SHORE.

    LOCATION         REGION             COORDINATES    ETA(UTC)
    ------------------------------------------------------------
    NUKUALOFA        TONGA             21.0S 175.2W   2350 12/31
    FUTUNA ISLAND    WALLIS AND FUTUN  14.3S 178.2W   0040 01/01

  * THE NEXT MESSAGE WILL BE ISSUED IN 30 MINUTES.
"""


def threat(number=1, *, origin="2301", place="20.0 SOUTH  174.0 WEST", final=False, minute=None):
    minute = minute or 10 + 5 * number
    return f"""WEPA40 PHEB 3123{minute}
TSUPAC

TSUNAMI MESSAGE NUMBER {number}
NWS PACIFIC TSUNAMI WARNING CENTER HONOLULU HI
23{minute} UTC TUE DEC 31 2024

...PTWC {"FINAL " if final else ""}TSUNAMI THREAT MESSAGE...

FOR THE AUTHORITIES OF THE UNESCO/IOC SYSTEM.

PRELIMINARY EARTHQUAKE PARAMETERS
---------------------------------

  * MAGNITUDE      7.7
  * ORIGIN TIME    {origin} UTC DEC 31 2024
  * COORDINATES    {place}
  * DEPTH          25 KM / 16 MILES
  * LOCATION       TONGA

TSUNAMI THREAT FORECAST
-----------------------

{"  * THE THREAT HAS PASSED." if final else FORECAST}

$$
"""


def information(evaluation="There is no tsunami danger."):
    return f"""WEAK53 PAAQ 032000
TIBAK1

Tsunami Information Statement Number 1
NWS National Tsunami Warning Center Palmer AK
1200 PM AKDT Mon Jun 3 2024

EVALUATION
----------
 * {evaluation}

PRELIMINARY EARTHQUAKE PARAMETERS
---------------------------------
 * Magnitude      5.2
 * Origin Time    1155 AKDT Jun 03 2024
                  1955  UTC Jun 03 2024
 * Coordinates    51.5 North 179.5 East
 * Depth          100 miles
 * Location       30 miles W of Gull Point, Alaska

$$
"""
