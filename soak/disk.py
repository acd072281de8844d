"""A full disk under SQLite."""

import errno
import resource
import shutil
import subprocess
from pathlib import Path

from soak.checks import expect, within
from soak.node import Node
from soak.rig import Rig


async def full_disk(rig: Rig) -> str:
    disk = rig.folder / "disk"
    disk.mkdir()
    if not _mount(rig, disk):
        return await file_limit(rig)
    node, ballast = await rig.one_node(data=disk / "data"), disk / "ballast"
    await rig.book.publish(node)
    _fill(ballast)
    await within(10, "/readyz fails before any post has", node.is_unready)
    await _while_full(rig, node, "disk is full")
    if not rig.short:
        node.kill()
        _fill(ballast)
        await node.start()
        await rig.book.audit_feed(node)
    ballast.unlink()
    return f"on a tmpfs; {await _recovery(rig, node)}"


async def file_limit(rig: Rig) -> str:
    """Writes fail though the disk has room, as under a quota. This needs no right to mount."""
    node = await rig.one_node()
    await rig.book.publish(node)
    size = (node.folder / "capbridge.db-wal").stat().st_size + 200_000
    before = resource.prlimit(node.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, (size, before[1]))
    await _while_full(rig, node, "disk may be full")
    resource.prlimit(node.pid, resource.RLIMIT_FSIZE, before)
    return f"with RLIMIT_FSIZE; {await _recovery(rig, node)}"


async def _while_full(rig: Rig, node: Node, cause: str) -> None:
    book = rig.book

    async def is_refused() -> bool:
        return (await book.post(node)).status != 201

    await within(30, "a post is refused", is_refused)
    for _ in range(10):
        await book.post(node)
        ready = await node.get("/readyz")
        expect(ready.status == 503 and cause in ready["checks"]["store"], f"/readyz is {ready}")
    book.expect_only_refusals(cause)
    expect(cause in node.log, "the server's log does not name the cause")
    await book.audit_feed(node)
    await book.audit_store(node)


async def _recovery(rig: Rig, node: Node) -> str:
    took = await within(10, "/readyz recovers by itself", node.is_ready)
    expect(not await rig.book.post_again(node), "a post was refused, and yet stored")
    return f"{len(rig.book.failures)} posts refused; ready {took:.1f} s after there was room"


def _mount(rig: Rig, disk: Path) -> bool:
    command = ["mount", "-t", "tmpfs", "-o", "size=16m", "capbridge-soak", str(disk)]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        return False
    rig.stack.callback(lambda: subprocess.run(["umount", "--lazy", disk], check=True))
    return True


def _fill(ballast: Path) -> None:
    with ballast.open("ab", buffering=0) as file:
        try:
            while True:
                file.write(bytes(4096))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
