"""Asking a server, for the commands that do."""

import json
import re
import ssl
from collections.abc import Mapping
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any

import click
from yarl import URL

from capbridge.cli.common import UnusableError

TIMEOUT_SECONDS = 60
# The server has judged the request itself. Any other failure says nothing about it.
JUDGED_BAD = (403, 409, 413, 422)
_OUR_FIELDS = {"channels", "products", "detail", "holds", "outcome", "cancel"}


def bearer(token: str | None) -> dict[str, str]:
    if not token:
        raise click.UsageError("give --token, or set CAPBRIDGE_TOKEN")
    if not re.fullmatch("[!-~]+", token := token.strip()):
        raise click.BadParameter("that is not a token", param_hint="--token")
    return {"Authorization": f"Bearer {token}"}


class Server:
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
            raise UnusableError(f"{ca}: {error.strerror}") from None

    def ask(
        self, name: str, route: str, data: bytes | None, headers: Mapping[str, str]
    ) -> tuple[int, dict[str, Any]]:
        """POST, or with no data GET. `name` is what errors are about."""
        status, body = self.fetch(name, route, data, headers)
        try:
            answer = json.loads(body)
        except ValueError:
            answer = None
        if not isinstance(answer, dict) or not answer.keys() & _OUR_FIELDS:
            raise UnusableError(f"{name}: {self._url} answered {status}, but not as capbridge does")
        return status, answer

    def fetch(
        self, name: str, route: str, data: bytes | None, headers: Mapping[str, str]
    ) -> tuple[int, bytes]:
        path = self._url.raw_path.rstrip("/").removesuffix("/v1/alerts") + route
        return self._send(name, path, data, headers)

    def post_soap(self, name: str, data: bytes, headers: Mapping[str, str]) -> tuple[int, bytes]:
        from capbridge.soap.envelope import PATH  # only SOAP needs lxml

        path = PATH if self._url.path == "/" else self._url.raw_path_qs
        return self._send(name, path, data, headers)

    def _send(
        self, name: str, path: str, data: bytes | None, headers: Mapping[str, str]
    ) -> tuple[int, bytes]:
        url, host = self._url, str(self._url.raw_host)
        connection = (
            HTTPSConnection(host, url.port, timeout=TIMEOUT_SECONDS, context=self._tls)
            if url.scheme == "https"
            else HTTPConnection(host, url.port, timeout=TIMEOUT_SECONDS)
        )
        try:
            connection.request("GET" if data is None else "POST", path, data, headers)
            response = connection.getresponse()
            return response.status, response.read()
        except (OSError, HTTPException, ValueError) as error:
            raise UnusableError(f"{name}: no answer from {url}: {error}") from None
        finally:
            connection.close()
