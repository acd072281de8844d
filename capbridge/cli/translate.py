from datetime import datetime

import click

from capbridge.cap.document import parse_document
from capbridge.cap.model import DEFAULT_LANGUAGE
from capbridge.cap.xml import write_alert
from capbridge.cli.common import (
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
    plan_option,
    sender_option,
    time_option,
)
from capbridge.eas.from_eas import DEFAULT_SENDER, from_eas
from capbridge.eas.header import DEFAULT_STATION, SameHeader, station_id
from capbridge.eas.to_eas import to_eas
from capbridge.eas.translation import Result
from capbridge.errors import CapError, HeaderError
from capbridge.textfile import decode_text


@click.command("to-eas")
@click.option(
    "--station",
    default=DEFAULT_STATION,
    metavar="ID",
    help=f"The header's station id. Default: {DEFAULT_STATION}.",
)
@click.option(
    "--language",
    "languages",
    multiple=True,
    metavar="TAG",
    help="A language of the text; repeatable, primary first. Default: the plan's, or en-US.",
)
@plan_option("none")
@click.option("--non-ipaws", is_flag=True, help="Use the guide's defaults if IPAWSv1.0 is absent.")
@time_option("--at", "Also judge by the clock, as of this time.")
@click.option("--audio", metavar="OUT", help="Write the activation as .wav or .mp3.")
@click.option("--fetch", is_flag=True, help="With --audio: download the audio that it links to.")
@json_option
@files_argument
def to_eas_command(
    station: str,
    languages: tuple[str, ...],
    plan: str | None,
    non_ipaws: bool,
    at: datetime | None,
    audio: str | None,
    fetch: bool,
    as_json: bool,
    files: tuple[str, ...],
) -> None:
    """Translate each FILE by the ECIG guide. Only a rejected message exits with 1."""
    if fetch and not audio:
        raise click.UsageError("--fetch goes with --audio")
    station, in_force = station_id(station), None
    if plan is not None:
        from capbridge.plan.load import load_plan  # pydantic is slow to import
        from capbridge.plan.translation import under_plan

        in_force = load_plan(plan)
    languages = languages or (in_force.languages if in_force else (DEFAULT_LANGUAGE,))
    if audio:
        from capbridge.cli import alert_audio, encode  # numpy is slow to import

        encode.sound_format(audio)
        if len(files) > 1:
            raise click.UsageError("--audio takes one FILE")

    def judge(name: str, data: bytes) -> bool:
        result = to_eas(data, station=station, languages=languages, non_ipaws=non_ipaws, now=at)
        result, rule = under_plan(in_force, data, result) if in_force else (result, None)
        warnings = [*result.warnings, *(_signature_warnings(data) if result.header else ())]
        if audio and rule and not result.airs:
            warnings.append(f"{audio} was not written, as the plan keeps this message off the air")
        elif audio:
            event = result.header.event if result.header else ""
            signal = in_force.attention.signal_for(event) if in_force else None
            warnings += alert_audio.write_alert_audio(result, audio, signal=signal, fetch=fetch)
        header = result.header and str(result.header)
        if as_json:
            fields = {"header": header, "text": result.text, "rule": rule, "warnings": warnings}
            say_json(name, result=result.result, reason=result.reason, airs=result.airs, **fields)
        else:
            verdict = "airs" if result.airs else f"does not air: {result.reason}"
            say(f"{name}: {result.result}, {verdict}")
            if header:
                say(f"{header}\n{result.text}")
            for warning in warnings:
                remark(f"{name}: warning: {warning}")
        return result.result is not Result.REJECTED

    for_each_file(files, judge)


def _signature_warnings(data: bytes) -> list[str]:
    document = parse_document(data)
    if not document.signed:
        return []
    from capbridge.cap.signature.verify import SignatureStatus, verify  # slow to import

    result = verify(document, at=clock(), allow_sha1=True)
    if result.status is not SignatureStatus.INVALID:
        return []
    return [f"devices must reject it (47 CFR 11.56(c)): the signature is invalid: {result.reason}"]


def header_argument(text: str) -> SameHeader:
    try:
        return SameHeader.parse(decode_text(read_file("-")) if text == "-" else text)
    except HeaderError as error:
        fail(str(error))


@click.command("from-eas")
@time_option("--at", "The time of receipt, which decides the year.")
@sender_option(DEFAULT_SENDER)
@click.argument("header")
def from_eas_command(at: datetime | None, sender: str | None, header: str) -> None:
    """Print CAP 1.2 that meets the IPAWS Profile for a SAME HEADER (ZCZC-...)."""
    parsed, now = header_argument(header), clock(at)
    try:
        xml = write_alert(from_eas(parsed, now=now, sender=sender or DEFAULT_SENDER), pretty=True)
    except (CapError, HeaderError) as error:
        fail(str(error))
    if fault := parsed.time_fault(now):
        remark(f"warning: {fault}")
    write_file("-", xml)
