import json
import re
import ssl
from collections.abc import Mapping
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any

import click
from yarl import URL

from capbridge.cli.common import (
    FileError,
    files_argument,
    for_each_file,
    json_option,
    read_file,
    remark,
    say,
    say_json,
)
from capbridge.textfile import looks_like_xml

TIMEOUT_SECONDS = 60
# The server has judged the message itself. Any other failure says nothing about it.
_JUDGED_BAD = (403, 409, 413, 422)


@click.command("post")
@click.option("--url", required=True, help="The server, such as http://127.0.0.1:8080.")
@click.option("--token", envvar="CAPBRIDGE_TOKEN", show_envvar=True)
@click.option("--ca", metavar="PEM", help="Trust this CA for https, in place of the system's.")
@click.option("--preview", is_flag=True, help="For CAP: show the answer, but publish nothing.")
@click.option("--soap", is_flag=True, help="Use postCAP, as to IPAWS. Unsigned CAP is signed.")
@click.option("--key", metavar="PEM", help="For --soap: the COG's key, or a PKCS#12 file.")
@click.option("--cert", metavar="PEM", help="Its certificate, unless the key's file holds it.")
@click.option(
    "--password", envvar="CAPBRIDGE_KEY_PASSWORD", show_envvar=True, help="Of the key's file."
)
@click.option("--cog", metavar="ID", help="For --soap: the COG's number.")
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
    server = _Server(url, ca)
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
    if not token:
        raise click.UsageError("give --token, or set CAPBRIDGE_TOKEN")
    if not re.fullmatch("[!-~]+", token := token.strip()):
        raise click.BadParameter("that is not a token", param_hint="--token")
    headers = {"Authorization": f"Bearer {token}"}

    def judge(name: str, data: bytes) -> bool:
        route = "/v1/preview" if preview else "/v1/alerts"
        if not (preview or looks_like_xml(data)):
            route = "/v1/products"
        status, answer = server.post(name, route, data, headers)
        if as_json:
            say_json(name, http_status=status, **answer)
        if status >= 300 and status not in _JUDGED_BAD:
            raise FileError(f"{name}: the server answered {status}: {answer.get('detail')}")
        if not as_json:
            _show(name, status, answer)
        outcomes = {product["outcome"] for product in answer.get("products", ())}
        return status < 300 and outcomes.isdisjoint(("held", "rejected"))

    for_each_file(files, judge)


class _Server:
    """No redirect is followed, as that would hand the token to another host."""

    def __init__(self, url: str, ca: str | None) -> None:
        try:
            self._url = URL(url)
        except ValueError:
            self._url = URL()
        if self._url.scheme not in ("http", "https") or not self._url.host:
            raise click.BadParameter("it must start with http:// or https://", param_hint="--url")
        try:
            self._tls = ssl.create_default_context(cafile=ca)
        except OSError as error:
            raise FileError(f"{ca}: {error.strerror}") from None

    def post(
        self, name: str, route: str, data: bytes, headers: Mapping[str, str]
    ) -> tuple[int, dict[str, Any]]:
        path = self._url.raw_path.rstrip("/").removesuffix("/v1/alerts") + route
        status, body = self._send(name, path, data, headers)
        try:
            answer = json.loads(body)
        except ValueError:
            answer = None
        if not isinstance(answer, dict) or not answer.keys() & {"channels", "products", "detail"}:
            raise FileError(f"{name}: {self._url} answered {status}, but not as capbridge does")
        return status, answer

    def post_soap(self, name: str, data: bytes, headers: Mapping[str, str]) -> tuple[int, bytes]:
        path = "/IPAWS_CAPService/IPAWS" if self._url.path == "/" else self._url.raw_path_qs
        return self._send(name, path, data, headers)

    def _send(
        self, name: str, path: str, data: bytes, headers: Mapping[str, str]
    ) -> tuple[int, bytes]:
        url, host = self._url, str(self._url.raw_host)
        connection = (
            HTTPSConnection(host, url.port, timeout=TIMEOUT_SECONDS, context=self._tls)
            if url.scheme == "https"
            else HTTPConnection(host, url.port, timeout=TIMEOUT_SECONDS)
        )
        try:
            connection.request("POST", path, data, headers)
            response = connection.getresponse()
            return response.status, response.read()
        except (OSError, HTTPException, ValueError) as error:
            raise FileError(f"{name}: no answer from {url}: {error}") from None
        finally:
            connection.close()


def _show(name: str, status: int, answer: dict[str, Any]) -> None:
    if status >= 300:
        say(f"{name}: refused ({status}): {answer['detail']}")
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
