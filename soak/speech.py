"""A speech command that never ends."""

import asyncio
from pathlib import Path

from soak.checks import expect, soon
from soak.rig import Rig

SPEECH_SECONDS = 2


async def hung_speech(rig: Rig) -> str:
    noted = rig.folder / "engines"
    noted.touch()
    # A wrapper whose engine hangs, which is harder to end than a plain command.
    command = ["sh", "-c", f"sleep 90 & echo $! >> {noted}; wait"]
    node = await rig.one_node(f"audio.speech_seconds = {SPEECH_SECONDS}", speech=command)
    book = rig.book

    def engines() -> list[str]:
        return [pid for pid in noted.read_text().split() if _is_running(pid)]

    first = await book.publish(node)
    await soon(10, "the speech command runs", engines)
    audio = asyncio.create_task(node.get(f"/v1/alerts/{first}/audio.wav"))
    for _ in range(10):
        expect(await node.shows(await book.publish(node)), "an alert is not on the feed")
    answer = await audio
    expect(answer.body.startswith(b"RIFF"), f"the activation is {answer}")
    cause = f"was stopped after {SPEECH_SECONDS} s"
    expect(cause in node.log, "the server's log does not name the cause")
    expect(await node.is_ready(), "/readyz fails")
    outcome = f"the codes came without speech after {answer.seconds:.1f} s"
    if rig.short:
        return outcome

    await node.stop()
    settings = node.folder / "capbridge.toml"
    settings.write_text(settings.read_text().replace(f"= {SPEECH_SECONDS}", "= 60"))
    await node.start()
    await soon(10, "the speech command runs again", engines)
    took = await node.stop(10)
    await soon(2, "no speech command outlives the server", lambda: not engines())
    settings.write_text(settings.read_text().replace("sleep 90", "true"))
    return f"{outcome}; SIGTERM took {took:.1f} s"


def _is_running(pid: str) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False
