"""One `capbridge serve` process, and a device that polls it for as long as it should answer."""

import asyncio
import json
import re
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aiohttp

from soak.checks import expect, soon

CAPBRIDGE = (sys.executable, "-m", "capbridge")
REST = "/IPAWSOPEN_EAS_SERVICE/rest"
# Less than any wait for the store, so a poll that depends on it is caught.
POLL_SECONDS = 3
ANSWER_SECONDS = 20
_BUGS = re.compile(r"Traceback|a fault in capbridge|never retrieved|never awaited")


@dataclass(frozen=True, slots=True)
class Answer:
    status: int
    """0 when none came; the body then says why."""
    body: bytes
    seconds: float = 0

    def __getitem__(self, key: str) -> Any:
        return json.loads(self.body)[key]

    def __str__(self) -> str:
        return f"{self.status or 'no answer'}: {self.body[:300].decode(errors='replace')}"


class Node:
    def __init__(self, folder: Path, log: Path, token: str, session: aiohttp.ClientSession) -> None:
        self.name, self.folder, self.token = log.stem, folder, token
        self.url: str | None = None
        """None unless it should be answering."""
        self.polls: list[float] = []
        self.missed_polls: list[Answer] = []
        self._log, self._session = log, session
        self._process: subprocess.Popen[bytes] | None = None
        log.touch()

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace")

    @property
    def pid(self) -> int:
        assert self._process
        return self._process.pid

    async def start(self, *, most_files: int | None = None) -> None:
        limit = ["prlimit", f"--nofile={most_files}"] if most_files else []
        command = [*limit, *CAPBRIDGE, "serve", "--port=0", f"--data={self.folder}"]
        with self._log.open("ab") as output, self._log.open(errors="replace") as news:
            news.seek(0, 2)
            process = self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
            said = ""

            def listens() -> bool:
                nonlocal said
                ended = process.poll() is not None
                said += news.read()
                expect(not ended, f"{self.name} did not start: {said[-2000:]}")
                found = re.search(r"Listening on (\S+)\n", said)
                self.url = found[1] if found else None
                return bool(found)

            await soon(90, f"{self.name} starts", listens)

    def kill(self) -> None:
        self.url = None
        if self._process:
            self._process.kill()
            self._process.wait()

    def signal(self, number: signal.Signals) -> None:
        assert self._process
        self._process.send_signal(number)

    async def ended(self, seconds: float) -> float:
        """After SIGTERM."""
        process = self._process
        assert process
        took = await soon(seconds, f"{self.name} exits", lambda: process.poll() is not None)
        expect(process.returncode == 0, f"{self.name} exited with {process.returncode}")
        return took

    async def stop(self, seconds: float = 15) -> float:
        self.url = None
        self.signal(signal.SIGTERM)
        return await self.ended(seconds)

    async def get(self, path: str, seconds: float = ANSWER_SECONDS) -> Answer:
        return await self._ask("GET", path, None, seconds)

    async def post(self, data: bytes, path: str = "/v1/alerts") -> Answer:
        return await self._ask("POST", path, data, ANSWER_SECONDS)

    async def _ask(self, method: str, path: str, data: bytes | None, seconds: float) -> Answer:
        if self.url is None:  # its port may be another's by now
            return Answer(0, b"it is not running")
        headers = {"Authorization": f"Bearer {self.token}"} if data else {}
        began = time.monotonic()
        try:
            async with (
                asyncio.timeout(seconds),
                self._session.request(method, self.url + path, data=data, headers=headers) as got,
            ):
                return Answer(got.status, await got.read(), time.monotonic() - began)
        except (aiohttp.ClientError, TimeoutError) as error:
            return Answer(0, repr(error).encode(), time.monotonic() - began)

    async def is_ready(self) -> bool:
        return (await self.get("/readyz")).status == 200

    async def is_unready(self) -> bool:
        return (await self.get("/readyz")).status == 503

    async def leads(self) -> bool:
        answer = await self.get("/readyz")
        return bool(answer.status and answer["leader"])

    async def shows(self, alert_id: str) -> bool:
        return f"{REST}/eas/{alert_id}<".encode() in (await self.get(f"{REST}/feed")).body

    async def keep_polling(self) -> None:
        while True:
            url, answer = self.url, await self.get(f"{REST}/feed", POLL_SECONDS)
            if answer.status == 200:
                self.polls.append(answer.seconds)
            elif url and url == self.url:
                self.missed_polls.append(answer)
            await asyncio.sleep(0.05)

    def judge(self) -> None:
        """What holds in every scenario."""
        if found := _BUGS.search(log := self.log):
            start = max(found.start() - 200, 0)
            expect(False, f"the log of {self.name} shows a bug:\n{log[start : start + 3000]}")
        for answer in self.missed_polls:
            expect(False, f"{self.name} missed {len(self.missed_polls)} polls; the first: {answer}")
