"""Every command in a block of the README or the docs is run, or is listed here with the reason."""

import asyncio
import re
import shlex
import shutil
import tomllib
from contextlib import AsyncExitStack
from datetime import UTC, datetime
from fnmatch import fnmatchcase

import click
import pytest

import capbridge
from capbridge.cli import main
from capbridge.hub.config import ServerSettings, load_config
from capbridge.hub.folder import create_folder
from capbridge.hub.hub import Hub
from capbridge.server.app import create_app, listening
from tests import manual, samples
from tests.hub.intake.test_gateway import product
from tests.products.tsunami import bulletins
from tests.support import ROOT, program

PAGES = {page.name: page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
COMMANDS = {name: found for name in sorted(PAGES) if (found := manual.commands(PAGES[name]))}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

NOT_RUN = {
    "make test": "it is what runs this test",
    "make soak": "CI runs its short form",
    "*python -m soak *": "CI runs its short form",
    "pip install . pytest": "scripts/check_install.py installs into an environment of its own",
    "pip install '.[[]postgres]'": "it would change the environment under test",
    "pip install -e * && python scripts/derive_zones.py": "it downloads, and rewrites shipped data",
    "npm pack * && python scripts/derive_coastline.py *": "it downloads, and rewrites shipped data",
    "arecord * | capbridge decode *": "it needs a sound card",
    "rtl_fm * | capbridge decode *": "it needs a radio",
    "docker *": "it needs a container engine",
    "echo * > deploy/.env": "it is of use only to a container engine",
    "sudo *": "it changes the machine: users, /opt and systemd",
}

# What a reader would fill in, and what is too slow as it stands.
STAND_INS = {
    r"^make demo$": lambda *_: "capbridge serve --demo",
    r"^\.venv/bin/": lambda *_: "",
    r"cb_\.\.\.": lambda terminal, _: terminal.env["CAPBRIDGE_TOKEN"],
    # A restore is for when the folder has been lost.
    r"^capbridge init(?= /var/lib/\S+ --from)": lambda *_: "mv var lost-$$ && capbridge init",
    r"--speed \d+": lambda *_: "--speed max",
    r"\d+:\w+…": lambda terminal, _: re.search(r"Head: (\S+)", terminal.output)[1],
    r"postgresql://\S+": lambda _, fixture: shlex.quote(fixture("postgres_server").new_url()),
}

# What a page takes for granted: a running server, and what is typed before its own commands.
SERVED = {"gateway.md", "holds.md", "originators.md", "record.md", "relay.md", "soap.md"}
POST = 'curl -H "Authorization: Bearer $CAPBRIDGE_TOKEN" localhost:8080/v1/{} --data-binary @{}'
ALERT = POST.format("alerts", "alert.xml")
BEFORE = {
    "holds.md": [ALERT, *(POST.format("products", f"held{n}.txt") for n in (1, 2))],
    "record.md": [ALERT],
    "signatures.md": ["capbridge init data", "cp data/*.pem .", "mv signer-key.pem signer.key"],
    "tsunami.md": ["mv tsunami.txt warning.txt"],
}

ADVISORY = """\
VA ADVISORY
DTG: {now:%Y%m%d/%H%M}Z
VAAC: LONDON
VOLCANO: GRIMSVOTN 373010
PSN: N6425 W01720
AREA: ICELAND
ADVISORY NR: {now:%Y}/003
ERUPTION DETAILS: PLUME TO 12KM
OBS VA DTG: {now:%d/%H%M}Z
OBS VA CLD: SFC/FL200 N6400 W01700 - N6500 W01500 - N6300 W01400 - N6400 W01700 MOV E 25KT
NXT ADVISORY: NO FURTHER ADVISORIES=
"""


@pytest.fixture(scope="module")
def readers_files(tmp_path_factory):
    """The files that the pages name. The commands run on the real clock, so these are current."""
    folder, now = tmp_path_factory.mktemp("reader"), datetime.now(UTC).replace(microsecond=0)
    alert = samples.alert(sent=now)
    sound = capbridge.render_alert(capbridge.to_eas(alert), voice=capbridge.Voice()).sound
    files = {
        "advisory.txt": ADVISORY.format(now=now).encode(),
        "alert.xml": capbridge.write_alert(alert),
        "archive/1.txt": product(0, "NEW IAC035", start=now),
        "archive/2.txt": product(1, "CAN IAC035", start=now),
        "heard.wav": capbridge.write_sound(sound, "wav"),
        "held1.txt": product(0, "NEW IAC035", number=1, words="This is a test.", start=now),
        "held2.txt": product(0, "NEW IAC035", number=2, words="This is a test.", start=now),
        "recording.mp3": capbridge.write_sound(sound, "mp3"),
        "tsunami.txt": bulletins.coded(bulletins.segment("O.NEW.W")).encode(),
        "warning.txt": product(0, "NEW IAC035", start=now),
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    shutil.copytree(ROOT / "examples", folder / "examples")
    return folder


def is_listed(command):
    return any(fnmatchcase(command, pattern) for pattern in NOT_RUN)


@pytest.mark.parametrize(
    "page", [page for page, found in COMMANDS.items() if not all(map(is_listed, found))]
)
async def test_the_commands_of_a_page_succeed(page, readers_files, tmp_path, request):
    shutil.copytree(readers_files, tmp_path, dirs_exist_ok=True)
    typed = [*BEFORE.get(page, []), *(each for each in COMMANDS[page] if not is_listed(each))]
    for outside in {"curl", "xmlsec1"} & {command.split()[0] for command in typed}:
        program(outside)
    async with AsyncExitStack() as stack:
        terminal = stack.enter_context(manual.Terminal(tmp_path))
        if page in SERVED:  # in this process, which saves starting one
            data = tmp_path / "capbridge-data"
            terminal.env["CAPBRIDGE_TOKEN"] = create_folder(data, datetime.now(UTC))
            app = create_app(Hub.open(data, load_config(data)))
            url = await stack.enter_async_context(listening(app, ServerSettings(port=0)))
            terminal.address = url.removeprefix("http://")
        for command in typed:
            for pattern, stand_in in STAND_INS.items():
                if found := re.search(pattern, command):
                    filled = stand_in(terminal, request.getfixturevalue)
                    command = command.replace(found[0], filled)
            await asyncio.to_thread(terminal.type, command)


def test_the_lists_name_only_what_the_docs_have():
    every = [command for found in COMMANDS.values() for command in found]
    assert [each for each in NOT_RUN if not any(fnmatchcase(c, each) for c in every)] == []
    assert [each for each in STAND_INS if not any(re.search(each, c) for c in every)] == []
    assert SERVED | set(BEFORE) <= set(COMMANDS)


def unknown_words(text):
    """Of `capbridge COMMAND --flag`, `make TARGET` and `.[extra]`, those that do not exist."""
    for extras in re.findall(r"pip install.*?\[([\w,]+)\]", text):
        yield from set(extras.split(",")) - set(PROJECT["optional-dependencies"])
    for target in re.findall(r"^make ([a-z][\w-]*)", text):
        if not re.search(rf"^{target}:", (ROOT / "Makefile").read_text(), re.M):
            yield target
    for name, rest in re.findall(r"(?:^|\| |bin/)capbridge ([a-z][\w-]*)(.*)", text):
        if (command := main.get_command(click.Context(main), name)) is None:
            yield name
            continue
        family = [command, *getattr(command, "commands", {}).values()]
        flags = {flag for each in family for p in each.params for flag in p.opts + p.secondary_opts}
        yield from set(re.findall(r"--[\w-]+", rest)) - flags - {"--help"}


def test_what_is_not_run_or_only_mentioned_exists():
    mentions = [(page, span) for page, text in PAGES.items() for span in manual.spans(text)]
    mentions += [(page, each) for page, found in COMMANDS.items() for each in found]
    synopses = re.findall(r"^\| `([a-z][^`]* [^`]*)` \|", PAGES["commands.md"], re.M)
    mentions += [("commands.md", f"capbridge {each}") for each in synopses]
    assert [(page, text, word) for page, text in mentions for word in unknown_words(text)] == []


def test_commands_are_found_in_each_kind_of_block():
    page = (
        "Text.\n\n```sh\none \\\n    more  # why\n```\n\n    $ two\n    said\n\n"
        "```python\nif x:\n\n    no()\n```\n\n    Sample text.\n\n    three\n"
    )
    assert manual.commands(page) == ["one more", "two", "three"]
    assert list(unknown_words("capbridge log --verify --colour")) == ["--colour"]


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("true", "unknown program"),
        ("capbridge --version | true", "unknown program"),
        ("capbridge validate ../alert.xml", "outside the folder"),
        ("capbridge validate missing.xml", "exited 2"),
    ],
)
def test_a_new_or_failing_command_does_not_pass(command, complaint, tmp_path):
    with manual.Terminal(tmp_path) as terminal, pytest.raises(AssertionError, match=complaint):
        terminal.type(command)
