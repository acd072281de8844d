"""Whether an alert's own words call it a test."""

from capbridge.cap.model import Alert
from capbridge.cap.wording import declared_test


def declared_test_in(alert: Alert) -> str | None:
    """The first such words in any text that the public may get."""
    texts = [alert.note]
    for info in alert.infos:
        texts += [info.event, info.headline, info.description, info.instruction]
    for name in ("EASText", "CMAMtext", "CMAMlongtext"):
        texts += alert.parameter_values(name)
    return next(filter(None, (declared_test(text) for text in texts if text)), None)
