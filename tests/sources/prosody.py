"""A throw-away Prosody on loopback, and the wire's sender in one of its rooms."""

import asyncio
import socket
import ssl
import subprocess
import time
from xml.sax.saxutils import escape

from slixmpp import ClientXMPP

from tests.support import program

DOMAIN = "wire.test"
CONFIG = """
run_as_root = true
data_path = "{folder}"
certificates = "{folder}"
log = {{ warn = "{folder}/log" }}
interfaces = {{ "127.0.0.1" }}
c2s_ports = {{ {port} }}
modules_enabled = {{ "saslauth", {tls} }}
modules_disabled = {{ "s2s", "s2s_auth_certs", "offline" }}
c2s_require_encryption = false
allow_unencrypted_plain_auth = true
authentication = "internal_plain"
ssl = {{ key = "{folder}/key.pem", certificate = "{folder}/cert.pem" }}
VirtualHost "wire.test"
Component "rooms.wire.test" "muc"
    muc_room_locking = false
    muc_tombstones = false
    muc_room_default_history_length = 3
"""


class Prosody:
    """Its rooms replay their last three messages."""

    def __init__(self, folder, *, tls=True):
        self.folder, self.certificate = folder, folder / "cert.pem"
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        request += f" -keyout key.pem -out cert.pem -subj /CN={DOMAIN}"
        request += f" -addext subjectAltName=DNS:{DOMAIN}"
        subprocess.run(
            [program("openssl"), *request.split()], cwd=folder, check=True, capture_output=True
        )
        accounts = folder / DOMAIN.replace(".", "%2e") / "accounts"
        accounts.mkdir(parents=True)
        for user in ("bridge", "nws"):
            (accounts / f"{user}.dat").write_text('return { ["password"] = "secret" };')
        text = CONFIG.format(folder=folder, port=self.port, tls='"tls"' if tls else "")
        (folder / "prosody.cfg.lua").write_text(text)

    def __enter__(self):
        command = [program("prosody"), "-F", "--config", self.folder / "prosody.cfg.lua"]
        with (self.folder / "output").open("w") as output:
            self.process = subprocess.Popen(command, stdout=output, stderr=output, cwd=self.folder)
        deadline = time.monotonic() + 30
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.02)
        self.__exit__()
        raise AssertionError((self.folder / "output").read_text())

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait(30)


class Sender:
    def __init__(self, server, room):
        self.server, self.room = server, f"{room}@rooms.{DOMAIN}"

    async def __aenter__(self):
        tls = ssl.create_default_context(cafile=self.server.certificate)
        self.client = client = ClientXMPP(f"nws@{DOMAIN}", "secret", ssl_context=tls)
        client.enable_direct_tls = False
        client.register_plugin("xep_0045")
        client.connect("127.0.0.1", self.server.port)
        await client.wait_until("session_start", 30)
        await client.plugin["xep_0045"].join_muc_wait(self.room, "nwws-oi", timeout=30)
        return self

    async def __aexit__(self, *_):
        self.client.abort()
        self.client._run_out_filters.cancel()
        await asyncio.sleep(0)

    async def say(self, children):
        """Returns once the room has passed it on."""
        echo = asyncio.ensure_future(self.client.wait_until("groupchat_message", 30))
        await asyncio.sleep(0)
        self.client.send_raw(f"<message to='{self.room}' type='groupchat'>{children}</message>")
        await echo

    async def send(self, number, text, issue="2026-03-04T18:30:00Z"):
        await self.say(wired(number, text, issue))

    async def kick_others(self):
        rooms = self.client.plugin["xep_0045"]
        for nick in set(rooms.get_roster(self.room)) - {"nwws-oi"}:
            await rooms.set_role(self.room, nick, "none")


def wired(number, text, issue="2026-03-04T18:30:00Z"):
    """As NWWS-OI sends a product, with every line feed doubled."""
    body = escape(f"\n123\n{text.decode()}".replace("\n", "\n\n"))
    name = number if isinstance(number, str) else f"77.{number}"
    return f"<body>a product</body><x xmlns='nwws-oi' issue='{issue}' id='{name}'>{body}</x>"
