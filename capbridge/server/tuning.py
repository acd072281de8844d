"""Settings of the interpreter, for a process that only serves."""

import gc
import sys


def tune_interpreter() -> None:
    # The event loop gives up the GIL at each system call, and would then wait 5 ms for a thread
    # that is signing or storing.
    sys.setswitchinterval(0.0002)
    # Or every full collection would walk all that was imported, and stall polls meanwhile.
    gc.collect()
    gc.freeze()
    gc.set_threshold(10_000, 10, 100)
