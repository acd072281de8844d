"""The built-in speech command: `python pico.py VOICE`, text in, WAV out.

Pico can loop for ever on odd text, and only a process can be stopped. This file is run by its
path and imports nothing of ours, so that it starts quickly.
"""

import sys
import wave

RATE = 16000
VOLUME = 0.5  # the default clips


def main(voice: str) -> None:
    from py_nanotts import NanoTTS

    pcm = NanoTTS().speak(sys.stdin.buffer.read().decode(), voice=voice, volume=VOLUME)
    with wave.open(sys.stdout.buffer, "wb") as file:
        file.setparams((1, 2, RATE, len(pcm) // 2, "NONE", ""))
        file.writeframes(pcm)


if __name__ == "__main__":
    try:
        main(sys.argv[1])
    except (ImportError, RuntimeError, ValueError) as error:
        sys.exit(str(error))
