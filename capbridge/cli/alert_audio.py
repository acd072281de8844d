"""The audio of `to-eas`. Apart, since numpy is slow to import."""

from capbridge.audio.activation import Attention, render_alert
from capbridge.audio.sound import write_sound
from capbridge.audio.speech import Voice
from capbridge.cli.common import write_file
from capbridge.cli.encode import sound_format
from capbridge.eas.translation import Translation


def write_alert_audio(
    translation: Translation, name: str, *, signal: str | None, fetch: bool
) -> list[str]:
    """Returns the warnings."""
    if translation.header is None:
        return [f"{name} was not written, as there is no header"]
    linked, warnings = _download(translation) if fetch else ({}, [])
    attention = Attention(signal or Attention.TWO_TONE)
    activation = render_alert(translation, voice=Voice(), linked=linked, attention=attention)
    write_file(name, write_sound(activation.sound, sound_format(name)))
    return [*warnings, *activation.warnings]


def _download(translation: Translation) -> tuple[dict[str, bytes], list[str]]:
    import asyncio

    from capbridge.hub.config import AudioSettings
    from capbridge.hub.fetch import fetch_all, linked_uris

    return asyncio.run(fetch_all(linked_uris(translation), AudioSettings()))
