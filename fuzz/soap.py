"""SOAP requests, from the envelope through WS-Security to the operations on a real store.

Each input is tried as it is, and again with a new signature, which takes a changed request past
the check. No socket is opened, and no audio is fetched or made.

python -m fuzz.soap [libFuzzer options]
"""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from lxml import etree

from capbridge.cap.signature.authority import certificate_pem
from capbridge.cap.signature.sign import sign
from capbridge.errors import CapError, LimitError
from capbridge.hub.config import load_config
from capbridge.hub.folder import CA_FILE, create_folder
from capbridge.hub.hub import Hub
from capbridge.hub.originators import Originator
from capbridge.hub.store.originators import add_originator
from capbridge.server.soap.service import _answer, _verified
from capbridge.soap.answers import fault_envelope, post_cap_answer
from capbridge.soap.client import post_cap_request, read_post_cap_answer, signed_request
from capbridge.soap.envelope import SERVICE, SoapFault, read_envelope
from capbridge.soap.requests import operation_of
from capbridge.soap.security import authenticate
from capbridge.soap.status import item
from fuzz.harness import BUILD, corpus_files, run
from fuzz.mutation import XmlMutator
from fuzz.samples import COG, NOW, alerts, canonical, keys, signed_again

MAX_LEN = 16_000
_QUERIES = (
    *(("getRequest", name, "", "", "") for name in ("getAck", "getCOG", "getCOGProfile")),
    ("getRequest", "getServerInfo", "?", "", ""),
    ("getRequest", "getMessageList", "sent", "greaterthan", "2026-03-05T00:00:00-00:00"),
    ("getRequest", "getMessageListAll", "cogid", "equalto", COG),
    ("getRequest", "getMessageStatus", "identifier", "equalto", "EX-1"),
    ("getMessage", "getMessage", "identifier", "equalto", "EX-1"),
)
_QUERY = (
    '<{0}TypeDef xmlns="{service}"><requestOperation>{1}</requestOperation><parameters>'
    "<parameterName>{2}</parameterName><comparisonOp>{3}</comparisonOp>"
    "<parameterValue>{4}</parameterValue><logicalOp>and</logicalOp></parameters></{0}TypeDef>"
)
_TIMESTAMP = (
    b"<wsu:Timestamp><wsu:Created>2026-03-04T18:30:00Z</wsu:Created>"
    b"<wsu:Expires>2026-03-04T18:35:00.000Z</wsu:Expires></wsu:Timestamp></wsse:Security>"
)


class Target:
    def __init__(self, key_folder: Path, data_folder: Path, runner: asyncio.Runner) -> None:
        authority, self._signer = keys(key_folder)
        create_folder(data_folder, NOW)
        with (data_folder / CA_FILE).open("ab") as trusted:
            trusted.write(certificate_pem(authority))
        config = load_config(data_folder)
        offline = config.audio.model_copy(update={"fetch": False})
        self.hub = Hub.open(data_folder, config.model_copy(update={"audio": offline}), lambda: NOW)
        self.hub.studio.rehearse = lambda record: None  # type: ignore[method-assign]
        self._runner, self._cog = runner, Originator("cog", cog=COG)
        runner.run(self.hub.write(add_originator, self._cog, NOW))
        self.seeds = list(self._seeds())
        self._ever_signed = {canonical(read_envelope(seed).body) for seed in self.seeds}
        self.answered = 0

    def _seeds(self) -> Iterator[bytes]:
        for alert in alerts():
            yield post_cap_request(alert, self._signer, COG, "duty officer")
        yield post_cap_request(sign(next(alerts()), self._signer, now=NOW), self._signer, COG, "")
        for query in _QUERIES:
            content = _QUERY.format(*query, service=SERVICE).encode()
            request = signed_request(content, self._signer, COG, "duty officer")
            yield request.replace(b"</wsse:Security>", _TIMESTAMP)
        yield from (post_cap_answer("EX-1", [item(200), item(501)]), fault_envelope("no", "code"))
        yield from (path.read_bytes() for path in corpus_files("ipaws/soap/*.xml"))

    def check(self, data: bytes) -> None:
        with suppress(SoapFault):
            read_post_cap_answer(data)
        try:
            envelope = read_envelope(data)
        except SoapFault as fault:
            read_envelope(fault_envelope(str(fault)))
            return
        with suppress(SoapFault):
            authenticate(envelope, NOW, allow_sha1=True)
            assert canonical(envelope.body) in self._ever_signed, "a changed Body verifies"
        with suppress(etree.C14NError):  # such a request cannot be signed
            data = signed_again(data, self._signer)
        read_envelope(self._serve(data))

    def _serve(self, data: bytes) -> bytes:
        """The route's own steps, catching just what it catches for bad input."""
        try:
            envelope, caller = _verified(data, self.hub.keyring, NOW)
        except SoapFault as fault:
            return fault_envelope(str(fault))
        try:
            answer = self._runner.run(_answer(self.hub, envelope, data, self._cog, caller))
        except (SoapFault, CapError, LimitError) as error:
            return fault_envelope(str(error), "request")
        self.answered += 1
        if operation_of(envelope.body)[0] == "postCAP":
            assert read_post_cap_answer(answer)
        return answer


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    (BUILD / "soap").mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=BUILD / "soap") as folder, asyncio.Runner() as runner:
        target = Target(BUILD / "keys", Path(folder), runner)
        run("soap", target.check, target.seeds, MAX_LEN, XmlMutator(target.seeds))
