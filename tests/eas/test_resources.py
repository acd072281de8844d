from dataclasses import replace

import pytest

from capbridge.cap.model import Resource
from capbridge.eas.to_eas import to_eas
from tests.samples import cap

LINKED = Resource(
    resource_desc="EAS Broadcast Content",
    mime_type="audio/x-ipaws-audio-mp3",
    uri="https://example.org/a.mp3",
    size=3,
    digest="ab",
)
EMBEDDED = replace(LINKED, mime_type="audio/x-ipaws-audio-wav", uri=None, deref_uri="AAAA")
STREAM = replace(LINKED, mime_type="audio/x-ipaws-streaming-audio")
VIDEO = replace(LINKED, mime_type="video/x-ipaws-video")


@pytest.mark.parametrize(
    ("resources", "chosen"),
    [
        ([replace(LINKED, resource_desc="Jingle")], None),
        ([replace(LINKED, resource_desc=" EAS Broadcast\n Content\n")], LINKED),
        ([LINKED, replace(LINKED, uri="https://example.org/b.mp3")], LINKED),
        ([VIDEO, STREAM], STREAM),
        ([STREAM, LINKED], LINKED),
        ([LINKED, EMBEDDED], EMBEDDED),
        ([replace(EMBEDDED, uri="file:///a.wav")], EMBEDDED),
    ],
)
def test_the_choice_of_audio(resources, chosen):
    eas = to_eas(cap(resources=tuple(resources)))
    assert (eas.scripts[0].audio, eas.warnings) == (chosen, ())


@pytest.mark.parametrize(
    "resource",
    [VIDEO, *(replace(LINKED, uri=uri) for uri in (None, "a.mp3", "file:///a.mp3", "ftp://h/a"))],
)
def test_unusable_audio_leaves_speech(resource):
    eas = to_eas(cap(resources=(resource,)))
    assert (eas.airs, eas.scripts[0].audio) == (True, None)
    assert "speech is used" in eas.warnings[0]


@pytest.mark.parametrize(
    ("resource", "result"),
    [
        (LINKED, "accepted"),
        (EMBEDDED, "ignored"),
        (replace(LINKED, mime_type="audio/x- mp3"), "rejected"),
        (replace(LINKED, uri="http://example.org/a b"), "rejected"),
    ],
)
def test_only_strict_mode_refuses_over_a_resource(resource, result):
    xml = cap(resources=(resource,))
    assert to_eas(xml).airs
    assert to_eas(xml, strict_resources=True).result == result
