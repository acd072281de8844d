"""Scenarios for tests to vary."""

from capbridge.drills.run import prepare
from capbridge.drills.scenario import read_scenario
from tests.samples import SENT


def toml(*texts, name="Trial", times=None):
    """The messages are ten minutes apart, unless `times` says otherwise."""
    times = times or [f"{n // 6}:{n % 6}0" for n in range(len(texts))]
    texts = [text.decode() if isinstance(text, bytes) else text for text in texts]
    tables = (
        f"[[messages]]\nat = \"{at}\"\ntext = '''\n{text}'''\n"
        for at, text in zip(times, texts, strict=True)
    )
    return f'name = "{name}"\n{"".join(tables)}'.encode()


def run_of(data, now=SENT, nonce="a"):
    return prepare(read_scenario(data), now, nonce)


def at_once(data, now=SENT, nonce="a"):
    run = run_of(data, now, nonce)
    return [run.issue(cue, now) for cue in run.cues if cue.draft]


def tsunami(action="NEW", zones="AKZ771", words="A TSUNAMI WARNING IS NOW IN EFFECT"):
    """As a real one looks."""
    return f"""WEPA41 PAAQ {{now ddhhmm}}
TSUWCA

BULLETIN
Tsunami Message Number 1
NWS National Tsunami Warning Center Palmer AK
{{now nws}}

{zones}-{{now+1:00 ddhhmm}}-
/O.{action}.PAAQ.TS.W.0001.000000T0000Z-000000T0000Z/
Coastal areas of Kodiak Island, Alaska
{{now nws}}

...{words}...

$$
"""


CANCELLED = "THE TSUNAMI WARNING IS CANCELLED"
