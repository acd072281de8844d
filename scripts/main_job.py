"""What an installation with no extras must do, seen from outside: by its command and over HTTP."""

import json
import os
import re
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener
from xml.etree import ElementTree

# Only the packaged tables say that its zone lies in the borough 002122.
BULLETIN = """\
WWAK41 PAFC 211930
WSWAER

URGENT - WINTER WEATHER MESSAGE
National Weather Service Anchorage AK
1130 AM AKDT Thu May 21 2026

AKZ721-220300-
/O.NEW.PAFC.BZ.W.0003.260521T1930Z-260522T0300Z/
1130 AM AKDT Thu May 21 2026

Snow and wind.

$$
"""
AERODROME_WARNING = "PADQ AD WRNG 2 VALID 212000/220300 TSUNAMI FCST=\n"
BULLETIN_TIME = "2026-05-21T19:31Z"
# An extra: configuration that needs it. No address here is reached, since the start is refused.
NEEDS = {
    "notify": '[[subscriptions]]\nname = "desk"\napprise = "json://127.0.0.1:9"',
    "nwws": '[[sources]]\nkind = "nwws"\nname = "wire"\njid = "a@localhost"\npassword = "p"\n'
    'room = "r@localhost"',
    "postgres": '[store]\nurl = "postgresql://capbridge@127.0.0.1:9/none"',
}
PAGES = ("/", *(f"/console/{name}" for name in ("compose", "holds", "workbench", "log", "report")))


class Failed(Exception):
    pass


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Failed(otherwise)


def find(pattern: str, text: str) -> str:
    if found := re.search(pattern, text):
        return found[found.lastindex or 0]
    raise Failed(f"expected {pattern!r} in:\n{text[:2000]}")


class Installation:
    """An environment, used from a folder that holds none of the source."""

    def __init__(self, environment: Path, folder: Path) -> None:
        self._programs, self.folder = environment / "bin", folder
        foreign = ("PYTHON", "PYTEST", "CAPBRIDGE")
        self._env = {key: each for key, each in os.environ.items() if not key.startswith(foreign)}

    def run(self, *arguments: str, program: str = "capbridge", status: int = 0) -> str:
        """Returns standard output; or standard error, when a failure is what was expected."""
        done = subprocess.run(
            [self._programs / program, *arguments],
            cwd=self.folder,
            env=self._env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
        )
        said = f"{program} {arguments[0]} exited {done.returncode}:\n{done.stdout}{done.stderr}"
        require(done.returncode == status and "Traceback" not in done.stderr, said)
        return done.stderr if status else done.stdout

    @contextmanager
    def serving(self, *arguments: str) -> Iterator[str]:
        log, deadline = self.folder / "serve.log", time.monotonic() + 120
        command = [str(self._programs / "capbridge"), "serve", "--port=0", *arguments]
        with log.open("w") as output:
            process = subprocess.Popen(command, cwd=self.folder, env=self._env, stderr=output)
        try:
            while not (found := re.search(r"Listening on (\S+)\n", log.read_text())):
                alive = process.poll() is None and time.monotonic() < deadline
                require(alive, f"the server did not start:\n{log.read_text()}")
                time.sleep(0.05)
            yield found[1]
        except HTTPError as error:
            raise Failed(f"{error.url} gave {error.code}:\n{log.read_text()}") from None
        finally:
            process.terminate()
            process.wait(30)
        clean = process.returncode == 0 and "Traceback" not in log.read_text()
        require(clean, f"the server exited {process.returncode}:\n{log.read_text()}")


class Browser:
    def __init__(self, url: str) -> None:
        self.url, self._opener = url, build_opener(ProxyHandler({}), HTTPCookieProcessor())

    def get(self, path: str, **form: str) -> bytes:
        body = urlencode(form).encode() if form else None
        with self._opener.open(self.url + path.removeprefix(self.url), body, 60) as answer:
            return bytes(answer.read())

    def text(self, path: str, **form: str) -> str:
        return self.get(path, **form).decode()


def check_server(installed: Installation, example: Path) -> None:
    token = installed.run("init", "data").strip()
    now = datetime.now(UTC).replace(microsecond=0)
    alert = example.read_text()
    for tag, moment in (("sent", now), ("expires", now + timedelta(hours=1))):
        alert = re.sub(f"<{tag}>[^<]*", f"<{tag}>{moment:%Y-%m-%dT%H:%M:%S}-00:00", alert)
    (installed.folder / "alert.xml").write_text(alert)
    with installed.serving("--data=data", "--plan=alaska") as url:
        browser, remote = Browser(url), (f"--url={url}", f"--token={token}", "--json")
        number = json.loads(installed.run("post", "alert.xml", *remote))["id"]
        _check_device(installed, browser, number, f"ZCZC-CIV-EVI-002122+0100-{now:%j%H%M}-")
        _check_console(browser, token, number)
        find('name="postCAP"', browser.text("/IPAWS_CAPService/IPAWS?wsdl"))
        find('"/v1/alerts"', browser.text("/openapi.json"))
        find('"outcome": "published"', installed.run("drill", "amber", "--speed=max", *remote))
    find("(?i)<html", installed.run("report", "--data=data", "--plan=alaska", "--html"))
    (installed.folder / "bulletin.txt").write_text(BULLETIN)
    converted = installed.run("convert", f"--at={BULLETIN_TIME}", "bulletin.txt")
    find("<value>002122</value>", converted)


def _check_device(installed: Installation, browser: Browser, number: str, header: str) -> None:
    feed = ElementTree.fromstring(browser.get("/IPAWSOPEN_EAS_SERVICE/rest/feed"))
    links = [link.attrib["href"] for link in feed.findall("{*}entry/{*}link")]
    require(len(links) == 1, f"the feed should link to one alert, and not to {links}")
    (installed.folder / "signed.xml").write_bytes(browser.get(links[0]))
    installed.run("verify", "--trust=data/ca.pem", "signed.xml")
    sounds = ["audio.wav", "audio.mp3"]
    for name in sounds:
        (installed.folder / name).write_bytes(browser.get(f"/v1/alerts/{number}/{name}"))
    heard = installed.run("decode", *sounds).split()
    require(heard == [f"{header}CAPBRIDG-", "NNNN"] * 2, f"expected {header}, and heard {heard}")
    # An alert goes out without speech when the voice fails, so the tones alone prove too little.
    find(r"capbridge_audio_faults_total 0\.0", browser.text("/metrics"))


def _check_console(browser: Browser, token: str, number: str) -> None:
    csrf = find(r'name="csrf" value="(\w+)"', browser.text("/console/sign-in"))
    browser.get("/console/sign-in", csrf=csrf, token=token)
    pages = [browser.text(path) for path in (*PAGES, f"/console/alerts/{number}")]
    for page in pages:
        find('data-user="admin"', page)
    find(r'class="map-land"[^>]* d="M', pages[-1])
    files = set(re.findall(r'"(/console/static/[^"]+)"', "".join(pages)))
    require(files and all(map(browser.get, files)), f"one of {files} is empty")


def check_extras(installed: Installation) -> None:
    """What needs an extra says which, and how to get it."""
    (installed.folder / "aerodrome.txt").write_text(AERODROME_WARNING)
    said = installed.run("convert", f"--at={BULLETIN_TIME}", "--json", "aerodrome.txt")
    find(r"pip install \S+\[aviation\]", said)
    for extra, configuration in NEEDS.items():
        (installed.folder / "data/capbridge.toml").write_text(configuration)
        said = installed.run("serve", "--data=data", "--port=0", status=2)
        find(rf"pip install \S+\[{extra}\]", said)


def check_plugin(installed: Installation, example: Path) -> None:
    shutil.copy(example, installed.folder)
    find(r"\d+ passed", installed.run("-q", example.name, program="pytest"))
