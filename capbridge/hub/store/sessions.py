"""Who is signed in to the console. Only the hash of a session's key is kept."""

import secrets
from datetime import datetime, timedelta

from sqlalchemy import Connection, delete, insert, select

from capbridge.hub.originators import Originator
from capbridge.hub.store import log
from capbridge.hub.store.originators import hash_of, originator_by_hash, originator_with
from capbridge.hub.store.tables import sessions

LIFE = timedelta(hours=24)


def begin(connection: Connection, token: str, now: datetime) -> str | None:
    """The new session's key, if the token is good."""
    originator = originator_with(connection, token)
    if originator is None:
        return None
    connection.execute(delete(sessions).where(sessions.c.expires <= now))
    key = secrets.token_urlsafe(32)
    row = {"key_hash": hash_of(key), "token_hash": hash_of(token), "expires": now + LIFE}
    connection.execute(insert(sessions), row)
    log.append(connection, now, originator.name, log.Action.ORIGINATOR, "signed in to the console")
    return key


def holder(connection: Connection, key: str, now: datetime) -> Originator | None:
    """A session ends with its token."""
    current = (sessions.c.key_hash == hash_of(key)) & (sessions.c.expires > now)
    token_hash = connection.scalar(select(sessions.c.token_hash).where(current))
    return originator_by_hash(connection, token_hash) if token_hash else None


def end(connection: Connection, key: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.key_hash == hash_of(key)))
