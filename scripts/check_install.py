"""Install the last commit as users would, and run the main job on each installation.

    python -m scripts.check_install [wheel] [sdist] [git] [--python PATH] [--lowest]

It needs git and the `build` extra, and leaves the checkout alone.
"""

import argparse
import subprocess
import sys
import tarfile
import tempfile
import time
import zipfile
from pathlib import Path

from scripts.main_job import Failed, Installation, check_extras, check_plugin, check_server, require

ROOT = Path(__file__).resolve().parent.parent
WAYS = ("wheel", "sdist", "git")
UV = (sys.executable, "-m", "uv", "--quiet")
# A folder of the repository: where the wheel has it.
PACKAGED = {
    "capbridge": "capbridge",
    "profiles": "capbridge/profiles",
    "schemas": "capbridge/schemas",
}
COMPILED = {"capbridge/audio/_modem.abi3.so", "capbridge/cap/_polygon.abi3.so"}


def run(*command: str | Path) -> str:
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=900
    )
    require(done.returncode == 0, f"{' '.join(map(str, command))}:\n{done.stdout}{done.stderr}")
    return done.stdout


def build(clone: Path, out: Path) -> tuple[Path, Path]:
    """The sdist, and the wheel that is built from it."""
    run(*UV, "build", "--python", sys.executable, "--out-dir", out, clone)
    (sdist,), (wheel,) = out.glob("*.tar.gz"), out.glob("*.whl")
    return sdist, wheel


def check_contents(clone: Path, sdist: Path, wheel: Path) -> None:
    tracked = run("git", "-C", clone, "ls-files", "-z", *PACKAGED).split("\0")[:-1]
    with tarfile.open(sdist) as source:
        missing = set(tracked) - {name.partition("/")[2] for name in source.getnames()}
    require(not missing, f"the sdist lacks {sorted(missing)}: see package-data in pyproject.toml")

    places = (name.split("/", 1) for name in tracked if not name.endswith((".c", ".h")))
    wanted = {f"{PACKAGED[top]}/{rest}" for top, rest in places} | COMPILED
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if not name.endswith("/")}
    held = {name for name in held if ".dist-info/" not in name}
    require(not wanted - held, f"the wheel lacks {sorted(wanted - held)}")
    require(not held - wanted, f"the wheel should not hold {sorted(held - wanted)}")
    require("-cp311-abi3-" in wheel.name, f"{wheel.name} is not for the stable ABI of 3.11")


def check_way(what: str, folder: Path, python: str, *, with_pip: bool, lowest: bool) -> None:
    environment = folder / "environment"
    install: tuple[str | Path, ...]
    if with_pip:
        run(python, "-m", "venv", environment)
        install = (environment / "bin/pip", "install")
    else:
        run(*UV, "venv", "--python", python, environment)
        install = (*UV, "pip", "install", "--python", environment)
    if lowest:  # uv lowers only what it is given directly, and a wheel's needs are not that
        run(*install, "--resolution=lowest-direct", "-r", folder.parent / "clone/pyproject.toml")
    run(*install, what)
    installation = Installation(environment, folder)
    check_server(installation, folder.parent / "clone/examples/evacuation.xml")
    check_extras(installation)
    run(*install, "pytest")  # last, so that what it brings cannot stand in for a dependency
    check_plugin(installation, folder.parent / "clone/examples/test_vendor.py")


def main() -> None:
    parser = argparse.ArgumentParser(description="Check installations of the last commit.")
    parser.add_argument("ways", nargs="*", metavar="|".join(WAYS), help="Default: all.")
    parser.add_argument("--python", default=sys.executable, help="The Python to install into.")
    parser.add_argument("--lowest", action="store_true", help="The oldest dependencies allowed.")
    options = parser.parse_args()
    ways = list(dict.fromkeys(options.ways or WAYS))
    if not set(ways) <= set(WAYS):
        parser.error(f"choose from {', '.join(WAYS)}")
    if options.lowest and ways != ["wheel"]:
        parser.error("--lowest is for the wheel alone")
    with tempfile.TemporaryDirectory(prefix="capbridge-install-") as name:
        work, started = Path(name), time.monotonic()
        clone = work / "clone"
        run("git", "clone", ROOT, clone)
        sdist, wheel = build(clone, work / "dist")
        check_contents(clone, sdist, wheel)
        print(f"{sdist.name} and {wheel.name} hold every tracked file", flush=True)
        sources = {"wheel": str(wheel), "sdist": str(sdist), "git": f"git+{clone.as_uri()}"}
        for way in ways:
            (work / way).mkdir()
            # pip builds as users do. uv installs the wheel, because CI waits for that one.
            by_pip = way != "wheel"
            check_way(
                sources[way], work / way, options.python, with_pip=by_pip, lowest=options.lowest
            )
            print(f"{way}: the main job runs ({time.monotonic() - started:.0f} s)", flush=True)


if __name__ == "__main__":
    try:
        main()
    except Failed as failure:
        sys.exit(f"check_install: {failure}")
