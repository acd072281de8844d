"""Every finding on a message at once, against the schema and the chosen profiles."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice

from capbridge.cap.document import Document
from capbridge.cap.findings import Finding, Level
from capbridge.cap.model import Alert
from capbridge.cap.rules import CHECKS, PROFILES, levels, rule_id
from capbridge.cap.rules.message import Fault, Message
from capbridge.cap.schema import check_schema
from capbridge.cap.upgrade import try_upgrade
from capbridge.cap.xml import as_document
from capbridge.errors import CapError, LimitError

__all__ = ["PROFILES", "Report", "validate", "validate_each"]

# For each check, so that a report stays readable and small whatever the input.
MAX_LISTED = 100
_MAX_COUNTED = 1000


@dataclass(frozen=True, slots=True)
class Report:
    findings: tuple[Finding, ...]
    """In line order."""

    @property
    def valid(self) -> bool:
        """Warnings do not count against a message."""
        return not self.errors

    @property
    def errors(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.level is Level.ERROR)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.level is Level.WARNING)


def validate(
    source: bytes | Document | Alert,
    profiles: Iterable[str] = ("cap",),
    *,
    now: datetime | None = None,
) -> Report:
    """Bad input gives findings, never an exception. Rules on the clock run only with `now`.

    Raises ValueError for an unknown profile, or a `now` with no time zone.
    """
    chosen = levels(frozenset(_names(profiles) or ["cap"]))
    return _report(*_examine(source, chosen, now), chosen)


def validate_each(
    document: bytes | Document | Alert, profiles: Iterable[str], *, now: datetime | None = None
) -> dict[str, Report]:
    """What `validate` gives for each profile alone, with the schema and each rule run once."""
    chosen = {name: levels(frozenset([name])) for name in _names(profiles)}
    common, faults = _examine(document, {key for keys in chosen.values() for key in keys}, now)
    return {name: _report(common, faults, each) for name, each in chosen.items()}


def _names(profiles: Iterable[str]) -> list[str]:
    return [profiles] if isinstance(profiles, str) else list(profiles)


def _examine(
    source: bytes | Document | Alert, keys: Iterable[str], now: datetime | None
) -> tuple[list[Finding], dict[str, list[Fault]]]:
    """The findings that hold in every profile, and the faults of each check that has some."""
    if now and now.utcoffset() is None:
        raise ValueError("`now` needs a time zone")
    try:
        document = as_document(source, pretty=True)
    except CapError as error:
        return [Finding(error.rule, Level.ERROR, error.line, error.path, error.reason)], {}
    except LimitError as error:
        return [Finding("limit", Level.ERROR, 1, "/", f"{error}; send a smaller message")], {}

    common = _listed(check_schema(document))
    if document.encoding_doubt:
        common.append(Finding("encoding", Level.WARNING, 1, "/", document.encoding_doubt))
    upgraded, notes = try_upgrade(document)
    for level in Level if notes else ():
        common += _listed([note for note in notes if note.level is level])
    message = Message(upgraded, now, document.version)
    faults = {}
    for key in keys:
        found = CHECKS[key](message)
        for first in found:
            faults[key] = [first, *islice(found, _MAX_COUNTED)]
            break
    return common, faults


def _report(
    common: list[Finding], faults: Mapping[str, list[Fault]], chosen: Mapping[str, Level]
) -> Report:
    findings = list(common)
    for key, found in faults.items():
        if level := chosen.get(key):
            rule = rule_id(key)
            findings += _listed([Finding(rule, level, n.line, n.path, text) for n, text in found])
    findings.sort(key=lambda finding: (finding.line or 0, finding.rule, finding.message))
    return Report(tuple(findings))


def _listed(findings: list[Finding]) -> list[Finding]:
    """One check's findings as reported: each error by itself, a repeated warning once."""
    if len(findings) < 2:
        return findings
    if findings[0].level is Level.WARNING:
        repeats: dict[str, list[Finding]] = {}
        for finding in findings:
            repeats.setdefault(finding.message, []).append(finding)
        findings = [_with_others(*same) for same in repeats.values()]
    if len(findings) <= MAX_LISTED:
        return findings
    last = findings[MAX_LISTED - 1]
    more = f"{last.message} (at least {len(findings) - MAX_LISTED} more of this rule follow)"
    return [*findings[: MAX_LISTED - 1], replace(last, message=more)]


def _with_others(first: Finding, *others: Finding) -> Finding:
    if not others:
        return first
    lines = [str(line) for line in dict.fromkeys(other.line for other in others)]
    places = ", ".join(lines[:5]) + (", ..." if len(lines) > 5 else "")
    also = f"and {len(others)} more, at line{'s' if len(lines) > 1 else ''} {places}"
    return replace(first, message=f"{first.message} ({also})")
