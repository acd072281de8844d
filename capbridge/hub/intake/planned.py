"""Converted bulletins under a plan, with no server: what a server would keep off is blocked."""

from collections.abc import Iterator
from dataclasses import replace

from capbridge.cap.compose import blocking
from capbridge.cap.document import parse_document
from capbridge.cap.model import Alert
from capbridge.cap.xml import write_alert
from capbridge.eas.to_eas import to_eas
from capbridge.hub.publishing.tsunami_policy import (
    for_newly_warned,
    repeat_ruling,
    warned_locations,
)
from capbridge.plan import rules
from capbridge.plan.model import Plan
from capbridge.products.convert import Conversion, Converter
from capbridge.products.past import Past
from capbridge.products.reading import Context


class PlannedConverter(Converter):
    def __init__(self, context: Context, plan: Plan) -> None:
        super().__init__(context)
        self._plan = plan
        self._aired: dict[str, list[Past]] = {}

    def convert(self, data: bytes) -> Iterator[Conversion]:
        for conversion in super().convert(data):
            warnings = list(conversion.warnings)
            alerts = tuple(self._judged(alert, warnings) for alert in conversion.alerts)
            yield replace(conversion, alerts=alerts, warnings=tuple(dict.fromkeys(warnings)))

    def _judged(self, alert: Alert, warnings: list[str]) -> Alert:
        plan, past = self._plan, Past.of(alert, own=True, sounded=False)
        series = self._aired.setdefault(past.vtec.series, []) if past.vtec else []
        alert = for_newly_warned(plan, alert, lambda _: series)
        document = parse_document(write_alert(alert))
        translation = to_eas(document, languages=plan.languages)
        if (header := translation.header) and translation.airs:
            ruling = rules.judge(plan, document.alert, header)
            if warned_locations(plan, past, series).issuperset(past.locations):
                ruling = repeat_ruling(plan)
            if ruling and not ruling.airs:
                warnings.append(f"NOT for EAS: {ruling}")
                alert = blocking(alert, "EAS")
            else:
                past = replace(past, sounded=True)
                warnings += rules.cautions(plan, document.alert, header)
        series.append(past)
        return alert
