"""Filling the board from the store."""

from datetime import UTC, datetime

from sqlalchemy import Connection

from capbridge.hub.board import Board, Posting
from capbridge.hub.records import Record
from capbridge.hub.store import alerts


def _posting(connection: Connection, record: Record) -> Posting:
    return Posting.of(record, alerts.document(connection, record.id))


def whole_board(connection: Connection, now: datetime) -> tuple[Board, int]:
    """Also the latest id."""
    live = (each for each in alerts.unexpired(connection, now) if each.is_live(now))
    updated = alerts.latest_eas_receipt(connection) or datetime.fromtimestamp(0, UTC)
    postings = [_posting(connection, record) for record in live]
    return Board(postings, updated), alerts.latest_id(connection)


def missed(
    connection: Connection, known: int, now: datetime
) -> tuple[int, list[Posting], list[Record]]:
    """The latest id, the alerts after the one `known`, and the earlier ones that they changed."""
    touched = alerts.touched_after(connection, known, now)
    new = [_posting(connection, each) for each in touched if each.id > known and each.channels]
    return alerts.latest_id(connection), new, [each for each in touched if each.id <= known]
