"""`capbridge post --soap`: postCAP to an IPAWS-style endpoint."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass

from capbridge.cap.document import parse_document
from capbridge.cap.signature.keys import Signer
from capbridge.cap.signature.sign import sign
from capbridge.cli.common import UnusableError, clock, remark, say, say_json
from capbridge.errors import CapbridgeError, CapError, LimitError, SigningError
from capbridge.soap.client import post_cap_request, read_post_cap_answer, request_headers
from capbridge.soap.envelope import SoapFault


@dataclass(frozen=True, slots=True)
class SoapPoster:
    send: Callable[[str, bytes, Mapping[str, str]], tuple[int, bytes]]
    signer: Signer
    cog: str
    as_json: bool

    def judge(self, name: str, data: bytes) -> bool:
        try:
            document = parse_document(data)
            xml = document.data if document.signed else sign(document, self.signer, now=clock())
            request = post_cap_request(xml, self.signer, self.cog, "capbridge")
        except (CapError, LimitError, SigningError) as error:
            remark(f"{name}: not sent: {error}")
            if self.as_json:
                say_json(name, http_status=None, statuses=[], detail=str(error))
            return False
        status, body = self.send(name, request, request_headers("postCAP"))
        try:
            items = read_post_cap_answer(body)
        except SoapFault as fault:
            raise UnusableError(f"{name}: HTTP {status}, SOAP fault: {fault}") from None
        except CapbridgeError as error:
            raise UnusableError(f"{name}: HTTP {status}, and no answer in SOAP: {error}") from None
        if not items:
            raise UnusableError(f"{name}: HTTP {status}, and no status list")
        if self.as_json:
            say_json(name, http_status=status, statuses=[asdict(each) for each in items])
        else:
            for each in items:
                say(f"{name}: {each.channel} {each.code} {'Y' if each.error else 'N'} {each.text}")
        return not any(each.error for each in items)
