"""The stored format as it is now. A change here needs a migration; a test compares the two."""

import hashlib
import re
from datetime import UTC, datetime, timedelta

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Dialect,
    ForeignKey,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)

_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


def milliseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // MILLISECOND


def storable(text: str) -> str:
    """PostgreSQL's text cannot hold NUL, nor anyone's a lone surrogate: they are spelt out."""
    return _UNSTORABLE.sub(lambda found: ascii(found[0])[1:-1], text)


class Instant(TypeDecorator[datetime]):
    """Milliseconds since 1970, because SQLite's own dates silently lose their offset."""

    impl = BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> int | None:
        return None if value is None else milliseconds(value)

    def process_result_value(self, value: int | None, dialect: Dialect) -> datetime | None:
        return None if value is None else _EPOCH + value * MILLISECOND


def indexable(text: str) -> str:
    """PostgreSQL refuses a long value in an index."""
    data = text.encode(errors="surrogatepass")
    return storable(text) if len(data) <= 500 else hashlib.sha256(data).hexdigest()


metadata = MetaData()

# `record` is the whole Record as JSON. The other columns repeat what queries search by.
alerts = Table(
    "alerts",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("identity", Text, nullable=False, unique=True),
    Column("received", Instant, nullable=False),
    Column("expires", Instant, nullable=False, index=True),
    Column("event_code", Text, nullable=False),
    Column("likeness", Text, index=True),
    Column("eas_received", Instant, index=True),
    # The id of the last alert that changed it, by which another node finds the change.
    Column("revised", BigInteger, index=True),
    Column("record", Text, nullable=False),
)

# Apart from `alerts`, so that scanning alerts never reads embedded audio.
documents = Table(
    "documents",
    metadata,
    Column("alert_id", BigInteger, ForeignKey("alerts.id"), primary_key=True, autoincrement=False),
    Column("xml", LargeBinary, nullable=False),
    Column("bulletin", LargeBinary),
)

# The events and series of products that each alert belongs to.
series = Table(
    "series",
    metadata,
    Column("key", Text, primary_key=True),
    Column("alert_id", BigInteger, ForeignKey("alerts.id"), primary_key=True, index=True),
)

# The identities that each Update and Cancel names, whether or not they have arrived.
endings = Table(
    "endings",
    metadata,
    Column("identity", Text, primary_key=True),
    Column("alert_id", BigInteger, ForeignKey("alerts.id"), primary_key=True, index=True),
)

# Linked audio as it was fetched; its host may not keep it.
recordings = Table(
    "recordings",
    metadata,
    Column("alert_id", BigInteger, ForeignKey("alerts.id"), primary_key=True),
    Column("key", Text, primary_key=True),
    Column("uri", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

# Input that is not published yet: until `due`, or with no `due` until an operator decides.
holds = Table(
    "holds",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("open", Boolean, nullable=False, index=True),
    Column("due", Instant),
    Column("lapses", Instant),
    Column("hold", Text, nullable=False),
    Column("input", LargeBinary, nullable=False),
)

# What each target is owed. `due` is emptied when it is delivered or given up.
deliveries = Table(
    "deliveries",
    metadata,
    Column("target", Text, primary_key=True),
    Column("alert_id", BigInteger, ForeignKey("alerts.id"), primary_key=True, index=True),
    Column("due", Instant, index=True),
    Column("failures", BigInteger, nullable=False),
    Column("reason", Text, nullable=False),
)

# What each source must remember across restarts.
bookmarks = Table(
    "bookmarks",
    metadata,
    Column("source", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

originators = Table(
    "originators",
    metadata,
    Column("name", Text, primary_key=True),
    Column("token_hash", Text, nullable=False, unique=True),
    Column("permissions", Text, nullable=False),
    Column("added", Instant, nullable=False),
    Column("revoked", Instant),
)

sessions = Table(
    "sessions",
    metadata,
    Column("key_hash", Text, primary_key=True),
    Column("token_hash", Text, nullable=False),
    Column("expires", Instant, nullable=False),
)

log = Table(
    "log",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("time", Instant, nullable=False, index=True),
    Column("actor", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("alert_id", BigInteger, index=True),
    Column("reason", Text, nullable=False),
    Column("input_digest", Text),
    Column("hash", Text, nullable=False),
    # Last, because SQLite reads through a large value to reach the columns after it.
    Column("input", LargeBinary),
)

# Those who poll the device feeds. `polled` is empty for one that has only fetched alerts by id.
devices = Table(
    "devices",
    metadata,
    Column("name", Text, primary_key=True),
    Column("address", Text, nullable=False),
    Column("agent", Text, nullable=False),
    Column("area", Text, nullable=False),
    Column("first_seen", Instant, nullable=False),
    Column("polled", Instant),
)

# When each device first fetched each alert.
fetches = Table(
    "fetches",
    metadata,
    Column("alert_id", BigInteger, primary_key=True, autoincrement=False),
    Column("device", Text, primary_key=True),
    Column("time", Instant, nullable=False),
)
