from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from typing import TypeVar

import click

from capbridge.cap.document import parse_document
from capbridge.cap.signature.keys import load_certificates, load_signer
from capbridge.cap.signature.lift import lift_alerts
from capbridge.cap.signature.revocation import load_crls
from capbridge.cap.signature.sign import sign
from capbridge.cap.signature.verify import SignatureStatus, verify
from capbridge.cap.times import parse_time
from capbridge.cap.upgrade import upgrade
from capbridge.cap.validate import validate
from capbridge.cli.common import (
    UnusableError,
    clock,
    fail,
    for_each_file,
    read_file,
    remark,
    say,
    say_json,
    write_file,
)
from capbridge.cli.options import (
    files_argument,
    json_option,
    key_options,
    parse_moment,
    time_option,
)
from capbridge.errors import CapError, LimitError, SigningError

T = TypeVar("T")


@click.command("sign")
@key_options(required=True)
@click.option(
    "-o",
    "--output",
    default="-",
    metavar="OUT",
    help="The file to write. Default: standard output.",
)
@time_option("--at", "The time at which the certificate must be in date.")
@click.argument("file")
def sign_command(
    key: str, cert: str | None, password: str | None, output: str, at: datetime | None, file: str
) -> None:
    """Sign FILE, which must be valid CAP. Older CAP is upgraded to 1.2 first."""
    signer = load_signer(read_file(key), read_file(cert) if cert else None, password)
    data = read_file(file)
    if not (report := validate(data)).valid:
        for finding in report.errors:
            remark(f"{file}: {finding}")
        fail(f"{file} is not valid CAP, so it was not signed")
    try:
        for note in upgrade(parse_document(data)).notes:
            remark(f"{file}: {note}")
        signed = sign(data, signer, now=clock(at))
    except (CapError, LimitError, SigningError) as error:
        fail(f"{file}: {error}")
    write_file(output, signed)


@click.command("verify")
@click.option("--trust", multiple=True, metavar="PEM", help="Trust anchors; repeatable.")
@click.option(
    "--at", metavar="TIME|sent", help="The time at which the certificates must be in date."
)
@click.option(
    "--crl", "crl_files", multiple=True, metavar="FILE", help="A revocation list; repeatable."
)
@click.option("--allow-sha1", is_flag=True, help="Accept SHA-1, as in old archives.")
@json_option
@files_argument
def verify_command(
    trust: tuple[str, ...],
    at: str | None,
    crl_files: tuple[str, ...],
    allow_sha1: bool,
    as_json: bool,
    files: tuple[str, ...],
) -> None:
    """Check each FILE: an alert, or a feed or SOAP message that holds alerts.

    Only the anchors given with --trust are trusted. `--at sent` suits archives only, since the
    signer chooses that time.
    """
    anchors, crls = _load_all(trust, load_certificates), _load_all(crl_files, load_crls)
    now = clock(None if at is None or at == "sent" else parse_moment(at, "--at"))

    def judge_alert(name: str, data: bytes) -> bool:
        result = verify(
            data,
            anchors,
            at=_sent(data) or now if at == "sent" else now,
            allow_sha1=allow_sha1,
            crls=crls,
        )
        if as_json:
            fields = {"signer": result.signer, "cog": result.cog, "reason": result.reason}
            say_json(name, status=result.status, **fields)
        else:
            signer = f" [{result.signer}]" if result.signer else ""
            say(f"{name}: {result.status}: {result.reason}{signer}")
        return result.status is SignatureStatus.VALID

    def judge(name: str, data: bytes) -> bool:
        alerts = []
        with suppress(CapError, LimitError):  # verify gives the same cause, as a result
            alerts = lift_alerts(data)
        verdicts = [judge_alert(name, alert) for alert in alerts or [data]]
        return all(verdicts)

    for_each_file(files, judge)


def _load_all(names: Iterable[str], load: Callable[[bytes], list[T]]) -> list[T]:
    loaded = []
    for name in names:
        try:
            loaded += load(read_file(name))
        except SigningError as error:
            raise UnusableError(f"{name}: {error}") from None
    return loaded


def _sent(data: bytes) -> datetime | None:
    try:
        return parse_time(parse_document(data).alert.get("sent"))
    except (CapError, LimitError):
        return None
