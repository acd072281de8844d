"""python -m soak [--short] [NAME...]"""

import argparse
import asyncio
import os
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from pathlib import Path

from soak import clients, disk, endings, nodes, outages, speech
from soak.checks import Failure
from soak.rig import Rig

# The longest first, since the short form runs several at a time.
SCENARIOS: dict[str, Callable[[Rig], Awaitable[str]]] = {
    "frozen-leader": outages.frozen_leader,
    "hung-speech": speech.hung_speech,
    "frozen-database": outages.frozen_database,
    "duties": nodes.duties,
    "kill-nodes": endings.kill_nodes,
    "kill-sqlite": endings.kill_sqlite,
    "database-restart": outages.database_restart,
    "spread": nodes.spread,
    "sigterm": endings.sigterm,
    "slow-clients": clients.slow_clients,
    "crowd": clients.crowd,
    "full-disk": disk.full_disk,
    "file-limit": disk.file_limit,
}
SHORT_AT_ONCE = 3
# It must end within a minute, and the tests do much of this inside one process.
NOT_IN_SHORT = ("frozen-leader", "duties", "spread", "crowd", "file-limit")


async def run(name: str, options: argparse.Namespace) -> bool:
    folder, began = Path(tempfile.mkdtemp(prefix="capbridge-soak-")), time.monotonic()
    rounds = options.rounds or (2 if options.short else 100)
    limit = 300 + 15 * rounds
    try:
        async with AsyncExitStack() as stack, asyncio.timeout(limit):
            rig = Rig(folder, stack, short=options.short, rounds=rounds, seed=options.seed)
            outcome = f"{await SCENARIOS[name](rig)}; {await rig.judge()}"
    except Exception as error:  # noqa: BLE001  one scenario's end must not hide the others
        cause = str(error) if isinstance(error, Failure) else traceback.format_exc()
        print(f"FAILED {name}: {cause}\n       its logs are in {folder}", flush=True)
        return False
    shutil.rmtree(folder)
    print(f"ok     {name} ({time.monotonic() - began:.0f} s): {outcome}", flush=True)
    return True


async def run_all(options: argparse.Namespace) -> bool:
    task = asyncio.current_task()
    assert task
    # So that what was started, frozen or mounted is undone.
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    turn = asyncio.Semaphore(SHORT_AT_ONCE if options.short else 1)

    async def in_turn(name: str) -> bool:
        async with turn:
            return await run(name, options)

    usual = [name for name in SCENARIOS if not (options.short and name in NOT_IN_SHORT)]
    async with asyncio.TaskGroup() as group:
        runs = [group.create_task(in_turn(name)) for name in options.names or usual]
    return all(each.result() for each in runs)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m soak")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SCENARIOS))
    parser.add_argument("--short", action="store_true", help="few rounds, and no long waits")
    parser.add_argument("--rounds", type=int, metavar="N", help="of kill -9; default 100")
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="for the moments chosen")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in SCENARIOS]:
        parser.error(f"there is no scenario {unknown[0]}; there are {', '.join(SCENARIOS)}")
    # Starting servers is most of the work, and compiling each anew would add to it.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    try:
        return 0 if asyncio.run(run_all(options)) else 1
    except (KeyboardInterrupt, asyncio.CancelledError):
        print("FAILED: interrupted")
        return 1


if __name__ == "__main__":
    sys.exit(main())
