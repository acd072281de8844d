"""A throw-away PostgreSQL on loopback, for the tests and the soak."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
        self._url = f"postgresql://capbridge@127.0.0.1:{self.port}/postgres"
        self._options = f"-h 127.0.0.1 -p {self.port} -k {folder}" + ("" if durable else " -F")
        self._run("initdb", "-A", "trust", "-U", "capbridge", "-E", "UTF8", "--no-locale", "-N")

    def start(self) -> None:
        self._run("pg_ctl", "start", "-w", "-o", self._options, "-l", str(self.folder / "log"))

    def stop(self) -> None:
        """With no warning to its clients, as in a crash."""
        if (self.folder / "data/postmaster.pid").exists():
            self._run("pg_ctl", "stop", "-w", "-m", "immediate")

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Its connections stay open, and nothing answers on them. Linux only."""
        first = int((self.folder / "data/postmaster.pid").read_text().split()[0])
        os.kill(first, signal.SIGSTOP)  # before its children are listed, so that it starts no more
        stopped = [first]
        try:
            stopped += map(int, Path(f"/proc/{first}/task/{first}/children").read_text().split())
            _signal(stopped, signal.SIGSTOP)
            yield
        finally:
            _signal(stopped[::-1], signal.SIGCONT)

    def has_stalled_writer(self) -> bool:
        """Whether a client holds an advisory lock in a transaction that it has left waiting."""
        query = """
            SELECT FROM pg_locks JOIN pg_stat_activity USING (pid)
            WHERE locktype = 'advisory' AND granted AND state = 'idle in transaction'
                AND state_change < now() - interval '0.2 s'
        """
        with psycopg.connect(self._url) as connection:
            return bool(connection.execute(query).rowcount)

    def new_url(self) -> str:
        """Of an empty schema."""
        name = next(self._names)
        with psycopg.connect(self._url, autocommit=True) as connection:
            connection.execute(f"CREATE SCHEMA bridge{name}")
        return f"{self._url}?options=-csearch_path%3Dbridge{name}"

    def _run(self, program: str, *arguments: str) -> None:
        subprocess.run(
            [self._programs / program, "-D", self.folder / "data", *arguments],
            user=self._owner.pw_uid if self._owner else None,
            cwd=self.folder,
            stdout=subprocess.DEVNULL,
            check=True,
            timeout=90,
        )


def _signal(processes: list[int], number: signal.Signals) -> None:
    for process in processes:
        with suppress(ProcessLookupError):
            os.kill(process, number)


@contextmanager
def running(programs: Path, *, durable: bool = True) -> Iterator[Server]:
    with tempfile.TemporaryDirectory(prefix="capbridge-pg-") as folder:
        server = Server(programs, Path(folder), durable)
        try:
            server.start()
            yield server
        finally:
            server.stop()
