"""The status list that answers a postCAP. FEMA's own table is known only in part."""

from dataclasses import dataclass

# Code: channel, whether it is an error, and text. Where FEMA's text is unknown it is ours.
CODES = {
    10: ("CMAS", False, "Ack"),
    200: ("CAPEXCH", False, "Ack"),
    201: ("CAPEXCH", True, "identifier-already-used"),
    202: ("CAPEXCH", False, "alert-signature-is-valid"),
    207: ("CAPEXCH", True, "references-element-missing"),
    208: ("CAPEXCH", True, "alert-signature-not-valid"),
    213: ("CAPEXCH", True, "circle-malformed"),
    214: ("CAPEXCH", True, "area-not-permitted"),
    221: ("CAPEXCH", True, "invalid-CAPEXCHANGE-message"),
    300: ("IPAWS", False, "Ack"),
    303: ("IPAWS", True, "sent-time-out-of-range"),
    307: ("IPAWS", True, "reference-element-invalid"),
    400: ("NWEM", False, "Ack"),
    401: ("NWEM", False, "message-not-disseminated-as-NWEM"),
    500: ("EAS", False, "Ack"),
    501: ("EAS", False, "message-not-disseminated-as-EAS"),
    600: ("CMAS", False, "Ack"),
    601: ("CMAS", False, "message-not-disseminated-as-CMAS"),
    615: ("CMAS", True, "signer-not-authorized-for-event-code-CMAS"),
    800: ("PUBLIC", False, "Ack"),
    801: ("PUBLIC", False, "message-not-disseminated-as-non-EAS-public"),
}
# Ours, beyond FEMA's three digits. Their text is the reason itself.
INVALID, FORBIDDEN, NOT_IPAWS, HELD = 9001, 9002, 9003, 9004
_SERIES = {3: "IPAWS", 4: "NWEM", 5: "EAS", 6: "CMAS", 8: "PUBLIC"}


@dataclass(frozen=True, slots=True)
class StatusItem:
    channel: str
    code: int
    error: bool
    text: str


def item(code: int) -> StatusItem:
    """A code that is not in the table is an error on the channel of its hundred."""
    channel, error, text = CODES.get(code, (_SERIES.get(code // 100, "CAPEXCH"), True, "error"))
    return StatusItem(channel, code, error, text)
