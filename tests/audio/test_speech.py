import json
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from capbridge.audio import speech
from capbridge.audio.speech import Voice
from capbridge.errors import AudioError
from tests.audio.sounds import saved, tone
from tests.support import program


def python(code, *arguments):
    return [sys.executable, "-I", "-S", "-c", code, *map(str, arguments)]


@pytest.fixture
def pico():
    pytest.importorskip("py_nanotts")
    return Voice()


@pytest.mark.parametrize("language", ["en-US", "EN-gb", "en-CA", "es-US", "es-419", "fr-CA"])
def test_pico_speaks_straight_after_install_without_clipping(pico, language):
    sound = pico.speak("Tsunami. Evacuate now, evacuate now.", language)
    assert 1.5 < sound.seconds < 6
    assert 3000 < np.abs(sound.samples.astype(int)).max() < 32767


def test_capitals_sound_like_ordinary_text(pico):
    assert pico.speak("LEAVE NOW...GO NORTH", "en") == pico.speak("Leave now, go north", "en")


def test_a_nul_does_not_end_the_text(pico):
    assert pico.speak("Do\0not drink", "en") == pico.speak("Do not drink", "en")


@pytest.mark.parametrize("figure", ["9" * 80, "9," * 80, "9." * 80], ids=lambda text: text[:2])
def test_a_long_figure_neither_fails_nor_hangs(pico, figure):
    assert pico.speak(f"Go {figure} now", "en").seconds > 10


def test_pico_too_is_stopped_at_the_timeout(pico):
    with pytest.raises(AudioError, match="stopped after"):
        Voice(timeout=0.05).speak("Leave now. " * 150, "en")


def test_three_stars_are_a_second_of_silence(pico):
    first, second = (pico.speak(text, "en").samples for text in ("Leave", "Go north"))
    expected = np.concatenate([first, np.zeros(16000), second])
    assert np.array_equal(pico.speak("Leave*** Go north", "en").samples, expected)


def test_the_lexicon_changes_what_is_said(pico):
    voice = Voice(lexicon={"Kenai": "keen eye"})
    assert voice.speak("Leave KENAI", "en") == pico.speak("Leave keen eye", "en")


def test_threads_share_a_voice(pico):
    texts = [f"Leave zone {number} now" for number in range(6)]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda text: pico.speak(text, "en"), texts))
    assert together == [pico.speak(text, "en") for text in texts]


@pytest.mark.parametrize(
    ("text", "language", "cause"),
    [
        ("Leave", "ypk", "does not speak ypk"),
        ("Leave", "--help", "not a language tag"),
        ("Leave", "en/../x", "not a language tag"),
        (" ... *** ", "en", "nothing to say"),
        ("a" * 10_001, "en", "limit is 10000"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_spoken_is_refused(text, language, cause):
    with pytest.raises(AudioError, match=cause):
        Voice().speak(text, language)


def test_without_pico_the_error_says_what_to_do(monkeypatch):
    monkeypatch.setitem(sys.modules, "py_nanotts", None)
    with pytest.raises(AudioError, match="set a speech command"):
        Voice().speak("Leave", "en")


def test_a_command_gets_the_text_as_input_and_the_language_as_an_argument(tmp_path):
    wav, log = tmp_path / "tone.wav", tmp_path / "log"
    wav.write_bytes(saved(tone()))
    code = """
import json, sys
json.dump([sys.stdin.buffer.read().decode(), *sys.argv[3:]], open(sys.argv[2], "w"))
sys.stdout.buffer.write(open(sys.argv[1], "rb").read())
"""
    voice = Voice(python(code, wav, log, "--voice={language}", "{other} $HOME"))
    assert voice.speak("EVACÚE YA", "es-US") == tone()
    assert json.loads(log.read_text()) == ["Evacúe ya\n", "--voice=es-US", "{other} $HOME"]


def test_espeak_works_as_a_command():
    voice = Voice([program("espeak-ng"), "--stdout", "-v", "{language}"])
    assert 1 < voice.speak("Leave the beach now, and go north.", "en-US").seconds < 5


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["/no/such/engine"], "No such file"),
        (python("import sys; sys.exit('no such voice')"), "exit status 1. no such voice"),
        (python("print('hello')"), "not WAV"),
        (python("while True: print('x' * 9999)"), "more than 1 MiB"),
    ],
)
def test_a_failing_command_is_reported(command, cause, monkeypatch):
    monkeypatch.setattr(speech, "MAX_COMMAND_BYTES", 1 << 20)
    with pytest.raises(AudioError, match=cause):
        Voice(command).speak("Leave", "en")


def test_a_command_that_gives_silence_has_failed(tmp_path):
    (tmp_path / "quiet.wav").write_bytes(saved(tone(level=0)))
    with pytest.raises(AudioError, match="only silence"):
        Voice(["cat", str(tmp_path / "quiet.wav")]).speak("Leave", "en")


@pytest.mark.parametrize("script", ["sleep 60", "exec >&- 2>&-; sleep 60"])
def test_a_process_that_is_ending_does_not_wait_for_a_command(script, monkeypatch):
    monkeypatch.setattr(speech, "_ending", threading.Event())
    threading.Timer(0.05, speech.end_all_speech).start()
    with pytest.raises(AudioError, match="still running when capbridge stopped"):
        Voice(["sh", "-c", script]).speak("Leave", "en")


def test_a_slow_command_is_killed_with_its_children(tmp_path):
    late = tmp_path / "late"
    voice = Voice(["sh", "-c", '(sleep 0.6; touch "$0") & wait', str(late)], timeout=0.1)
    with pytest.raises(AudioError, match="stopped after"):
        voice.speak("Leave", "en")
    time.sleep(0.9)
    assert not late.exists()
