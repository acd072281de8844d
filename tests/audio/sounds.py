"""Sounds, files and translations of our own making."""

import base64
import io

import numpy as np
import soundfile

from capbridge.audio.sound import Sound
from capbridge.cap.model import Resource
from capbridge.eas.header import SameHeader
from capbridge.eas.translation import Result, Translation
from tests.samples import HEADER

EVACUATION = SameHeader.parse(HEADER)
NATIONAL = SameHeader.parse("ZCZC-PEP-EAN-000000+9930-0631830-CAPBRIDG-")


def tone(seconds=2, hertz=440, *, rate=8000, level=0.3):
    wave = level * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)
    return Sound(np.rint(wave * 32767).astype(np.int16), rate)


def saved(sound, format="WAV", subtype=None, *, channels=1, **options):
    out = io.BytesIO()
    columns = np.tile(sound.samples[:, None] / 32768, channels)
    soundfile.write(out, columns, sound.rate, subtype, format=format, **options)
    return out.getvalue()


def resource(data=None, **fields):
    if data is not None:
        fields["deref_uri"] = base64.encodebytes(data).decode()
    return Resource(
        resource_desc="EAS Broadcast Content", mime_type="audio/x-ipaws-audio", **fields
    )


def translation(*scripts, header=EVACUATION, fallback=None):
    return Translation(Result.ACCEPTED, header=header, scripts=scripts, fallback=fallback)
