"""Invented alerts for `serve --demo`.

The device feed takes only status Actual, so those that go there use the two test event codes.
The others are tests and exercises, and all say in their own words that they are a demonstration.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from importlib.resources import files

from capbridge.cap.model import Area, Certainty, Pair, Severity, Status, Urgency
from capbridge.cap.xml import write_alert
from capbridge.drills.placeholders import fill
from capbridge.drills.scenario import read_scenario
from capbridge.hub.folder import FIRST_ORIGINATOR
from capbridge.hub.intake.gateway import Gateway, Taken
from capbridge.server.invented import actual_alert, harmless_info

_SEWARD = "60.09,-149.46 60.13,-149.46 60.13,-149.40 60.09,-149.40 60.09,-149.46"


async def publish_demo(gateway: Gateway, now: datetime) -> list[Taken]:
    samples = (*demo_alerts(now), *demo_bulletins(now))
    return [taken for data in samples for taken in await gateway.take(data, FIRST_ORIGINATOR)]


def demo_bulletins(now: datetime) -> list[bytes]:
    scenario = read_scenario((files(__package__) / "demo.toml").read_bytes())
    start = now.astimezone(scenario.time_zone)
    return [fill(step.text, start, now).encode() for step in scenario.steps]


def demo_alerts(now: datetime) -> list[bytes]:
    sent = now.replace(microsecond=0)
    practice = harmless_info(
        "DMO",
        Area(area_desc="Seward", polygons=(_SEWARD,), geocodes=(Pair("SAME", "002122"),)),
        sent + timedelta(hours=6),
        author="capbridge demonstration",
        headline="Demonstration of an alert for Seward",
        description="This is a demonstration of the capbridge alert gateway. There is no danger.",
    )
    spanish = replace(
        practice,
        language="es-US",
        event="Aviso de demostración",
        headline="Demostración de una alerta para Seward",
        description="Esta es una demostración del sistema de alertas capbridge. No hay peligro.",
        instruction="No es necesario hacer nada.",
    )
    weekly = replace(
        practice,
        event="Required Weekly Test",
        event_codes=(Pair("SAME", "RWT"),),
        headline="Demonstration of a weekly test",
        description="This is a demonstration of a test of the Emergency Alert System.",
        areas=(Area(area_desc="Alaska", geocodes=(Pair("SAME", "002000"),)),),
    )
    evacuation = replace(
        practice,
        event="Evacuation Immediate",
        event_codes=(Pair("SAME", "EVI"),),
        urgency=Urgency.IMMEDIATE,
        severity=Severity.EXTREME,
        certainty=Certainty.OBSERVED,
        headline="Demonstration of an evacuation order",
        description="In this demonstration, a landslide threatens the south end of Seward.",
        instruction="No action is needed. In a real evacuation, people would go north now.",
    )
    evacuation_in_spanish = replace(
        evacuation,
        language="es-US",
        event="Evacuación inmediata",
        headline="Demostración de una orden de evacuación",
        description="En esta demostración, un derrumbe amenaza el extremo sur de Seward.",
        instruction="No es necesario hacer nada. En una evacuación real, habría que ir al norte.",
    )
    alert = actual_alert("demo-practice", "demo@example.org", sent, practice, spanish)
    alert = replace(alert, note="capbridge demonstration")
    alerts = (
        alert,
        replace(alert, identifier="demo-weekly", infos=(weekly,)),
        replace(
            alert,
            identifier="demo-exercise",
            status=Status.EXERCISE,
            infos=(evacuation, evacuation_in_spanish),
        ),
    )
    return [write_alert(each) for each in alerts]
