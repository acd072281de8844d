"""CAP: encodings, the schema, every profile's rules, upgrading, the model and the way to EAS.

python -m fuzz.cap [libFuzzer options]
"""

import json
from collections.abc import Iterator
from contextlib import suppress

from capbridge.cap.document import Document, alert_element, parse_document
from capbridge.cap.geojson import to_geojson
from capbridge.cap.model import Status
from capbridge.cap.upgrade import upgrade
from capbridge.cap.validate import PROFILES, validate, validate_each
from capbridge.cap.wording import declared_test
from capbridge.cap.xml import read_alert, write_alert
from capbridge.eas.header import SameHeader
from capbridge.eas.reply import reply
from capbridge.eas.text import MAX_TEXT
from capbridge.eas.to_eas import to_eas
from capbridge.eas.translation import Result, Translation
from capbridge.errors import CapError, LimitError
from fuzz.harness import corpus_files, run
from fuzz.mutation import XmlMutator
from fuzz.samples import NOW, alerts

MAX_LEN = 12_000


def check(data: bytes) -> None:
    try:
        document = parse_document(data)
    except (CapError, LimitError):
        assert not validate(data).valid and to_eas(data).result is Result.REJECTED
        return
    reports = validate_each(document, PROFILES, now=NOW)
    for finding in (each for report in reports.values() for each in report.findings):
        assert finding.path.startswith("/") and "\n" not in finding.message, finding
    assert parse_document(document.data).utf8.strip() == document.utf8.strip()
    translation = _translated(document)
    if reports["cap"].valid:
        _check_valid(document, translation)
    else:
        with suppress(CapError):
            write_alert(read_alert(document))


def _translated(document: Document) -> Translation:
    strict = to_eas(document, strict_resources=True, now=NOW)
    lenient = to_eas(document, languages=("es-US", "en-US"), non_ipaws=True)
    for each in (strict, lenient):
        assert each.airs == (each.reason is None)
        if each.header:
            assert document.alert.values("status") == [Status.ACTUAL], "a test became real"
            assert SameHeader.parse(str(each.header)) == each.header
            assert all(len(script.text) <= MAX_TEXT for script in each.scripts)
    if answer := reply(lenient, sender="device@example.org", now=NOW):
        assert validate(answer).valid
    return lenient


def _check_valid(document: Document, translation: Translation) -> None:
    """What is valid can be read, and means the same however it is written."""
    alert = read_alert(document)
    written = parse_document(write_alert(alert))
    assert read_alert(written) == alert
    assert validate(written).valid
    assert read_alert(alert_element(document)) == alert
    assert read_alert(upgrade(document).document.data) == alert
    if document.version == "1.2" and not document.alert.signatures:
        again = _translated(written)
        assert (again.result, again.header, again.text) == (
            translation.result, translation.header, translation.text
        )  # fmt: skip
    json.dumps(to_geojson(alert), allow_nan=False)
    for info in alert.infos:
        declared_test(info.description or "")


def seeds() -> Iterator[bytes]:
    yield from alerts()
    for path in corpus_files("cap/*/*.xml", "ipaws/signed/*.xml"):
        if path.stat().st_size <= MAX_LEN:
            yield path.read_bytes()


if __name__ == "__main__":
    run("cap", check, seeds(), MAX_LEN, XmlMutator(seeds()))
