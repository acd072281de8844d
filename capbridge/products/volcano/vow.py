"""The Volcano Warning for EAS. It sounds once in each county for a spell at level WARNING.

A VOW's `incidents` holds its volcano's keys, and last the name of its spell.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from capbridge.cap.compose import blocking
from capbridge.cap.model import (
    DEFAULT_LANGUAGE,
    IPAWS_CODE,
    Alert,
    Area,
    Info,
    MsgType,
    Pair,
    ResponseType,
    Status,
)
from capbridge.eas.header import MAX_LOCATIONS
from capbridge.places.names import place_name
from capbridge.products.icao.message import series_key
from capbridge.products.past import Past
from capbridge.products.reading import Context, fingerprint
from capbridge.products.series import NEVER, referring
from capbridge.products.volcano.report import Report, plain
from capbridge.products.volcano.scales import BELOW_WARNING, BY_LEVEL
from capbridge.products.words import TEST_ACTION

CODE = "VOW"
LONGEST_SILENCE = timedelta(days=7)
"""Updates are daily at WARNING. After this long with none, the spell's end was missed."""

# With the sentence that a device puts first, this stays well inside EAS's two minutes.
_MAX_SPOKEN = 900
_ACTION = (
    "Stay away from the volcano and from the valleys that drain it. Follow the instructions of "
    "local officials, and leave at once if told to. If ash falls, stay indoors and do not drive."
)
_AFTERWARDS = "Keep following the instructions of local officials."
_SENTENCE_END = re.compile(r"(?<=[a-z0-9)][.!?])(?<!\b[MS]t\.)(?<!\.[a-z]\.) (?=[A-Z])")
_UNSPEAKABLE = re.compile(r"https?:|www\.|@", re.IGNORECASE)
_LOWER, _LOWERED = "BELOW-WARNING", "DOWN-FROM-WARNING"


def traces(report: Report) -> tuple[str, ...]:
    """Keys for the ground notice, by which a late WARNING finds that it has been overtaken."""
    if report.level not in BELOW_WARNING:
        return ()
    return report.keys(_LOWER) + (
        report.keys(_LOWERED) if report.previous_level == "WARNING" else ()
    )


def notice(report: Report, ground: Alert) -> "VowNotice":
    """For a report at any level, since a lower one ends the spell."""
    volcano, office = report.volcano.name or "the volcano", report.office
    volcano = volcano.title() if volcano.isupper() else volcano
    warns = report.level == "WARNING"
    if ground.status is not Status.ACTUAL:
        action, state = TEST_ACTION, f"No Volcano Warning for {volcano} is made by this message."
    elif warns:
        action = _ACTION
        state = (
            f"The alert level for {volcano} is WARNING, according to the {office}. "
            "A hazardous eruption is imminent, under way or suspected."
        )
    else:
        action = _AFTERWARDS
        state = f"The Volcano Warning for {volcano} has ended. The alert level is {report.level}."
    spoken = f"{action} {state}"
    if warns and ground.status is Status.ACTUAL:
        spoken = _with_summary(spoken, report.summary)
    info = replace(
        ground.infos[0],
        language=DEFAULT_LANGUAGE,
        event="Volcano Warning",
        response_types=(ResponseType.AVOID if warns else ResponseType.MONITOR,),
        event_codes=(Pair("SAME", CODE),),
        effective=report.sent,
        expires=report.sent + BY_LEVEL["WARNING"].life,
        headline=f"Volcano Warning for {volcano[:100]}" + ("" if warns else " has ended"),
        description=f"{state}\n\n{report.words}",
        instruction=action,
        parameters=(*report.parameters, Pair("EAS-ORG", "CIV"), Pair("EASText", spoken)),
    )
    identifier = f"{CODE}-{fingerprint(ground.identifier)}"
    return VowNotice(
        replace(ground, identifier=identifier, codes=(IPAWS_CODE,), infos=(info,)), report
    )


def _with_summary(spoken: str, summary: str) -> str:
    """The observatory's first sentences, as many as fit whole."""
    for sentence in _SENTENCE_END.split(summary[: 2 * _MAX_SPOKEN]):
        whole = sentence.endswith((".", "!", "?")) and not _UNSPEAKABLE.search(sentence)
        if not whole or len(spoken) + 1 + len(sentence) > _MAX_SPOKEN:
            break
        spoken += f" {sentence}"
    return spoken


@dataclass(frozen=True, slots=True)
class VowNotice:
    alert: Alert
    """Its area is still the volcano's: the counties come with the messages."""
    report: Report

    @property
    def series(self) -> tuple[str, ...]:
        return self.report.keys(CODE) + self.report.keys(_LOWER)

    def messages(self, past: Sequence[Past], context: Context) -> tuple[list[Alert], list[str]]:
        own = [each for each in past if each.own]
        spell = _open_spell(self._under(CODE, own))
        if self.report.level == "WARNING":
            return self._warn(own, spell, context)
        if not spell:
            return [], []
        if self.report.level not in BELOW_WARNING:
            return [], [f"level {self.report.level} is no all-clear, so the VOW stands"]
        # Within one minute, only a notice that says it lowers the level is known to be later.
        last, sent = spell[-1].identity.sent, self.alert.sent
        if sent < last or (sent == last and self.report.previous_level != "WARNING"):
            return [], ["a later WARNING came first, so the VOW stands"]
        counties = list(dict.fromkeys(code for each in spell for code in each.locations))
        return self._split([(counties, False)], spell, MsgType.CANCEL)

    def _under(self, scope: str, past: Sequence[Past]) -> list[Past]:
        keys = set(self.report.keys(scope))
        return [each for each in past if not keys.isdisjoint(each.series)]

    def _warn(
        self, own: list[Past], spell: list[Past], context: Context
    ) -> tuple[list[Alert], list[str]]:
        report, sent = self.report, self.alert.sent
        name = report.volcano.name or report.volcano.number
        listed = (codes for key, codes in context.volcanoes.items() if plain(key) in report.names)
        if not (counties := list(dict.fromkeys(code for codes in listed for code in codes))):
            return [], [f"{name} is at WARNING, but there is no VOW: no counties are set for it"]
        if any(each.identity.sent > sent for each in own) or any(
            each.identity.sent == sent for each in self._under(_LOWERED, own)
        ):
            return [], [f"a later notice for {name} came first, so this one gives no VOW"]
        if spell and self._starts_afresh(spell[-1]):
            spell = []
        heard = {code for each in spell if each.sounded for code in each.locations}
        may_sound = context.eas and self.alert.status is Status.ACTUAL
        new = [code for code in counties if may_sound and code not in heard]
        rest = [code for code in counties if not may_sound or code in heard]
        return self._split([(new, True), (rest, False)], spell, MsgType.UPDATE)

    def _starts_afresh(self, last: Past) -> bool:
        """Whether the notice that ended the last spell must have been missed."""
        raised = self.report.previous_level not in (None, "WARNING")
        sent = self.alert.sent
        return (raised and last.expires <= sent) or sent - last.identity.sent > LONGEST_SILENCE

    def _split(
        self, groups: list[tuple[list[str], bool]], spell: list[Past], msg_type: MsgType
    ) -> tuple[list[Alert], list[str]]:
        keys = self.report.keys(CODE)
        name = spell[-1].series[-1] if spell else series_key(keys[0], self.alert.identifier)
        alerts = []
        for counties, sounds in groups:
            for at in range(0, len(counties), MAX_LOCATIONS):
                part = counties[at : at + MAX_LOCATIONS]
                alert = replace(self.alert, incidents=" ".join((*keys, name)), infos=self._in(part))
                alert = referring(alert, msg_type, self._replaced(spell, part))
                alerts.append(blocking(alert, *([] if sounds else ["EAS"]), *NEVER))
        if len(alerts) > 1:
            alerts = [replace(a, identifier=f"{a.identifier}.{n}") for n, a in enumerate(alerts, 1)]
        many = any(len(counties) > MAX_LOCATIONS for counties, _ in groups)
        return alerts, [f"more than {MAX_LOCATIONS} locations make {len(alerts)} messages"] * many

    def _in(self, counties: list[str]) -> tuple[Info]:
        area = Area(
            area_desc="; ".join(map(place_name, counties)),
            geocodes=tuple(Pair("SAME", code) for code in counties),
        )
        return (replace(self.alert.infos[0], areas=(area,)),)

    def _replaced(self, spell: list[Past], counties: list[str]) -> list[Past]:
        """For these counties: what is unexpired, and always the latest."""
        shared = [each for each in spell if not set(counties).isdisjoint(each.locations)]
        return [
            each
            for each in shared
            if each.expires > self.alert.sent or each.identity.sent == shared[-1].identity.sent
        ]


def _open_spell(vows: list[Past]) -> list[Past]:
    """The messages of the latest spell, oldest first, unless it has been cancelled."""
    spell = [each for each in vows if each.series[-1] == vows[-1].series[-1]]
    return [] if any(each.msg_type is MsgType.CANCEL for each in spell) else spell
