"""Clients that we did not write, against a real server."""

import asyncio
import json
import os
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest
from lxml import etree

from capbridge.cap.document import alert_element, parse_document
from capbridge.cap.signature.authority import certificate_pem, key_pem
from capbridge.cap.signature.sign import sign
from capbridge.soap.envelope import PATH
from tests.bridge import REST
from tests.samples import cap
from tests.support import corpus, program

HERE = Path(__file__).parent
MODULES = Path(sys.prefix) / "node_modules"


def zeep():
    return [sys.executable, HERE / "zeep_client.py"]


def npm():
    if not (MODULES / "soap").exists():
        pytest.skip("needs npm's soap, which `make test` installs")
    return [program("node"), HERE / "npm_client.js"]


async def run(*command):
    environment = os.environ | {"NODE_PATH": str(MODULES)}
    done = await asyncio.to_thread(
        subprocess.run, command, capture_output=True, env=environment, timeout=120
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


@pytest.mark.parametrize("whose", ["FEMA's WSDL", "our WSDL"])
@pytest.mark.parametrize("client", [zeep, npm])
async def test_a_client_posts_a_doubly_signed_alert_and_reads_it_back(
    bridge, tmp_path, client, whose
):
    url = bridge.url + PATH
    wsdl = f"{url}?wsdl" if whose == "our WSDL" else corpus("ipaws/wsdl/IPAWS.wsdl")
    bridge.now = now = datetime.now(UTC).replace(microsecond=0)  # npm stamps the real time
    signer = await bridge.cog("120082")
    alert = alert_element(parse_document(sign(cap(sent=now), signer, now=now)))
    files = {"key": key_pem(signer), "certificate": certificate_pem(signer), "alert": alert}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)

    printed = await run(*client(), wsdl, url, "120082", *(tmp_path / name for name in files))

    ack, profile, posted, message = (etree.fromstring(x.encode()) for x in json.loads(printed))
    assert ack.findtext(".//{*}parameterValue") == "PONG"
    assert profile.findtext(".//{*}parameterValue") == "120082"
    codes = [each.text for each in posted.iter("{*}subParameterValue")][1::4]
    assert codes == ["200", "202", "300", "400", "500", "601", "800"]
    assert [each.text for each in message.iter("{*}identifier")] == ["EX-1"]
    (number,) = await bridge.eas_feed()
    (tmp_path / "served.xml").write_bytes((await bridge.get(f"{REST}/eas/{number}")).body)
    await run(
        *(program("xmlsec1"), "--verify", "--enabled-reference-uris", "empty"),
        *("--trusted-pem", bridge.hub.config.signing.trust[0], tmp_path / "served.xml"),
    )
