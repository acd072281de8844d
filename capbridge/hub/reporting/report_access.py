"""The monthly report as one originator may read it."""

from dataclasses import replace

from capbridge.hub.originators import Originator
from capbridge.hub.reporting.report import Line, Report
from capbridge.hub.store.devices import PIN_PREFIX, Device


def as_seen_by(reader: Originator, report: Report) -> Report:
    """Only a supervisor sees the addresses of devices, and the log entries of others."""
    if reader.supervisor:
        return report

    def with_own_notes(line: Line) -> Line:
        return replace(line, notes=tuple(each for each in line.notes if each.actor == reader.name))

    return replace(
        report,
        periods=tuple(
            replace(period, lines=tuple(map(with_own_notes, period.lines)))
            for period in report.periods
        ),
        devices=tuple(_unaddressed(each, number) for number, each in enumerate(report.devices, 1)),
    )


def _unaddressed(device: Device, number: int) -> Device:
    """One with no pin is named by its address."""
    name = device.name if device.name.startswith(PIN_PREFIX) else f"device {number}"
    return replace(device, name=name, address="")
