"""What a message can be: its CAP values, its EAS code and what it tells people to do."""

from dataclasses import dataclass, replace

from capbridge.cap.model import Certainty, ResponseType, Severity, Urgency


@dataclass(frozen=True, slots=True)
class Kind:
    event: str
    action: str
    """The first sentence, unless the bulletin has its own."""
    response: ResponseType
    urgency: Urgency
    severity: Severity
    certainty: Certainty
    code: str | None = None


WARNING = Kind(
    "Tsunami Warning",
    "If you are near the coast, move inland to higher ground now.",
    *(ResponseType.EVACUATE, Urgency.IMMEDIATE, Severity.EXTREME, Certainty.LIKELY),
    code="TSW",
)
ADVISORY = Kind(
    "Tsunami Advisory",
    "Move out of the water, off the beach and away from harbors and marinas.",
    *(ResponseType.AVOID, Urgency.IMMEDIATE, Severity.MODERATE, Certainty.LIKELY),
)
WATCH = Kind(
    "Tsunami Watch",
    "If you are near the coast, stay alert and be ready to move to higher ground.",
    *(ResponseType.PREPARE, Urgency.FUTURE, Severity.SEVERE, Certainty.POSSIBLE),
    code="TSA",
)
CANCELLATION = Kind(
    "Tsunami Cancellation",
    "Do not return to the coast until local officials say that it is safe.",
    *(ResponseType.ALL_CLEAR, Urgency.PAST, Severity.MINOR, Certainty.OBSERVED),
)
THREAT = Kind(
    "Tsunami Threat",
    "If you are on a threatened coast, stay alert and follow the instructions of national and "
    "local authorities.",
    *(ResponseType.MONITOR, Urgency.IMMEDIATE, Severity.SEVERE, Certainty.LIKELY),
)
THREAT_OVER = replace(
    CANCELLATION, action="Take care near the sea, and follow the instructions of local authorities."
)
INFORMATION = Kind(
    "Tsunami Information",
    "Follow any instructions from local officials.",
    *(ResponseType.NONE, Urgency.UNKNOWN, Severity.MINOR, Certainty.UNLIKELY),
)

LEVELS = {"TS.W": WARNING, "TS.Y": ADVISORY, "TS.A": WATCH}
"""By VTEC phenomenon and significance, the gravest first."""
