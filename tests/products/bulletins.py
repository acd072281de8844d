"""NWS products of our own making, and quick ways to convert them."""

from datetime import UTC, datetime

from capbridge.cap.validate import validate
from capbridge.products.convert import Converter
from capbridge.products.reading import Context

RECEIVED = datetime(2026, 5, 21, 20, tzinfo=UTC)
CONTEXT = Context(received=RECEIVED)
VTEC = "/O.NEW.KDMX.TO.W.0042.260521T1930Z-260521T2015Z/"
POLYGON = "LAT...LON 4170 9380 4200 9380 4200 9340\n      4170 9340"

TORNADO = f"""\
WFUS53 KDMX 211930
TORDMX
IAC153-169-212015-
{VTEC}

BULLETIN - EAS ACTIVATION REQUESTED
Tornado Warning
National Weather Service Des Moines IA
230 PM CDT Thu May 21 2026

* Tornado Warning for...
  Polk and Story Counties...

* At 229 PM CDT, a tornado was near Cañon Park, moving east.

PRECAUTIONARY/PREPAREDNESS ACTIONS...

Go to a basement now.

&&

{POLYGON}
TIME...MOT...LOC 1929Z 270DEG 25KT 4180 9370

TORNADO...OBSERVED
MAX HAIL SIZE...<.75 IN
MAX WIND GUST...60 MPH

$$

Forecaster
"""

WINTER = """\
WWUS43 KDMX 312140
WSWDMX

URGENT - WINTER WEATHER MESSAGE
National Weather Service Des Moines IA
340 PM CST Wed Dec 31 2025

...A STORM FOR THE NEW YEAR...

IAZ048>050-
060-010600-
/O.UPG.KDMX.WS.A.0009.260101T0600Z-260102T0000Z/
/O.NEW.KDMX.BZ.W.0003.260101T0600Z-260102T0000Z/
Story-Marshall-Tama-Polk-
Including the cities of Ames and Des Moines
340 PM CST Wed Dec 31 2025

...BLIZZARD WARNING IN EFFECT FROM MIDNIGHT TO 6 PM CST
THURSDAY...

* WHAT...Snow and wind.

* WIND...45 mph.

PRECAUTIONARY/PREPAREDNESS ACTIONS...

Stay home.

&&

$$

IAZ061-312245-
/O.CAN.KDMX.WS.A.0009.260101T0600Z-260102T0000Z/
Jasper-
340 PM CST Wed Dec 31 2025

...WINTER STORM WATCH IS CANCELLED...

The snow will pass to the north.

$$
"""


def emergency(category="EVI", text="Leave the harbor district now.", name="Evacuation Immediate"):
    return f"""\
WOAK48 PAFC 211930
{category}AFC
AKC122-212130-

BULLETIN - EAS ACTIVATION REQUESTED
{name}
Kenai Borough Emergency Management
Relayed by National Weather Service Anchorage AK
1130 AM AKDT Thu May 21 2026

The following message is transmitted at the request of the
borough.

{text}

$$
"""


def statement(text, category="SPS", ugc="AKZ181"):
    return f"""\
WWAK82 PAFC 211930
{category}ALU

Special Weather Statement
National Weather Service Anchorage AK
1130 AM AKDT Thu May 21 2026

{ugc}-220300-
Alaska Peninsula-
1130 AM AKDT Thu May 21 2026

{text}

$$
"""


def convert(product, context=CONTEXT):
    """The one result of a product that has no history. Its messages must be valid."""
    data = product.encode() if isinstance(product, str) else product
    (conversion,) = Converter(context).convert(data)
    for alert in conversion.alerts:
        assert not errors_of(alert)
    return conversion


def errors_of(alert):
    return validate(alert, ["ipaws" if alert.geocode_values("SAME") else "cap"]).errors


def only_alert(product):
    (alert,) = convert(product).alerts
    return alert


def sounds(alert):
    return "EAS" not in alert.parameter_values("BLOCKCHANNEL")
