"""Text to speech: the built-in Pico engine, or a command of the operator's choice."""

import contextlib
import os
import re
import selectors
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec

import numpy as np

from capbridge.audio import pico
from capbridge.audio.levels import is_silent
from capbridge.audio.sound import Sound, join_sounds, read_sound
from capbridge.audio.spoken import spoken_form
from capbridge.errors import AudioError

MAX_CHARACTERS = 10_000  # an alert's text has at most 1800
MAX_SPEECH_SECONDS = 900
MAX_COMMAND_BYTES = 64 << 20

# The tag comes from the alert and goes into a command's arguments, so it is never a path or flag.
_LANGUAGE_TAG = re.compile(r"[A-Za-z]{2,8}(?:-[A-Za-z0-9]{1,8}){0,7}")
_COMPLAINT_BYTES = 200
_PAUSE_SECONDS = 1
_NOTHING = Sound(np.empty(0, np.int16), rate=1)
# How long a running command goes unwatched.
_GLANCE_SECONDS = 0.25
_ending = threading.Event()

_PICO_VOICES = {
    "en-gb": "en-GB",
    "en": "en-US",
    "es": "es-ES",
    "fr": "fr-FR",
    "de": "de-DE",
    "it": "it-IT",
}


@dataclass(frozen=True, slots=True)
class Voice:
    """Holds no state, so threads can share one.

    `command` replaces Pico. It gets UTF-8 text on standard input and writes a sound file to
    standard output; `{language}` in an argument stands for the language tag. `timeout` is the
    seconds that either has for one text. `lexicon` maps written words to what is said for them.
    """

    command: Sequence[str] = ()
    lexicon: Mapping[str, str] = field(default_factory=dict)
    timeout: float = 30

    def speak(self, text: str, language: str) -> Sound:
        """Raises AudioError when it cannot. Each `***` is a one-second pause (ECIG 3.5)."""
        language = language.strip().replace("_", "-")
        if not _LANGUAGE_TAG.fullmatch(language):
            raise AudioError(f"{language[:40]!r} is not a language tag such as en-US")
        if len(text) > MAX_CHARACTERS:
            raise AudioError(f"the text has {len(text)} characters; the limit is {MAX_CHARACTERS}")
        passages = spoken_form(text, language, self.lexicon)
        if not any(passages):
            raise AudioError("the text has nothing to say")

        arguments = [each.replace("{language}", language) for each in self.command]
        engine = f"the speech command {arguments[0]}" if arguments else "the built-in voice"
        try:
            return _say(arguments or _pico_command(language), passages, self.timeout)
        except subprocess.TimeoutExpired as error:
            raise AudioError(f"{engine} was stopped after {self.timeout:g} s") from error
        except (AudioError, OSError, ValueError) as error:
            raise AudioError(f"{engine} failed: {error}") from error


def end_all_speech() -> None:
    """For a process that is ending, and must neither wait for a command nor leave one behind."""
    _ending.set()


def _pico_command(language: str) -> list[str]:
    tag = language.lower()
    voice = _PICO_VOICES.get(tag) or _PICO_VOICES.get(tag.partition("-")[0])
    if not voice:
        raise AudioError(f"it does not speak {language}; set a speech command")
    if not find_spec("py_nanotts"):  # there is none for macOS
        raise AudioError("py-nanotts is not installed; set a speech command")
    return [sys.executable, "-P", pico.__file__, voice]


def _say(arguments: Sequence[str], passages: Sequence[str], timeout: float) -> Sound:
    deadline = time.monotonic() + timeout
    sounds: list[Sound] = []
    for passage in passages:
        if passage:
            data = _run(arguments, passage, deadline)
            sounds.append(read_sound(data, max_seconds=MAX_SPEECH_SECONDS))
        else:
            sounds.append(_NOTHING)
        if sum(sound.seconds + _PAUSE_SECONDS for sound in sounds) > MAX_SPEECH_SECONDS:
            raise AudioError(f"the speech runs past the limit of {MAX_SPEECH_SECONDS} s")
    speech = join_sounds(sounds, _PAUSE_SECONDS)
    if is_silent(speech):
        raise AudioError("it gave only silence")
    return speech


def _run(arguments: Sequence[str], text: str, deadline: float) -> bytes:
    # From a file, so that a command that does not read its input cannot block us.
    with tempfile.TemporaryFile() as source:
        source.write(f"{text}\n".encode())
        source.seek(0)
        pipe = subprocess.PIPE
        with subprocess.Popen(
            arguments, stdin=source, stdout=pipe, stderr=pipe, start_new_session=True
        ) as process:
            try:
                output, complaint = _collect(process, deadline)
                while (status := process.poll()) is None:  # it may live on without its pipes
                    glance = _next_glance(process, deadline)
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(glance)
            finally:
                if process.returncode is None:
                    # The whole group, for a wrapper script leaves its engine running.
                    with contextlib.suppress(ProcessLookupError, PermissionError):
                        os.killpg(process.pid, signal.SIGKILL)
    if status:
        words = complaint[-_COMPLAINT_BYTES:].decode(errors="replace").split()
        raise AudioError(" ".join((f"exit status {status}.", *words)))
    return output


def _next_glance(process: subprocess.Popen[bytes], deadline: float) -> float:
    """How long to wait for it now. Raises when its time is up."""
    if _ending.is_set():
        raise AudioError("it was still running when capbridge stopped")
    if (left := deadline - time.monotonic()) <= 0:
        raise subprocess.TimeoutExpired(process.args, 0)
    return min(left, _GLANCE_SECONDS)


def _collect(process: subprocess.Popen[bytes], deadline: float) -> tuple[bytes, bytes]:
    """Standard output and error. `communicate` would take any amount of them."""
    output, complaint = bytearray(), bytearray()
    with selectors.DefaultSelector() as selector:
        for pipe, store in ((process.stdout, output), (process.stderr, complaint)):
            assert pipe
            selector.register(pipe, selectors.EVENT_READ, store)
        while selector.get_map():
            for key, _ in selector.select(_next_glance(process, deadline)):
                if chunk := os.read(key.fd, 1 << 16):
                    key.data.extend(chunk)
                else:
                    selector.unregister(key.fileobj)
            if len(output) + len(complaint) > MAX_COMMAND_BYTES:
                raise AudioError(f"it wrote more than {MAX_COMMAND_BYTES >> 20} MiB")
    return bytes(output), bytes(complaint)
