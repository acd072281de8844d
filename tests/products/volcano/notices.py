"""Notices of our own making."""

from datetime import UTC, datetime, timedelta

from tests.products.icao.properties import converted

START = datetime(2026, 5, 21, 19, 30, tzinfo=UTC)
COUNTIES = {"311240": ("002016",)}


def van(level="WARNING", hours=0, previous="WATCH", colour="RED", words="", start=START):
    return f"""\
AVO/USGS Volcanic Activity Notice

Volcano: Cleveland (VNUM #311240)

Current Volcano Alert Level: {level}
Previous Volcano Alert Level: {previous}

Current Aviation Color Code: {colour}

Issued: ({start + timedelta(hours=hours):%Y%m%d/%H%MZ})
Source: Alaska Volcano Observatory
Notice Number: 2026/A1
Location: N 52 deg 49 min W 169 deg 56 min
Elevation: 5676 ft (1730 m)
Area: Aleutians

Volcanic Activity Summary: A large explosion has begun. Mudflows may reach the shore. {words}

Recent Observations:
[Volcanic cloud height] 35,000 ft above sea level
[Other volcanic cloud information] Drifting east
"""


def block(level="WARNING", name="CLEVELAND", number="311240"):
    return f"""
{name} (VNUM #{number})
52°49'20" N 169°56'42" W, Summit Elevation 5676 ft (1730 m)
Current Volcano Alert Level: {level}
Current Aviation Color Code: ORANGE

Tremor went on through the night.
"""


def update(*blocks, hours=24):
    sent = START + timedelta(hours=hours)
    return f"""\
ALASKA VOLCANO OBSERVATORY DAILY UPDATE
U.S. Geological Survey
({sent:%B %d, %Y, %H:%M} UTC)
{"".join(blocks or [block()])}"""


def vona(colour="RED", hours=0, previous="ORANGE", height="9-10 km AMSL"):
    return f"""\
(1) VOLCANO OBSERVATORY NOTICE FOR AVIATION (VONA)
(2) Issued: ({START + timedelta(hours=hours):%Y%m%d/%H%MZ})
(3) Volcano: Cleveland (VNUM #311240)
(4) Current Color Code: {colour}
(5) Previous Color Code: {previous}
(6) Source: Alaska Volcano Observatory
(7) Notice Number:
(8) Volcano Location: N 52 deg 49 min W 169 deg 56 min
(9) Area: Aleutians
(10) Summit Elevation: 5676 ft (1730 m)
(11) Volcanic Activity Summary: The alert level is WARNING. Source: two pilots.
(12) Volcanic cloud height: {height}
(16) Next Notice:
"""


NEW_VONA = """\
WMAK01 PAVO 212030
VONA
DTG: 20260521/2030Z
VOLCANO: CLEVELAND 311240
PSN: N5249 W16957
AREA: ALASKA
SOURCE ELEV: 1730M AMSL
NOTICE NR: 2026/2
CURRENT COLOUR CODE: RED
PREVIOUS COLOUR CODE: NIL
SVO: AVO
ACT STS: ERUPTION OCCURRED
ONSET: 20260521/1915Z
DUR: 20 MIN
VA CLD HGT: 40000FT AMSL
HGT SOURCE: SATELLITE
MOV: E
CTC: DUTY SCIENTIST
RMK: ASH SEEN IN THIS AREA: EAST FLANK.
NXT NOTICE: WILL BE ISSUED BY 20260522/0230Z
"""

ICELAND = """\
Notification of change in aviation color code
Grímsvötn
Time: 21. May 2026, 19:30 GMT
Color code: Red
Volcano id: 373010
Activity summary:
An eruption has broken through the ice.
Cloud height:
12 km a.s.l.
"""

AIR_FORCE = """\
FVAW21 KGWC 312301
VOLCANIC ASH ERUPTION ALERT
VOLCANO: CLEVELAND 1101-24-
LOCATION: 5249N 16957W
AREA: ALASKA
SUMMIT ELEVATION: 5676 FT (1730 M)
1. DETECTION SOURCE: PILOT.
2. ERUPTION DETAILS: ASH SEEN AT 31/2240Z.
TRAJECTORY: ASH TO FL150 MOVING E AT 10KTS. ASH TO FL300 MOVING NE AT 40-50KTS.
3. REMARKS: NONE.
5. THIS BULLETIN WILL BE UPDATED BY 01JAN2026 AT 0500Z.
"""


def air_quality(words="Ash from Cleveland Volcano may fall.", day="January 5"):
    return f"""\
AIR QUALITY ADVISORY
Aleutians #2026-Cle1
LOCATION(S) IMPACTED: Nikolski.
TIME/DATE OF UPDATE: {day}, 2026, 12:00 PM.
VALID TIME: Until further notice.
TIME/DATE OF THE NEXT REPORT: If needed.
ADVISORY: {words}
"""


def results(*texts, **settings):
    return converted(texts, START, **{"volcanoes": COUNTIES} | settings)


def only(text):
    (result,) = results(text, volcanoes={})
    (alert,) = result.alerts
    return alert


def value(alert, name):
    return next(iter(alert.parameter_values(name)), None)
