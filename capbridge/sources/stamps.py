"""Times as feeds and HTTP write them."""

from datetime import UTC, datetime
from email.utils import parsedate_to_datetime


def read_stamp(text: object) -> datetime | None:
    """RFC 3339 or RFC 822, in UTC, which is also what one with no offset is taken for."""
    if not isinstance(text, str) or len(text := text.strip()) > 64:
        return None
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        try:
            moment = parse(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
        except (ValueError, OverflowError):
            continue
    return None
