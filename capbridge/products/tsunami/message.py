"""The CAP that all tsunami messages have in common."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from capbridge.cap.model import (
    DEFAULT_LANGUAGE,
    IPAWS_CODE,
    Alert,
    Area,
    Category,
    Info,
    MsgType,
    Pair,
    Scope,
    Status,
)
from capbridge.products.nws.areas import Zone
from capbridge.products.nws.bulletin import Bulletin
from capbridge.products.nws.hazards import NO_CODE
from capbridge.products.reading import Context
from capbridge.products.tsunami import speech
from capbridge.products.tsunami.facts import Facts
from capbridge.products.tsunami.kinds import Kind
from capbridge.products.tsunami.layout import as_written, paragraphs_of
from capbridge.products.words import TEST_ACTION

CENTRES = {
    "PAAQ": ("NTWC", "NWS National Tsunami Warning Center"),
    "PHEB": ("PTWC", "NWS Pacific Tsunami Warning Center"),
}
_LONGEST_HEADLINE = 160


@dataclass(frozen=True, slots=True, kw_only=True)
class Issuance:
    """One bulletin, and what is settled for all of its messages."""

    bulletin: Bulletin
    context: Context
    office: str
    stem: str
    """Of each identifier."""
    status: Status

    @property
    def title(self) -> str:
        return self.bulletin.masthead.name or ""

    def zones(self, ugcs: Iterable[str], name: str, warnings: list[str]) -> tuple[Zone, ...]:
        """A bulletin names a stretch of coast, not its zones, so they all have that name."""
        found = {ugc: self.context.zones.locations(ugc) for ugc in ugcs}
        if unknown := [ugc for ugc, locations in found.items() if locations is None]:
            warnings.append(f"no SAME location is known for {' '.join(unknown)}")
        return tuple(Zone(ugc, name, locations or ()) for ugc, locations in found.items())


@dataclass(frozen=True, slots=True, kw_only=True)
class Message:
    kind: Kind
    state: str
    """One sentence that says what is in force, and where."""
    text: str
    """The bulletin's own words for it."""
    facts: Facts
    expires: datetime
    areas: tuple[Area, ...]
    details: Sequence[str] = ()
    """More to say on the air, the most needed first."""
    onset: datetime | None = None
    event_codes: tuple[Pair, ...] = ()
    parameters: tuple[Pair, ...] = ()


def compose(issuance: Issuance, message: Message, segment: int, line: int) -> Alert:
    if issuance.status is not Status.ACTUAL:
        kind = replace(message.kind, action=TEST_ACTION)
        state = f"TEST {kind.event}, which is not in effect."
        message = replace(message, kind=kind, state=state, details=())
    source, name = CENTRES.get(issuance.office, (None, issuance.bulletin.masthead.office))
    return Alert(
        identifier=f"{issuance.stem}.{segment}.{line}",
        sender=issuance.context.sender,
        sent=issuance.bulletin.issued,
        status=issuance.status,
        msg_type=MsgType.ALERT,
        source=source,
        scope=Scope.PUBLIC,
        codes=(IPAWS_CODE,),
        infos=(_info(issuance, message, name or issuance.office),),
    )


def _info(issuance: Issuance, message: Message, sender_name: str) -> Info:
    kind, issued = message.kind, issuance.bulletin.issued
    own = speech.instructions(paragraphs_of(message.text))
    own = own if issuance.status is Status.ACTUAL else []
    return Info(
        language=DEFAULT_LANGUAGE,
        categories=(Category.GEO,),
        event=kind.event,
        response_types=(kind.response,),
        urgency=kind.urgency,
        severity=kind.severity,
        certainty=kind.certainty,
        event_codes=(Pair("SAME", kind.code or NO_CODE), *message.event_codes),
        effective=issued,
        onset=message.onset or issued,
        expires=message.expires,
        sender_name=sender_name,
        headline=_headline(message.state),
        description=f"{kind.action} {message.state}\n\n{as_written(message.text)}".strip(),
        instruction="\n\n".join(dict.fromkeys([kind.action, *own])),
        parameters=(
            *issuance.bulletin.heading_parameters(),
            *message.parameters,
            *([Pair("EAS-ORG", "WXR")] if kind.code else []),
            Pair("EASText", speech.script(kind.action, message.state, message.details)),
            *message.facts.parameters(),
        ),
        areas=message.areas,
    )


def _headline(state: str) -> str:
    if len(state) <= _LONGEST_HEADLINE:
        return state.rstrip(".")
    return state[: _LONGEST_HEADLINE - 3].rpartition(" ")[0].rstrip(",;") + "..."
