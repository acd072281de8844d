import re
from typing import Any

import click

from capbridge.cli.common import UnusableError, for_each_file, read_file, remark, say, say_json
from capbridge.cli.options import files_argument, json_option, key_options, server_options
from capbridge.cli.remote import JUDGED_BAD, Server, bearer
from capbridge.textfile import looks_like_xml


@click.command("post")
@server_options()
@click.option("--preview", is_flag=True, help="For CAP: show the answer, but publish nothing.")
@click.option(
    "--soap",
    is_flag=True,
    help="Use postCAP, as to IPAWS, with --key and --cog. Unsigned CAP is signed.",
)
@key_options(required=False)
@click.option("--cog", metavar="ID", help="With --soap: the COG's id.")
@json_option
@files_argument
def post_command(
    url: str,
    token: str | None,
    ca: str | None,
    preview: bool,
    soap: bool,
    key: str | None,
    cert: str | None,
    password: str | None,
    cog: str | None,
    as_json: bool,
    files: tuple[str, ...],
) -> None:
    """Send each FILE, CAP or bulletins. Sending one again is safe: a repeat changes nothing."""
    server = Server(url, ca)
    if soap:
        if preview:
            raise click.UsageError("postCAP has no preview; it would publish the alert")
        if not (key and cog and re.fullmatch("[0-9]{1,9}", cog)):
            raise click.UsageError("--soap needs --key, and --cog with the COG's number")
        from capbridge.cap.signature.keys import load_signer
        from capbridge.cli.post_soap import SoapPoster

        signer = load_signer(read_file(key), read_file(cert) if cert else None, password)
        for_each_file(files, SoapPoster(server.post_soap, signer, cog, as_json).judge)
    if key or cert or cog:
        raise click.UsageError("--key, --cert and --cog go with --soap")
    headers = bearer(token)

    def judge(name: str, data: bytes) -> bool:
        route = "/v1/preview" if preview else "/v1/alerts"
        if not (preview or looks_like_xml(data)):
            route = "/v1/products"
        status, answer = server.ask(name, route, data, headers)
        if as_json:
            say_json(name, http_status=status, **answer)
        if status >= 300 and status not in JUDGED_BAD:
            raise UnusableError(f"{name}: the server answered {status}: {answer.get('detail')}")
        if not as_json:
            _show(name, status, answer)
        outcomes = {product["outcome"] for product in answer.get("products", ())}
        outcomes.add(answer.get("outcome"))
        return status < 300 and outcomes.isdisjoint(("held", "rejected"))

    for_each_file(files, judge)


def _show(name: str, status: int, answer: dict[str, Any]) -> None:
    if status >= 300:
        say(f"{name}: refused ({status}): {answer['detail']}")
    elif answer.get("outcome") == "held":
        say(f"{name}: held: {answer['detail']}")
    elif "products" in answer:
        for product in answer["products"]:
            detail = ", ".join(filter(None, [*product["alerts"], product["reason"]]))
            say(f"{name}: {product['kind']} {product['outcome']}: {detail}")
            for warning in product["warnings"]:
                remark(f"{name}: warning: {warning}")
    else:
        what = "a repeat of" if answer["repeat"] else "accepted as"
        what = f"{what} {answer['id']}" if answer["id"] else "would be accepted"
        say(f"{name}: {what}; channels: {', '.join(answer['channels']) or 'none'}")
        if answer["eas"]:
            say(f"{answer['eas']['header']}\n{answer['eas']['text']}")
    for each in answer.get("findings", ()):
        remark(f"{name}:{each['line'] or 1}: {each['level']} {each['rule']}: {each['message']}")
    for warning in answer.get("warnings", ()):
        remark(f"{name}: warning: {warning}")
