"""Who may post. It works on the data folder, with or without a server running on it."""

import secrets
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import click
from cryptography.x509 import Certificate

from capbridge.cap.signature import authority
from capbridge.cap.signature.certificates import cog_of, fingerprint_of
from capbridge.cap.signature.keys import Signer, load_certificates
from capbridge.cap.times import format_time
from capbridge.cli.common import clock, read_file, remark, say, say_json
from capbridge.cli.options import FOLDER, data_option, json_option
from capbridge.errors import ConfigError
from capbridge.hub.config import load_config
from capbridge.hub.folder import (
    issue_cog_certificate,
    open_store,
    write_new_file,
)
from capbridge.hub.keyring import load_keyring
from capbridge.hub.originators import Originator
from capbridge.hub.records import Channel
from capbridge.hub.store import originators


def show_token(folder: Path, name: str, token: str, as_json: bool, **more: str) -> None:
    if as_json:
        say_json(str(folder), name=name, token=token, **more)
    else:
        for what, value in more.items():
            remark(f"{what}: {value}")
        remark(f"The token of {name}, shown only now:")
        say(token)


@click.group("originator")
def originator_command() -> None:
    """Add, list and revoke those who may post. A running server follows at once."""


@originator_command.command("add")
@data_option
@click.option(
    "--sender", "senders", multiple=True, metavar="SENDER", help="A CAP sender that it may use."
)
@click.option(
    "--event", "events", multiple=True, metavar="CODE", help="A SAME event code that it may use."
)
@click.option(
    "--area",
    "areas",
    multiple=True,
    metavar="PSSCCC",
    help="A county or a state that it may alert.",
)
@click.option("--test-only", is_flag=True, help="It may never post status Actual.")
@click.option("--supervisor", is_flag=True, help="It may read, update and cancel others' alerts.")
@click.option(
    "--channel",
    "channels",
    multiple=True,
    type=click.Choice([each.value for each in Channel]),
    help="A channel that it may use.",
)
@click.option("--cog", metavar="ID", help="Its six-digit COG id, for the SOAP service.")
@click.option("--cert", metavar="PEM", help="With --cog: its certificate. Default: one is issued.")
@click.option(
    "--out",
    type=FOLDER,
    default=".",
    metavar="DIR",
    help="Where an issued certificate goes. Default: here.",
)
@json_option
@click.argument("name")
def add(
    folder: Path,
    senders: tuple[str, ...],
    events: tuple[str, ...],
    areas: tuple[str, ...],
    test_only: bool,
    supervisor: bool,
    channels: tuple[str, ...],
    cog: str | None,
    cert: str | None,
    out: Path,
    as_json: bool,
    name: str,
) -> None:
    """Add NAME and print its token. --sender, --event, --area and --channel repeat; none means any.

    With --cog alone, the development CA issues NAME.pem, NAME-key.pem and NAME.p12.
    """
    originator = Originator(name, senders, events, areas, test_only, supervisor, channels, cog)
    signer, certificates, files = None, [], {}
    if cert:
        certificates = [each for each in load_certificates(read_file(cert)) if cog_of(each) == cog]
        if not (cog and certificates):
            raise ConfigError(f"{cert} is not a certificate named IPAWSOPEN and the id of --cog")
    with open_store(folder) as database, database.write() as connection:
        if cog and not cert:
            signer = issue_cog_certificate(folder, cog, clock())
            certificates = [signer.certificate]
        originator = replace(originator, certificates=tuple(map(fingerprint_of, certificates)))
        token = originators.add_originator(connection, originator, clock())
        if signer:  # inside the transaction: a COG whose key was not saved is of no use
            files = _write_credentials(signer, out, name)
    show_token(folder, name, token, as_json, **files)
    try:
        for caution in _cautions(folder, originator, certificates if cert else []):
            remark(f"warning: {caution}")
    except ConfigError as error:
        remark(f"warning: {error}")


def _cautions(folder: Path, who: Originator, certificates: list[Certificate]) -> Iterator[str]:
    """What would otherwise first show in a real alert."""
    config = load_config(folder)
    for certificate in certificates:
        if fault := load_keyring(config.signing).certificate_fault(certificate, clock()):
            yield f"the SOAP service will refuse this certificate: {fault}"
    barred = [channel for channel in Channel if not who.may_use(channel)]
    if barred and config.upstreams:
        blocks = " and ".join(f"BLOCKCHANNEL={channel}" for channel in barred)
        yield f"alerts of {who.name} may need {blocks} to be forwarded upstream"


def _write_credentials(signer: Signer, out: Path, name: str) -> dict[str, str]:
    password = secrets.token_urlsafe(12)
    contents = {
        "certificate": (out / f"{name}.pem", authority.certificate_pem(signer)),
        "key": (out / f"{name}-key.pem", authority.key_pem(signer)),
        "pkcs12": (out / f"{name}.p12", authority.pkcs12(signer, password)),
    }
    for path, _ in contents.values():
        if path.exists():
            raise ConfigError(f"{path} exists already; move it, or choose another --out")
    try:
        out.mkdir(parents=True, exist_ok=True)
        for kind, (path, content) in contents.items():
            write_new_file(path, content, secret=kind != "certificate")
    except OSError as error:
        raise ConfigError(f"cannot write {error.filename}: {error.strerror}") from None
    return {kind: str(path) for kind, (path, _) in contents.items()} | {"password": password}


@originator_command.command("list")
@data_option
@json_option
def list_all(folder: Path, as_json: bool) -> None:
    """List the originators and what each may post."""
    with open_store(folder) as database, database.read() as connection:
        registrations = originators.list_originators(connection)
    for each in registrations:
        who, revoked = each.originator, each.revoked and format_time(each.revoked)
        if as_json:
            say_json(str(folder), **asdict(who), added=format_time(each.added), revoked=revoked)
            continue
        limits = {
            "senders": who.senders,
            "events": who.event_codes,
            "areas": who.areas,
            "channels": who.channels,
        }
        marks = {
            f"COG {who.cog}": who.cog,
            "test-only": who.test_only,
            "supervisor": who.supervisor,
            "REVOKED": revoked,
        }
        facts = [f"{what} {' '.join(values) or 'any'}" for what, values in limits.items()]
        say(f"{who.name}: {'; '.join([*facts, *(mark for mark, on in marks.items() if on)])}")


@originator_command.command("revoke")
@data_option
@click.argument("name")
def revoke(folder: Path, name: str) -> None:
    """Make NAME's token useless. Its alerts stay."""
    with open_store(folder) as database, database.write() as connection:
        originators.revoke_originator(connection, name, clock())
    remark(f"Revoked {name}.")
