"""The SNR at which 90% of headers are exact, and the share of wrong ones, on every channel.

Run `python -m benchmarks.sensitivity`. Trials and scores are those of ../shared/tools/same-trial,
except that the code of `capbridge decode` is called in place of a new process for each trial.
It exits with 1 if a target is missed.
"""

import io
import math
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections import Counter
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from capbridge.cli.decode import decode_file

ROOT = Path(__file__).resolve().parents[1]
TOOL = ROOT.parent / "shared" / "tools" / "same-trial"
RATE = 22050
PROCESSES = 2
DECODERS = {
    "capbridge": "capbridge decode {}",
    "multimon-ng": "tail -c +45 {} | multimon-ng -q -a EAS -t raw -",
}


class Target(NamedTuple):
    snr90: float
    wrong: float
    steps: list[float]  # dense where the curve rises, which is also where wrong headers come


USUAL = Target(3, 0.01, [-3, -2, -1, 0, 1, 2, 3, 20])
HARDER = USUAL._replace(steps=[-2, -1, 0, 1, 2, 3, 6, 20])
TARGETS = {
    "awgn": Target(0.5, 0.005, [-6, -5, -4, -3, -2.5, -2, -1.5, -1, -0.5, 0, 0.5, 1, 2, 4, 12, 30]),
    "echo": Target(8, 0.01, [-2, -1, 0, 1, 2, 3, 5, 8, 20]),
    **dict.fromkeys(("jumps", "tilt", "clip", "lost"), HARDER),
}
PEER_STEPS: list[float] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12]


class Curve(NamedTuple):
    snrs: list[float]
    exact: list[float]
    wrong: list[float]

    @property
    def snr90(self) -> float:
        """Infinite, with a sign, where the steps do not bracket it."""
        found: float | None = tool().snr90(self.snrs, self.exact)
        return found if found is not None else -math.inf if self.exact[-1] >= 0.9 else math.inf


@cache
def tool() -> Any:
    module: Any = ModuleType("same_trial")
    sys.modules[module.__name__] = module
    exec(compile(TOOL.read_text(), TOOL, "exec"), vars(module))
    in_a_process = module.decode

    def decode(template: str, path: Path) -> Any:
        if template != DECODERS["capbridge"]:
            return in_a_process(template, path)
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()):
            decode_file(str(path))
        return set(module.CANDIDATE.findall(out.getvalue()))

    module.decode = decode
    return module


def run_trial(settings: Namespace, folder: Path, channel: str, trial: int) -> Any:
    return tool().run_trial(settings, folder, channel, trial)


def measure(
    pool: Executor, args: Namespace, decoder: str, channel: str, snrs: list[float]
) -> Curve:
    chosen = {decoder: DECODERS[decoder]}
    settings = Namespace(seed=args.seed, rate=RATE, snr=snrs, decoder=chosen, keep=None)
    with tempfile.TemporaryDirectory() as folder:
        scores = pool.map(partial(run_trial, settings, Path(folder), channel), range(args.trials))
        total: Counter[Any] = sum(scores, Counter())
    shares = (
        [total[decoder, snr, each] / args.trials for snr in snrs] for each in ("exact", "wrong")
    )
    return Curve(snrs, *shares)


def show(name: str, curve: Curve, target: Target | None = None) -> bool:
    """Whether the target is met."""
    snr90, wrong = curve.snr90, max(curve.wrong)
    bounds = {-math.inf: f"< {curve.snrs[0]:g}", math.inf: f"> {curve.snrs[-1]:g}"}
    line = f"{name:18}SNR90 {bounds.get(snr90, f'{snr90:.1f}'):>5} dB, wrong {wrong:5.1%}"
    met = target is None or (snr90 <= target.snr90 and wrong <= target.wrong)
    if target:
        line += f"  (targets {target.snr90:g} dB, {target.wrong:.1%}: {'met' if met else 'MISSED'})"
    cells = (f"{s:g}: {100 * e:g}/{100 * w:g}" for s, e, w in zip(*np.round(curve, 4), strict=True))
    print(f"{line}\n    {'  '.join(cells)}", flush=True)
    return met


def limit(args: Namespace) -> Curve:
    """Coherent detection of three bursts together, with perfect timing and no grammar."""
    snrs = np.arange(-6, 12.05, 0.05)
    ebn0 = 3 * 10 ** (snrs / 10) * tool().NOISE_BANDWIDTH / tool().BAUD
    bits = [7 * len(tool().random_header(args.seed, trial)) for trial in range(args.trials)]
    exact = [np.mean((1 - math.erfc(math.sqrt(each / 2)) / 2) ** np.array(bits)) for each in ebn0]
    return Curve(list(snrs), list(map(float, exact)), [0] * len(snrs))


def plot(ours: Curve, peer: Curve, args: Namespace) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, curve, style, colour in (
        ("capbridge", ours, "o-", "#0072b2"),
        ("multimon-ng", peer, "s-", "#d55e00"),
        ("limit, not using the grammar", limit(args), "--", "#444444"),
    ):
        label = f"{name}: 90% at {curve.snr90:.1f} dB"
        axes.plot(curve.snrs, 100 * np.array(curve.exact), style, color=colour, ms=4, label=label)
    axes.axhline(90, color="#999999", linewidth=0.8, zorder=1)
    axes.set(xlim=(-6, 12), ylim=(-2, 102), xticks=range(-6, 13, 2))
    axes.set(xlabel="SNR in 3000 Hz (dB)", ylabel="Exact headers (%)")
    axes.set_title(f"SAME headers in white noise, {args.trials} trials a point")
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    figure.savefig(args.plot, dpi=120, metadata={"Software": None})


def main() -> int:
    if not TOOL.exists():
        sys.exit("sensitivity: needs ../shared/tools/same-trial")
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--channel", action="append", choices=tool().CHANNELS, help="default: all")
    parser.add_argument("--plot", type=Path, default=ROOT / "docs" / "sensitivity.png")
    args = parser.parse_args()
    if args.trials < 1 or args.seed < 0:
        parser.error("need trials >= 1 and seed >= 0")

    print(f"{args.trials} trials, seed {args.seed}. Under each result, dB: exact%/wrong%")
    met = True
    with ProcessPoolExecutor(PROCESSES) as pool:
        for channel in args.channel or tool().CHANNELS:
            target = TARGETS.get(channel, USUAL)
            curve = measure(pool, args, "capbridge", channel, target.steps)
            met &= show(channel, curve, target)
            if channel == "awgn":
                peer = measure(pool, args, "multimon-ng", channel, PEER_STEPS)
                show("awgn, multimon-ng", peer)
                plot(curve, peer, args)
    for name, snr in tool().limits(args.seed, args.trials).items():
        print(f"awgn limit {snr:5} dB  {name}")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
