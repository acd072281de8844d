"""The headers in a sound file that someone has sent, within limits."""

import io
from collections.abc import Iterator

from capbridge.audio.intake import CutOffError
from capbridge.audio.receiver import Heard
from capbridge.audio.recorder import Reception, Recorder
from capbridge.audio.streams import PcmStream, open_pcm
from capbridge.errors import AudioError, LimitError

LONGEST_RECORDING_SECONDS = 3600
MOST_HEADERS = 50


def receptions(data: bytes) -> Iterator[Reception]:
    """Raises LimitError, or AudioError if there is none. CutOffError comes after all there are."""
    count = 0
    for event in _events(open_pcm(io.BytesIO(data))):
        if isinstance(event, Reception):
            if (count := count + 1) > MOST_HEADERS:
                raise LimitError(f"the recording has more headers than the limit of {MOST_HEADERS}")
            yield event
    if not count:
        raise AudioError("no SAME header was heard in the recording")


def _events(stream: PcmStream) -> Iterator[Heard | Reception]:
    recorder, samples = Recorder(stream.rate), 0
    try:
        for pcm in stream:
            samples += len(pcm) // 2
            if max(samples / stream.rate, stream.seconds or 0) > LONGEST_RECORDING_SECONDS:
                limit = LONGEST_RECORDING_SECONDS
                raise LimitError(f"the recording is over the limit of {limit} s")
            yield from recorder.feed(pcm)
    except CutOffError:
        yield from recorder.flush()
        raise
    yield from recorder.flush()
