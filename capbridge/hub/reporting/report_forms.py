"""The monthly report as text, CSV, JSON and a printable page. Times are in the plan's zone."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

import jinja2

from capbridge.hub.reporting.export import csv_line, entry_fields, printable
from capbridge.hub.reporting.report import Period, Report
from capbridge.hub.store.log import Entry

CSV_COLUMNS = ("kind", "opens", "closes", "who", "result", "fault", "time", "alerts", "detail")

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("capbridge.hub.reporting"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
    finalize=lambda value: "" if value is None else printable(str(value)),
)


def _local(report: Report, moment: datetime | None) -> str:
    return f"{moment.astimezone(ZoneInfo(report.time_zone)):%Y-%m-%d %H:%M}" if moment else ""


def _iso(report: Report, moment: datetime | None) -> str | None:
    zone = ZoneInfo(report.time_zone)
    return moment.astimezone(zone).isoformat(timespec="seconds") if moment else None


def _title(report: Report, period: Period) -> str:
    opens = _local(report, period.opens)
    if not period.expected:
        return f"{period.event} issued {opens}, beyond the calendar"
    if period.event == "RWT":
        return f"RWT, week from Sunday {opens.split()[0]}"
    return f"{period.event}, {opens} to {_local(report, period.closes)}"


def _note(report: Report, entry: Entry) -> str:
    return f"log entry {entry.number}, {_local(report, entry.time)}: {entry.reason}"


def _preface(report: Report) -> Iterator[str]:
    yield f"Plan {report.plan}. Times in {report.time_zone}. Made {_local(report, report.made)}."
    if report.log_begins:
        yield f"The log begins at {_local(report, report.log_begins)}; nothing earlier is known."
    faults = report.faults
    yield f"Missing, late or not relayed: {faults}." if faults else "Nothing is missing or late."


def report_text(report: Report) -> Iterator[str]:
    """Lines, each with its end."""
    return (printable(line).rstrip() + "\n" for line in _text(report))


def _text(report: Report) -> Iterator[str]:
    yield f"Required tests at {report.station}, {report.month}"
    yield from _preface(report)
    width = max(len(line.who) for period in report.periods for line in period.lines)
    for period in report.periods:
        yield from ("", _title(report, period))
        for line in period.lines:
            mark, result = ("!!", line.result.upper()) if line.stands_out else ("", line.result)
            parts = (_local(report, line.time), line.alert_id and f"alert {line.alert_id}")
            rest = "  ".join(str(part) for part in (*parts, printable(line.detail)) if part)
            yield f"{mark:2} {line.who:{width}}  {result:11}  {rest}"
            yield from (f"     {printable(_note(report, entry))}" for entry in line.notes)
    yield from ("", "Devices" if report.devices else "No device has polled.")
    for device in report.devices:
        known_by = (device.address if device.address != device.name else "", device.area)
        about = ", ".join(filter(None, (*known_by, printable(device.agent))))
        yield f"   {device.name}" + (f" ({about})" if about else "")
        yield f"     last polled {_local(report, device.polled) or 'never'}"
        yield f"     fetched {' '.join(map(str, device.fetched)) or 'nothing'}"


def report_csv(report: Report) -> Iterator[str]:
    """One table: a row for each line of each period, then one for each device."""
    yield csv_line(CSV_COLUMNS)
    for period in report.periods:
        span = [_iso(report, t) if period.expected else None for t in (period.opens, period.closes)]
        for line in period.lines:
            detail = "; ".join(filter(None, (line.detail, *(_note(report, e) for e in line.notes))))
            verdict = (line.who, line.result, "yes" if line.stands_out else "no")
            yield csv_line(
                (period.event, *span, *verdict, _iso(report, line.time), line.alert_id, detail)
            )
    for device in report.devices:
        state = (device.name, "polled" if device.polled else "fetched", "no")
        fetched = " ".join(map(str, device.fetched))
        detail = ", ".join(filter(None, (device.address, device.area, device.agent)))
        yield csv_line(("device", "", "", *state, _iso(report, device.polled), fetched, detail))


def report_fields(report: Report) -> dict[str, object]:
    """For JSON."""
    iso = partial(_iso, report)
    periods = [
        {
            "event": period.event,
            "opens": iso(period.opens),
            "closes": iso(period.closes),
            "expected": period.expected,
            "lines": [
                {
                    "who": line.who,
                    "result": line.result,
                    "fault": line.stands_out,
                    "time": iso(line.time),
                    "alert": line.alert_id and str(line.alert_id),
                    "detail": line.detail,
                    "notes": [entry_fields(entry) for entry in line.notes],
                }
                for line in period.lines
            ],
        }
        for period in report.periods
    ]
    devices = [
        {name: getattr(device, name) for name in ("name", "address", "agent", "area")}
        | {"polled": iso(device.polled), "fetched": [*map(str, device.fetched)]}
        for device in report.devices
    ]
    heading = {name: getattr(report, name) for name in ("month", "station", "plan", "time_zone")}
    times = {"made": iso(report.made), "log_begins": iso(report.log_begins)}
    return heading | times | {"faults": report.faults, "periods": periods, "devices": devices}


def report_page(report: Report) -> Iterator[str]:
    """HTML that loads nothing and runs nothing."""
    return _TEMPLATES.get_template("report.html").generate(
        report=report,
        local=partial(_local, report),
        title=partial(_title, report),
        note=partial(_note, report),
        preface=_preface(report),
    )
