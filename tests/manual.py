"""Finding the commands of a Markdown page, and typing them as a reader would."""

import os
import re
import shlex
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.M | re.S)
INDENTED = re.compile(r"(?<=\n\n)(?:    .*\n)+")
SHELLS = ("", "sh", "bash", "shell", "console")
# Any other program, a system path or an outside address could change or leave this machine.
PROGRAMS = ("capbridge", "cp", "curl", "export", "mkdir", "mv", "pytest", "xmlsec1")
SYSTEM_FOLDER = re.compile(r"(?<=[\s=])/(\w+)/")
DOCUMENTED_ADDRESS = re.compile(r"(?:127\.0\.0\.1|localhost):8080")


def commands(markdown):
    """In order, with no comments. Where lines begin with `$ `, the others are output."""
    blocks = [(each.start(), each[2]) for each in FENCE.finditer(markdown) if each[1] in SHELLS]
    prose = FENCE.sub(lambda each: "#" * len(each[0]), markdown)
    # Indented data and sample text begin with a capital or a bracket.
    indented = [each for each in INDENTED.finditer(prose) if re.match(r"[^A-Z[{<]", each[0][4])]
    found = []
    for _, block in sorted(blocks + [(each.start(), each[0]) for each in indented]):
        lines = [line.strip() for line in re.sub(r" *\\\n *", " ", block).splitlines()]
        typed = [line[2:] for line in lines if line.startswith("$ ")] or lines
        found += filter(None, (re.sub(r"(^|\s+)#\s.*", "", line) for line in typed))
    return found


def spans(markdown):
    """What running text and tables set as code."""
    return [" ".join(each.split()) for each in re.findall(r"`([^`]+)`", FENCE.sub("", markdown))]


class Terminal(ExitStack):
    """A shell in a folder of its own. Port 8080 stands for the server that was started last."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.address, self.output = folder, None, ""
        self._server = self.enter_context(ExitStack())
        # An HTTP error must show in the exit status.
        (folder / ".curlrc").write_text('fail\nsilent\nshow-error\nnoproxy = "*"\n')
        foreign = ("CAPBRIDGE", "PYTEST")
        self.env = {key: each for key, each in os.environ.items() if not key.startswith(foreign)}
        self.env["PATH"] = f"{Path(sys.executable).parent}:{self.env['PATH']}"
        self.env["CURL_HOME"] = str(folder)

    def type(self, command):
        for top in SYSTEM_FOLDER.findall(command):  # they move under ours
            (self.folder / top).mkdir(exist_ok=True)
        command = SYSTEM_FOLDER.sub(r"\1/", command)
        if DOCUMENTED_ADDRESS.search(command):
            assert self.address, f"no server is running for: {command}"
            command = DOCUMENTED_ADDRESS.sub(self.address, command)
        _check_harmless(command)
        words = shlex.split(command)
        if words[0] == "export":
            self.env.update(word.split("=", 1) for word in words[1:])
        elif words[:2] == ["capbridge", "serve"]:
            self._serve([word for word in words if word != "&"])
        else:
            self._run(command)

    def _run(self, command):
        done = subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", command],
            cwd=self.folder,
            env=self.env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=120,
        )
        said = f"{command}\nexited {done.returncode}\n{done.stdout}{done.stderr}"
        assert done.returncode == 0 and "Traceback" not in done.stderr, said
        self.output = done.stdout

    def _serve(self, words):
        self._server.close()
        log, deadline = self.folder / "serve.log", time.monotonic() + 120
        with log.open("w") as output:
            process = subprocess.Popen(
                [*words, "--host=127.0.0.1", "--port=0"],
                cwd=self.folder,
                env=self.env,
                stderr=output,
            )
        self._server.callback(process.wait, 30)
        self._server.callback(process.terminate)
        while not (found := re.search(r"Listening on http://(\S+)\n", log.read_text())):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)
        self.address = found[1]
        self.env.update(re.findall(r"export (CAPBRIDGE_TOKEN)=(\S+)", log.read_text()))


def _check_harmless(command):
    advice = f"give it a stand-in, or list it in NOT_RUN with the reason: {command}"
    for part in re.split(r"\||&&|;|\$\(", re.sub(r"'[^']*'", "", command)):
        assert part.split()[0] in PROGRAMS, f"an unknown program; {advice}"
    assert not re.search(r"[\s=@>](/|~|\.\.)", command), f"a path outside the folder; {advice}"
    hosts = re.findall(r"://(?:[^\s/]*@)?([^\s/:]+)", command)
    assert set(hosts) <= {"127.0.0.1"}, f"an address beyond loopback; {advice}"
    assert "curl" not in command or "127.0.0.1:" in command, f"no address of ours; {advice}"
