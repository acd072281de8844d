import csv
import os
import pty
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from capbridge.audio.activation import render_activation
from capbridge.audio.sound import Sound
from tests.audio.sounds import EVACUATION, saved
from tests.samples import HEADER
from tests.support import corpus_files

RATE = 16000
ALERT = render_activation(EVACUATION, rate=RATE).sound
PCM = ALERT.samples.tobytes()
LINES = f"{HEADER}\nNNNN\n"
RAW = ("--raw", "--rate", str(RATE))
PATIENCE = 30


def written(data, name="in"):
    Path(name).write_bytes(data)
    return name


@pytest.fixture
def start():
    """The real command, reading a pipe."""
    processes = []

    def run(*options, stderr=subprocess.PIPE):
        process = subprocess.Popen(
            [sys.executable, "-m", "capbridge", "decode", *options, "-"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env=os.environ | {"TERM": "xterm", "PYTHONUNBUFFERED": ""},
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        processes.append(process)
        return process

    yield run
    for process in processes:
        with process:
            process.kill()


def next_line(process):
    assert select.select([process.stdout], [], [], PATIENCE)[0], "nothing was printed"
    return process.stdout.readline().decode().strip("\n")


@pytest.mark.parametrize("path", corpus_files("audio/*.wav", "audio/*.mp3", "audio/*.ogg"))
def test_a_real_recording_gives_its_expected_header(cli, path):
    with (path.parent / "expected.tsv").open() as table:
        expected = {row[0]: row[1] for row in csv.reader(table, delimiter="\t")}[path.name]
    result = cli("decode", "--json", path)
    headers = [line["header"] for line in result.lines if line["type"] == "header"]
    assert (result.exit_code, headers) == (0, [expected] if expected else [])
    assert expected or not result.lines
    assert "cut off" not in result.stderr


@pytest.mark.parametrize("format", ["WAV", "MP3", "OGG", "FLAC"])
def test_every_format_is_heard_from_a_file_and_from_standard_input(cli, format):
    data = saved(ALERT, format, channels=2)
    for result in (cli("decode", written(data)), cli("decode", "-", input=data)):
        assert (result.exit_code, result.stdout, result.stderr) == (0, LINES, "")


def test_json_says_when_and_how_well(cli):
    header, end = cli("decode", "--json", *RAW, written(bytes(2 * 5 * RATE) + PCM)).lines
    assert header == {
        "file": "in",
        "type": "header",
        "header": HEADER,
        "seconds": pytest.approx(5 + np.flatnonzero(ALERT.samples)[0] / RATE, abs=0.05),
        "bursts": 3,
        "exact_bursts": 3,
        "confidence": pytest.approx(1, abs=0.001),
        "well_formed": True,
    }
    assert (end["type"], end["header"], end.keys()) == ("eom", None, header.keys())
    assert end["seconds"] > header["seconds"] + 5


@pytest.mark.parametrize("gains", [(1, -1), (0, 1), (1, 0)])
def test_an_inverted_or_silent_channel_hides_nothing(cli, gains):
    noise = np.random.default_rng(1).normal(0, 0.05, (len(ALERT.samples), 2))
    soundfile.write("in.wav", np.outer(ALERT.samples / 65536, gains) + noise, RATE)
    assert cli("decode", "in.wav").stdout == LINES


def test_a_rate_above_the_modems_is_heard(cli):
    fast = Sound(np.repeat(ALERT.samples, 12), 12 * RATE)
    assert cli("decode", written(saved(fast))).stdout == LINES


@pytest.mark.parametrize("format", ["WAV", "MP3", "FLAC"])
def test_a_file_that_is_cut_off_gives_what_was_heard(cli, format):
    data = saved(ALERT, format)
    result = cli("decode", written(data[: len(data) * 7 // 10]))
    assert (result.exit_code, result.stdout.splitlines()[0]) == (0, HEADER)
    assert "in: warning: the sound is damaged or cut off" in result.stderr


def test_a_missing_end_of_message_is_a_remark(cli):
    result = cli("decode", *RAW, "-", input=PCM[: 2 * 5 * RATE] + bytes(2 * 300 * RATE))
    assert (result.exit_code, result.stdout) == (0, f"{HEADER}\n")
    assert "no end of message" in result.stderr


def test_one_bad_file_does_not_stop_the_others(cli):
    files = ["missing", ".", written(b"", "empty"), written(b"<html>", "page")]
    result = cli("decode", *files, written(saved(ALERT)))
    assert (result.exit_code, result.stdout) == (2, LINES)
    for cause in ("missing: No such", ".: Is a directory", "empty: the sound file is", "not WAV"):
        assert cause in result.stderr


@pytest.mark.parametrize("options", [["--raw"], ["--rate", "8000"], ["--raw", "--rate", "0"]])
def test_raw_and_a_possible_rate_go_together(cli, options):
    result = cli("decode", *options, "-", input=PCM)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "--rate" in result.stderr


@pytest.mark.parametrize("format", ["raw", "MP3"])
def test_a_live_pipe_is_heard_before_it_ends_and_ctrl_c_is_quiet(start, format):
    process = start(*RAW) if format == "raw" else start()
    process.stdin.write(PCM if format == "raw" else saved(ALERT, format))
    assert next_line(process) == HEADER
    process.send_signal(signal.SIGINT)
    assert (process.wait(PATIENCE), process.stderr.read()) == (-signal.SIGINT, b"")


def test_a_closed_output_is_quiet(start):
    process = start(*RAW)
    process.stdin.write(PCM)
    assert next_line(process) == HEADER
    process.stdout.close()
    assert process.communicate(PCM, PATIENCE)[1] == b""
    assert process.returncode == 1


def test_progress_shows_on_a_terminal_only(start):
    screen, terminal = pty.openpty()
    shown, hidden = start(*RAW, stderr=terminal), start(*RAW)
    for process in (shown, hidden):
        process.stdin.write(PCM)
        assert next_line(process) == HEADER
    time.sleep(0.3)
    assert shown.communicate(bytes(1000), PATIENCE)[0] == b"NNNN\n"
    assert hidden.communicate(bytes(1000), PATIENCE) == (b"NNNN\n", b"")
    os.set_blocking(screen, False)
    text = os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b" heard" in text and text.endswith(b"\r\x1b[K")


@pytest.mark.parametrize(("options", "data"), [((), saved(ALERT)), (RAW, PCM)], ids=["wav", "raw"])
def test_plain_samples_load_no_heavy_library(options, data):
    command = [sys.executable, "-X", "importtime", "-m", "capbridge", "decode", *options, "-"]
    done = subprocess.run(command, input=data, capture_output=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert done.stdout.decode() == LINES and "click" in loaded
    assert not loaded & {"numpy", "soundfile", "rich", "lxml"}
