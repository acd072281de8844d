"""SOAP answers on demand."""

from collections.abc import Iterable

from lxml import etree

_CHANNELS = {3: "IPAWS", 4: "NWEM", 5: "EAS", 6: "CMAS", 8: "PUBLIC"}
# IPAWS-OPEN's wording, where it is known: the codes that are no errors, and those that are.
_FINE = {
    **dict.fromkeys((10, 200, 300, 400, 500, 600, 800), "Ack"),
    202: "alert-signature-is-valid",
    401: "message-not-disseminated-as-NWEM",
    501: "message-not-disseminated-as-EAS",
    601: "message-not-disseminated-as-CMAS",
    801: "message-not-disseminated-as-non-EAS-public",
}
_ERRORS = {
    208: "alert-signature-not-valid",
    221: "invalid-CAPEXCHANGE-message",
    307: "reference-element-invalid",
    615: "signer-not-authorized-for-event-code-CMAS",
}


def soap_fault(reason: str) -> bytes:
    from capbridge.soap.answers import fault_envelope

    return fault_envelope(reason)


def status_list(identifier: str, codes: Iterable[int]) -> bytes:
    from capbridge.soap.answers import post_cap_answer
    from capbridge.soap.status import StatusItem

    items = [
        StatusItem(
            channel=_CHANNELS.get(code // 100, "CAPEXCH"),
            code=code,
            error=code not in _FINE,
            text=_FINE.get(code) or _ERRORS.get(code, "status-on-demand"),
        )
        for code in codes
    ]
    return post_cap_answer(identifier, items)


def has_error(answer: bytes) -> bool:
    """Of our own answer to a postCAP."""
    return any(
        item.findtext("{*}subParameterName") == "ERROR"
        and item.findtext("{*}subParameterValue") == "Y"
        for item in etree.fromstring(answer).iter("{*}subParaListItem")
    )
