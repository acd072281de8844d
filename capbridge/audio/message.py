"""Choosing what is heard in each language: the alert's recording, else speech (ECIG 3.5, 3.7)."""

import base64
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

from capbridge.audio.levels import is_silent
from capbridge.audio.sound import Sound, read_sound
from capbridge.audio.speech import Voice
from capbridge.audio.tones import without_codes
from capbridge.cap.model import Resource
from capbridge.eas.translation import Script, Translation
from capbridge.errors import AudioError

MAX_MESSAGE_SECONDS = 120  # a decoder may reset itself after this, 47 CFR 11.33(a)(9)
UNLIMITED_EVENT = "EAN"
MAX_RECORDING_SECONDS = 1800  # bounds memory where the rules set no limit
_LONGEST_OPENING_SECONDS = 45  # three headers with 31 locations, and 25 s of attention signal

# Real senders also take the digest over the base64 text, with line breaks that are later lost.
_BASE64_WIDTHS = (60, 64, 76)


@dataclass(frozen=True, slots=True)
class Message:
    language: str
    sound: Sound
    source: str  # "embedded", "linked" or "speech"


def reading_seconds(event: str) -> int:
    """How much of a recording to read: past the limit, so that a cut is noticed, even after the
    codes and attention signal of a recorded activation have been taken out."""
    if event == UNLIMITED_EVENT:
        return MAX_RECORDING_SECONDS + 1
    return MAX_MESSAGE_SECONDS + _LONGEST_OPENING_SECONDS


def choose_messages(
    translation: Translation, voice: Voice, linked: Mapping[str, bytes], seconds: int
) -> tuple[list[Message], list[str]]:
    """A message for each language that can give one, primary first, and the warnings."""
    warnings: list[str] = []
    chosen = [_choose(script, voice, linked, seconds, warnings) for script in translation.scripts]
    fallback = translation.fallback
    if not any(chosen) and fallback and fallback not in translation.scripts:
        warnings.append(f"no wanted language gave audio, so {fallback.language} is tried")
        chosen = [_choose(fallback, voice, linked, seconds, warnings)]
    return [message for message in chosen if message], warnings


def recording_warning(resource: Resource) -> str | None:
    """What will go wrong with a resource's embedded audio, if anything."""
    if not _has_embedded(resource):
        return None
    try:
        _, bursts = _recording(resource, None, MAX_MESSAGE_SECONDS + 1)
    except AudioError as error:
        return f"speech will replace the embedded audio: {error}"
    return f"the embedded audio {_has_codes(bursts)}" if bursts else None


def _has_codes(bursts: int) -> str:
    return (
        f"holds {bursts} SAME bursts. They are left out of the activation made here, but a device "
        "that plays the audio itself would send them"
    )


def _choose(
    script: Script, voice: Voice, linked: Mapping[str, bytes], seconds: int, warnings: list[str]
) -> Message | None:
    language = script.language
    if resource := script.audio:
        copies = _copies(resource, linked)
        if not copies:
            missing = "was not fetched" if (resource.uri or "").strip() else "has no address"
            warnings.append(f"the linked {language} audio {missing}, so speech takes its place")
        for source, data in copies.items():
            try:
                sound, bursts = _recording(resource, data, seconds)
            except AudioError as error:
                warnings.append(f"the {source} {language} audio is not used: {error}")
                continue
            if bursts:
                warnings.append(f"the {source} {language} audio {_has_codes(bursts)}")
            if sound.seconds > MAX_RECORDING_SECONDS:
                warnings.append(f"only the first {seconds} s of the {language} audio are read")
            return Message(language, sound, source)
    try:
        return Message(language, voice.speak(script.text, language), "speech")
    except AudioError as error:
        warnings.append(f"there is no {language} speech: {error}")
        return None


def _has_embedded(resource: Resource) -> bool:
    """An empty derefUri beside an address is only a sender's way of leaving it out."""
    if resource.deref_uri is None:
        return False
    return bool(resource.deref_uri.strip()) or not (resource.uri or "").strip()


def _copies(resource: Resource, linked: Mapping[str, bytes]) -> dict[str, bytes | None]:
    """The copies at hand, by source, in the order to try them. None is the embedded one."""
    copies: dict[str, bytes | None] = {"embedded": None} if _has_embedded(resource) else {}
    uri = resource.uri or ""
    if (data := linked.get(uri, linked.get(uri.strip()))) is not None:
        copies["linked"] = data
    return copies


def _recording(resource: Resource, data: bytes | None, seconds: int) -> tuple[Sound, int]:
    """The sound, and the number of SAME bursts that were cut from it."""
    if data is None:
        data = _decoded(resource.deref_uri or "")
    if not _digest_matches(resource, data):
        raise AudioError("its SHA-1 digest is not the one that the alert states")
    sound, bursts = without_codes(read_sound(data, max_seconds=seconds))
    if is_silent(sound):
        raise AudioError("it holds nothing but SAME codes" if bursts else "it is silent")
    return sound, bursts


def _decoded(text: str) -> bytes:
    packed = "".join(text.split()).rstrip("=")
    try:
        return base64.b64decode(packed + "=" * (-len(packed) % 4), validate=True)
    except ValueError as error:
        raise AudioError("derefUri is not base64") from error


def _digest_matches(resource: Resource, data: bytes) -> bool:
    stated = (resource.digest or "").strip()

    def matches(content: bytes) -> bool:
        digest = hashlib.sha1(content, usedforsecurity=False).digest()
        return stated.lower() == digest.hex() or stated == base64.b64encode(digest).decode()

    if not stated or matches(data):
        return True
    text = base64.b64encode(data)
    return matches(text) or any(
        matches(b"".join(text[at : at + width] + b"\n" for at in range(0, len(text), width)))
        for width in _BASE64_WIDTHS
    )
