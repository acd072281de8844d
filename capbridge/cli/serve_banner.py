"""What `serve` prints once it is listening."""

from pathlib import Path

from capbridge.cap.times import format_time
from capbridge.hub.folder import CA_FILE
from capbridge.hub.hub import Hub
from capbridge.hub.records import Channel
from capbridge.server.devices import AREA, REST
from capbridge.server.views import alert_url

_ENTRANCES = {
    "Console": "/",
    "Device feed": f"{REST}/feed",
    "Alerts": "/v1/alerts",
    "Atom": "/feeds/cap.atom",
    "RSS": "/feeds/cap.rss",
    "Stream": "/v1/stream",
    "OpenAPI": "/openapi.json",
}


def entrances(hub: Hub, base: str, *, sandbox: bool) -> list[str]:
    paths = dict(_ENTRANCES)
    if hub.plan.areas:
        paths["Area feeds"] = f"{AREA.format(area='AREA')}{REST}/feed"
    if sandbox:
        paths["Sandbox"] = "/sandbox/credentials"
    links = (f"{name:12} {base}{path}" for name, path in paths.items())
    return [f"{'Plan':12} {hub.plan.name}", *links]


def demo_welcome(base: str, token: str) -> list[str]:
    return [
        f"Open the console at {base}/",
        f"Sign in with the token {token}",
        "This is a demonstration: every alert is invented, and nothing is kept. Ctrl-C ends it.",
        "",
        f"For commands: export CAPBRIDGE_TOKEN={token}",
    ]


def demo_links(hub: Hub, base: str) -> list[str]:
    aired = [posting.record for posting in hub.board.snapshot(Channel.EAS, hub.clock()).postings]
    if not aired:
        return []
    first = alert_url(min(aired, key=lambda record: record.id), base)
    return [
        f"{'Signed CAP':12} {first}/cap.xml",
        f"{'Audio':12} {first}/audio.wav",
        "The audio holds real SAME tones: never play it on air.",
    ]


def trust_notice(hub: Hub, folder: Path) -> list[str]:
    signer = hub.keyring.signer
    subject, expires = signer.certificate.subject.rfc4514_string(), format_time(signer.expires)
    lines = [
        f"Signing as {subject}, until {expires}.",
        "Real devices trust only the CAs that they are given. Give them the signer's CA",
        f"(from `init`: {folder / CA_FILE}), or set your own certificate under [signing].",
        "No EAS hardware has been tried against capbridge.",
    ]
    if hub.config.server.host in ("0.0.0.0", "::") and not hub.config.server.public_url:
        lines.append("Set server.public_url, or other machines cannot fetch the speech we link to.")
    if signer.expires <= hub.clock():
        lines.append("THE SIGNING CERTIFICATE HAS EXPIRED: unsigned CAP will be refused.")
    return lines
