"""Impact tags, `NAME...VALUE`, as the parameters that the Weather Service's CAP has for them."""

import re

from capbridge.cap.model import Pair

_PARAMETERS = {
    "TORNADO": "tornadoDetection",
    "TORNADO DAMAGE THREAT": "tornadoDamageThreat",
    "THUNDERSTORM DAMAGE THREAT": "thunderstormDamageThreat",
    "HAIL THREAT": "hailThreat",
    "WIND THREAT": "windThreat",
    "MAX HAIL SIZE": "maxHailSize",
    "HAIL": "maxHailSize",
    "MAX WIND GUST": "maxWindGust",
    "WIND": "maxWindGust",
    "FLASH FLOOD": "flashFloodDetection",
    "FLASH FLOOD DAMAGE THREAT": "flashFloodDamageThreat",
    "SNOW SQUALL": "snowSquallDetection",
    "SNOW SQUALL IMPACT": "snowSquallImpact",
    "WATERSPOUT": "waterspoutDetection",
    # The Weather Service is not known to have names for these.
    "LANDSPOUT": "landspoutDetection",
    "DAM FAILURE": "damFailure",
    "LEVEE FAILURE": "leveeFailure",
    "EXPECTED RAINFALL": "expectedRainfall",
    "EXPECTED RAINFALL RATE": "expectedRainfall",
}
_TAG = re.compile(rf"\n *+({'|'.join(_PARAMETERS)})\.\.\. *+([^\n]+)")
_OLDEST_FORM = re.compile(r"WIND\.\.\.HAIL +(\S{1,9}) +(?=\S)")
_AMOUNT = re.compile(r"([<>]?) ?([0-9.]{1,6}) ?(IN|MPH|KTS?)")
_BOUNDS = {"": "", "<": "Up to ", ">": "Over "}


def read_tags(coded: str) -> list[Pair]:
    """From the upper-case text that follows a segment's words."""
    if "..." not in coded:
        return []
    tags = {}
    for name, value in _TAG.findall(_OLDEST_FORM.sub(r"WIND...\1\nHAIL...", coded)):
        if amount := _AMOUNT.fullmatch(value):
            bound, number, unit = amount.groups()
            value = f"{_BOUNDS[bound]}{number}" + ("" if unit == "IN" else f" {unit}")
        tags[_PARAMETERS[name]] = value
    return [Pair(name, value) for name, value in tags.items()]
