"""What an ash SIGMET says after its first line: the volcano, and its clouds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from capbridge.cap.model import Pair
from capbridge.products.aviation.clouds import NO_ASH, REGION, Layer, movements, read_layers
from capbridge.products.icao.levels import Levels
from capbridge.products.icao.message import Volcano
from capbridge.products.icao.positions import find_positions
from capbridge.products.times import resolve_clock_time, resolve_day_time

_BASIS = re.compile(r"\b(OBS|EST|FCST|OUTLK|OTLK)(?:D|ERVED)?\b")
_TIME = re.compile(r"(?<![\dNSEW])(?:(\d\d)/?)?(\d\d):?(\d\d) ?(?:Z|UTC)\b")
_PSN = re.compile(r"\b(?:PSN|LOC)(?![A-Z]{2}):? ?")
_NAME_END = r"(?= (?:PSN|LOC|VA|OBS|EST|FCST|WI|ERUPTION|CLD)\b| [NS] ?\d|\.? ?$|\. )"
_NAMES = tuple(
    re.compile(rf"{before}(?!(?:VA|CLDS?|PSN|OBS|EST|FCST|ERUPTION|EXERCISE|WI)\b){name}{after}")
    for before, name, after in (
        (r"\b(?:MT\.?|MOUNT) ", r"(\S.{0,60}?)", _NAME_END),
        (r"\b(?:ERUPTION|FROM|FM) (?:OF )?", r"(\S.{0,60}?)", r" VOLCANO\b"),
        (r"\bVA (?:ERUPTION |CLD )?", r"([^\W\d]\D{0,60}?)", r"(?: VOLCANO)?(?= PSN| [NS] ?\d)"),
    )
)
# The US form ends each element with a full stop, and goes on in free words.
_ELEMENT = re.compile(
    r"(?:SFC|FL ?\d|TOPS? |ABV |MOV |STNR|VA CLD|WI |NO VA|\d+ ?(?:FT|M)\b)|.*[NSEW] ?\d{4}"
)


@dataclass(frozen=True, slots=True)
class Cloud:
    basis: str
    """OBS, EST or FCST; empty if the SIGMET does not say."""
    time: datetime | None
    layers: tuple[Layer, ...]
    movements: tuple[Pair, ...] = ()


def read_body(
    body: str, start: datetime, end: datetime, warnings: list[str]
) -> tuple[Volcano, list[Cloud]]:
    """There is always a cloud, though it may have no outline."""
    volcano, rest = _volcano(body, warnings)
    opening, *split = _BASIS.split(rest)
    parts = list(zip(split[::2], split[1::2], strict=True)) or [("", "")]
    if find_positions(opening, []) or not split:
        apart = bool(split) and bool(find_positions(parts[0][1], []))
        parts[:1] = [("", opening), parts[0]] if apart else [(parts[0][0], opening + parts[0][1])]
    clouds: list[Cloud] = []
    for word, part in parts:
        first, *sentences = part.split(". ")
        kept = (each for each in sentences if _ELEMENT.match(each) or REGION.match(each))
        text = ". ".join((first, *kept))
        basis = "FCST" if word.endswith("TLK") else word
        time = _time(text, start + (end - start) / 2 if basis == "FCST" else start, warnings)
        layers = read_layers(_TIME.sub(" ", text), warnings)
        if not (placed := [layer for layer in layers if layer.placed]):
            if NO_ASH.search(text) or (clouds and not (time and layers)):
                continue
            placed = layers[:1] or [Layer()]
        if clouds and basis == clouds[-1].basis and clouds[-1].layers == (Layer(),):
            time = time or clouds[-1].time  # that was the eruption, and this is its cloud
            clouds.pop()
        if basis == "FCST" and clouds:
            placed = _inheriting(placed, clouds[-1].layers)
        clouds.append(Cloud(basis, time, tuple(placed), movements(text)))
    return volcano, clouds or [Cloud("", None, (Layer(),))]


def no_ash_expected(body: str, start: datetime, end: datetime) -> datetime | None:
    """The time of `FCST … NO VA EXP`, which cancels nothing."""
    parts = (part for part in body.split("FCST")[1:] if NO_ASH.search(part))
    return _time(next(parts, ""), start + (end - start) / 2, [])


def _volcano(body: str, warnings: list[str]) -> tuple[Volcano, str]:
    """And the body without its position, which is no vertex."""
    name = next((match[1] for form in _NAMES if (match := form.search(body))), None)
    positions = find_positions(body, [])
    # In `WI 30NM OF PSN` the label points back to the volcano, or gives a circle's centre.
    labels = (each for each in _PSN.finditer(body) if not body.endswith(" OF ", 0, each.start()))
    if label := next(labels, None):
        own = [each for each in positions if each.start == label.end()]
        if not own and (bad := re.match(r"[NS]?[\d.]+\S* ?(?:[EW]?\d\S*)?", body[label.end() :])):
            warnings.append(f"illegal position {bad[0][:40]} is not used")
            return Volcano(name), body[: label.start()] + body[label.end() + bad.end() :]
    else:
        basis = _BASIS.search(body)
        own = [each for each in positions if not basis or each.start < basis.start()]
    if len(own) != 1:
        return Volcano(name), body
    (found,) = find_positions(body[own[0].start : own[0].end], warnings)
    return Volcano(name, None, found.point), body[: own[0].start] + body[own[0].end :]


def _time(text: str, near: datetime, warnings: list[str]) -> datetime | None:
    if not (match := _TIME.search(text)):
        return None
    day, hour, minute = match.groups()
    if day:
        time = resolve_day_time(day + hour + minute, near)
    else:
        time = resolve_clock_time(int(hour), int(minute), near)
    if time and abs(time - near).days == 0:
        return time
    warnings.append(f"{match[0]} is no time near the validity, and is not used")
    return None


def _inheriting(layers: list[Layer], earlier: Sequence[Layer]) -> list[Layer]:
    """A forecast position has the levels of the cloud before it, or of all its layers."""
    levels = [layer.levels for layer in earlier]
    if len(levels) != len(layers):
        whole = levels[0]
        if len(set(levels)) > 1:
            whole = Levels(text=" and ".join(each.text for each in levels if each.text))
            if all(each.ceiling for each in levels):
                base = min(each.altitude or 0 for each in levels)
                whole = Levels(base, max(each.ceiling or 0 for each in levels), whole.text)
        levels = [whole] * len(layers)
    pairs = zip(layers, levels, strict=True)
    return [layer if layer.levels.text else replace(layer, levels=old) for layer, old in pairs]
