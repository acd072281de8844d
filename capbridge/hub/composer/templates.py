"""Wordings to start from. What stands in square brackets is a blank, which never goes out."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from capbridge.hub.composer.entry import Words

# Also a lone bracket, which is what a blank half typed over leaves.
BLANK = re.compile(r"\[[^\[\]]{0,60}\]|[\[\]]")


@dataclass(frozen=True, slots=True)
class Template:
    title: str
    event: str
    en: Words
    es: Words


def _test(title: str, event: str, english: str, spanish: str) -> Template:
    en = f"This is a {english} test of the Emergency Alert System."
    es = f"Esta es una prueba {spanish} del Sistema de Alerta de Emergencia."
    return Template(
        title,
        event,
        Words(
            headline=f"Required {english} test",
            description=en,
            instruction="This is only a test. No action is needed.",
            short=f"TEST. This is a {english} test of emergency alerts. No action is needed.",
        ),
        Words(
            headline=f"Prueba {spanish} obligatoria",
            description=es,
            instruction="Esto es solo una prueba. No tiene que hacer nada.",
            short=f"PRUEBA. Esta es una prueba {spanish} de alertas. No tiene que hacer nada.",
        ),
    )


TEMPLATES: Mapping[str, Template] = {
    "weekly": _test("Weekly test", "RWT", "weekly", "semanal"),
    "monthly": _test("Monthly test", "RMT", "monthly", "mensual"),
    "evacuation": Template(
        "Evacuation",
        "EVI",
        Words(
            headline="Evacuate [PLACE] now",
            description="[DANGER] threatens [PLACE].",
            instruction="Leave now by [ROUTE]. Go to [SHELTER].",
            short="[DANGER]. Leave [PLACE] now. Go to [SHELTER].",
        ),
        Words(
            headline="Evacúe [LUGAR] ahora",
            description="[PELIGRO] amenaza [LUGAR].",
            instruction="Salga ahora por [RUTA]. Vaya a [REFUGIO].",
            short="[PELIGRO]. Salga de [LUGAR] ya. Vaya a [REFUGIO].",
        ),
    ),
    "amber": Template(
        "AMBER",
        "CAE",
        Words(
            headline="AMBER Alert for [CHILD]",
            description="[CHILD], age [AGE], was abducted from [PLACE] at [TIME]. "
            "Child: [LOOKS AND CLOTHES]. Suspect: [SUSPECT]. Vehicle: [VEHICLE AND PLATE].",
            instruction="If you see them, do not approach. Call 911.",
            short="AMBER Alert in [PLACE]. [VEHICLE AND PLATE]. If seen, call 911.",
        ),
        Words(
            headline="Alerta AMBER por [MENOR]",
            description="Secuestraron a [MENOR], de [EDAD] años, en [LUGAR] a las [HORA]. "
            "Menor: [ASPECTO Y ROPA]. Sospechoso: [SOSPECHOSO]. Vehículo: [VEHÍCULO Y PLACA].",
            instruction="Si los ve, no se acerque. Llame al 911.",
            short="Alerta AMBER en [LUGAR]. [VEHÍCULO Y PLACA]. Si lo ve, llame al 911.",
        ),
    ),
    "civil": Template(
        "Civil emergency",
        "CEM",
        Words(
            headline="[EMERGENCY] in [PLACE]",
            description="[WHAT IS HAPPENING] in [PLACE].",
            instruction="[WHAT TO DO]. Listen to local radio for more.",
            short="[EMERGENCY] in [PLACE]. [WHAT TO DO].",
        ),
        Words(
            headline="[EMERGENCIA] en [LUGAR]",
            description="[QUÉ OCURRE] en [LUGAR].",
            instruction="[QUÉ HACER]. Escuche la radio local para saber más.",
            short="[EMERGENCIA] en [LUGAR]. [QUÉ HACER].",
        ),
    ),
}
