"""What the targets share: seeds, a working corpus under build/, and libFuzzer's options."""

import gc
import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import FunctionType

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build" / "fuzz"
CORPUS = ROOT.parent / "shared" / "corpus"

Mutator = Callable[[bytes, int, int], bytes]
"""Takes an input, the most bytes that it may return, and a seed."""


def corpus_files(*patterns: str) -> Iterator[Path]:
    """None without ../shared."""
    for pattern in patterns:
        yield from sorted(path for path in CORPUS.glob(pattern) if path.is_file())


def options(name: str, seeds: Iterable[bytes], max_len: int, *defaults: str) -> list[str]:
    """The user's options come last, and so prevail. Given files, libFuzzer only replays them."""
    work = BUILD / name
    given = sys.argv[1:]
    ours = [f"-max_len={max_len}", f"-artifact_prefix={work}/", "-timeout=60"]
    ours += ["-max_total_time=300", "-print_final_stats=1", *defaults]
    (work / "corpus").mkdir(parents=True, exist_ok=True)
    if any(not each.startswith("-") for each in given):
        return [*ours, *given]
    for seed in seeds:
        if len(seed) <= max_len:
            (work / "corpus" / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
    return [*ours, *given, str(work / "corpus")]


def run(
    name: str,
    check: Callable[[bytes], None],
    seeds: Iterable[bytes],
    max_len: int,
    mutator: Mutator | None = None,
) -> None:
    """Follows the branches of every function of ours that has been imported."""
    import atheris

    for each in gc.get_objects():
        if type(each) is FunctionType and str(each.__module__).startswith("capbridge."):
            atheris.instrument_func(each)
    arguments = [sys.argv[0], *options(name, seeds, max_len, "-len_control=0")]
    atheris.Setup(arguments, check, **({"custom_mutator": mutator} if mutator else {}))
    atheris.Fuzz()
