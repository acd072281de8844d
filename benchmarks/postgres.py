"""A throw-away PostgreSQL on loopback, for the tests and the soak."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psycopg


def find_programs() -> Path | None:
    """Debian keeps them off the PATH."""
    on_path = shutil.which("pg_ctl")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
    return found[-1].parent if found else None


class Server:
    def __init__(self, programs: Path, folder: Path, durable: bool) -> None:
        self._programs, self.folder, self._names = programs, folder, count(1)
        self._owner = pwd.getpwnam("nobody") if os.geteuid() == 0 else None  # it refuses root
        if self._owner:
            os.chown(folder, self._owner.pw_uid, self._owner.pw_gid)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self._options = f"-h 127.0.0.1 -p {self.port} -k {folder}" + ("" if durable else " -F")
        self._run("initdb", "-A", "trust", "-U", "capbridge", "-E", "UTF8", "--no-locale", "-N")

    def start(self) -> None:
        self._run("pg_ctl", "start", "-w", "-o", self._options, "-l", str(self.folder / "log"))

    def stop(self) -> None:
        """With no warning to its clients, as in a crash."""
        if (self.folder / "data/postmaster.pid").exists():
            self._run("pg_ctl", "stop", "-w", "-m", "immediate")

    def new_url(self) -> str:
        """Of an empty schema."""
        url, name = f"postgresql://capbridge@127.0.0.1:{self.port}/postgres", next(self._names)
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute(f"CREATE SCHEMA bridge{name}")
        return f"{url}?options=-csearch_path%3Dbridge{name}"

    def _run(self, program: str, *arguments: str) -> None:
        subprocess.run(
            [self._programs / program, "-D", self.folder / "data", *arguments],
            user=self._owner.pw_uid if self._owner else None,
            cwd=self.folder,
            stdout=subprocess.DEVNULL,
            check=True,
            timeout=90,
        )


@contextmanager
def running(programs: Path, *, durable: bool = True) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(prefix="capbridge-pg-") as folder:
        server = Server(programs, Path(folder), durable)
        try:
            server.start()
            yield server
        finally:
            server.stop()
