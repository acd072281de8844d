"""Servers in processes of their own, on loopback, and wrk to load them."""

import re
import shutil
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from aiohttp import web


@contextmanager
def serving(*arguments: str | Path) -> Iterator[str]:
    """Runs `python -m ARGUMENTS` until the block ends; yields the address that it announces."""
    log = Path(arguments[-1]).with_suffix(".log")
    with log.open("w") as output:
        process = subprocess.Popen([sys.executable, "-m", *arguments], stderr=output)
    try:
        for _ in range(3000):
            if found := re.search(r"Listening on (\S+)\n", log.read_text()):
                yield found[1]
                return
            try:
                process.wait(0.01)
                break
            except subprocess.TimeoutExpired:
                continue
        raise SystemExit(f"the server did not start:\n{log.read_text()}")
    finally:
        process.terminate()
        process.wait()


def requests_per_second(url: str, seconds: int) -> float:
    if not shutil.which("wrk"):
        raise SystemExit("this benchmark needs wrk (apt-get install wrk)")
    command = ["wrk", "--threads=1", "--connections=32", f"--duration={seconds}s", url]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rate = re.search(r"Requests/sec:\s+([\d.]+)", report)
    if not rate or "Non-2xx" in report or "Socket errors" in report:
        raise SystemExit(f"requests failed:\n{report}")
    return float(rate[1])


def _bare(folder: Path) -> None:
    """The peer: one handler that returns the bytes of a file in `folder`, read beforehand."""
    bodies = {f"/{path.name}": path.read_bytes() for path in folder.iterdir()}

    async def handler(request: web.Request) -> web.Response:
        return web.Response(body=bodies[request.path], content_type="application/xml")

    app = web.Application()
    app.add_routes(web.get(path, handler) for path in bodies)
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"Listening on http://127.0.0.1:{listener.getsockname()[1]}", file=sys.stderr, flush=True)
    web.run_app(app, sock=listener, access_log=None, print=None)


if __name__ == "__main__":
    _bare(Path(sys.argv[1]))
