"""The first stored format."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, ForeignKey, LargeBinary, Text

revision = "1"
down_revision = None


def _alert_key() -> Column[int]:
    return Column(
        "alert_id", BigInteger, ForeignKey("alerts.id"), primary_key=True, autoincrement=False
    )


def upgrade() -> None:
    op.create_table(
        "alerts",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("identity", Text, nullable=False, unique=True),
        Column("received", BigInteger, nullable=False),
        Column("expires", BigInteger, nullable=False, index=True),
        Column("event_code", Text, nullable=False),
        Column("likeness", Text, index=True),
        Column("eas_received", BigInteger, index=True),
        Column("revised", BigInteger, index=True),
        Column("record", Text, nullable=False),
    )
    op.create_table(
        "documents",
        _alert_key(),
        Column("xml", LargeBinary, nullable=False),
        Column("bulletin", LargeBinary),
    )
    op.create_table("series", Column("key", Text, primary_key=True), _alert_key())
    op.create_table("endings", Column("identity", Text, primary_key=True), _alert_key())
    for table in ("series", "endings"):
        op.create_index(f"ix_{table}_alert_id", table, ["alert_id"])
    op.create_table(
        "recordings",
        _alert_key(),
        Column("key", Text, primary_key=True),
        Column("uri", Text, nullable=False),
        Column("data", LargeBinary, nullable=False),
    )
    op.create_table(
        "holds",
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("open", Boolean, nullable=False, index=True),
        Column("due", BigInteger),
        Column("lapses", BigInteger),
        Column("hold", Text, nullable=False),
        Column("input", LargeBinary, nullable=False),
    )
    op.create_table(
        "deliveries",
        Column("target", Text, primary_key=True),
        Column("alert_id", BigInteger, ForeignKey("alerts.id"), primary_key=True, index=True),
        Column("due", BigInteger, index=True),
        Column("failures", BigInteger, nullable=False),
        Column("reason", Text, nullable=False),
    )
    op.create_table(
        "bookmarks",
        Column("source", Text, primary_key=True),
        Column("name", Text, primary_key=True),
        Column("value", Text, nullable=False),
    )
    op.create_table(
        "originators",
        Column("name", Text, primary_key=True),
        Column("token_hash", Text, nullable=False, unique=True),
        Column("permissions", Text, nullable=False),
        Column("added", BigInteger, nullable=False),
        Column("revoked", BigInteger),
    )
    op.create_table(
        "sessions",
        Column("key_hash", Text, primary_key=True),
        Column("token_hash", Text, nullable=False),
        Column("expires", BigInteger, nullable=False),
    )
    op.create_table(
        "log",
        Column("number", BigInteger, primary_key=True, autoincrement=False),
        Column("time", BigInteger, nullable=False, index=True),
        Column("actor", Text, nullable=False),
        Column("action", Text, nullable=False),
        Column("alert_id", BigInteger, index=True),
        Column("reason", Text, nullable=False),
        Column("input_digest", Text),
        Column("hash", Text, nullable=False),
        Column("input", LargeBinary),
    )
    op.create_table(
        "devices",
        Column("name", Text, primary_key=True),
        Column("address", Text, nullable=False),
        Column("agent", Text, nullable=False),
        Column("area", Text, nullable=False),
        Column("first_seen", BigInteger, nullable=False),
        Column("polled", BigInteger),
    )
    op.create_table(
        "fetches",
        Column("alert_id", BigInteger, primary_key=True, autoincrement=False),
        Column("device", Text, primary_key=True),
        Column("time", BigInteger, nullable=False),
    )
