"""The speech of a text under review. It has no tones, and nothing is kept."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from aiohttp import web

from capbridge.audio.sound import write_sound
from capbridge.audio.speech import Voice
from capbridge.eas.text import MAX_TEXT
from capbridge.errors import AudioError
from capbridge.hub.composer.entry import LANGUAGES
from capbridge.server.console.download import attachment
from capbridge.server.console.frame import Routes
from capbridge.server.console.visitor import posted
from capbridge.server.context import HUB
from capbridge.server.problems import Problem

# Of its own, so that a slow voice takes no thread from publishing.
_THREAD = ThreadPoolExecutor(1, "review-speech")

routes = Routes()


@routes.post("/console/compose/speech")
async def speech(request: web.Request) -> web.Response:
    _, form = await posted(request)
    text, language = form.get("text", ""), form.get("language", "")
    if language not in LANGUAGES.values() or not 0 < len(text) <= MAX_TEXT:
        raise Problem(400, f"speech needs up to {MAX_TEXT} characters of English or Spanish")
    audio = request.app[HUB].config.audio
    voice = Voice(audio.speech_command, audio.lexicon, audio.speech_seconds)
    try:
        mp3 = await asyncio.get_running_loop().run_in_executor(
            _THREAD, lambda: write_sound(voice.speak(text, language), "mp3")
        )
    except AudioError as error:
        raise Problem(503, f"there is no speech: {error}. The alert can still be sent.") from None
    # Without script it is saved, since a browser would play what it opens.
    return web.Response(body=mp3, headers=attachment("speech.mp3", "audio/mpeg"))
