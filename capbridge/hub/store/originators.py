"""Originators and their tokens. Only a token's hash is kept."""

import hashlib
import json
import secrets
from dataclasses import dataclass
from datetime import datetime

from cryptography import x509
from pydantic import TypeAdapter
from sqlalchemy import Connection, bindparam, delete, insert, select, update

from capbridge.cap.signature.certificates import cog_of, fingerprint_of
from capbridge.errors import ConfigError
from capbridge.hub.originators import SOURCE_PREFIX, Originator
from capbridge.hub.store.log import Action, append
from capbridge.hub.store.tables import originators

OPERATOR = "(operator)"
_JSON = TypeAdapter(Originator)
_BY_HASH = select(originators.c.permissions).where(
    originators.c.token_hash == bindparam("hash"), originators.c.revoked.is_(None)
)


@dataclass(frozen=True, slots=True)
class Registration:
    originator: Originator
    added: datetime
    revoked: datetime | None


def hash_of(token: str) -> str:
    # A token is 256 random bits, so a slow password hash would add nothing.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def add_originator(connection: Connection, originator: Originator, now: datetime) -> str:
    """Returns its token. A revoked name can be added again, and keeps its alerts."""
    if originator.name.startswith(SOURCE_PREFIX):
        raise ConfigError(f"names that start with {SOURCE_PREFIX} are kept for sources")
    named = originators.c.name == originator.name
    connection.execute(delete(originators).where(named, originators.c.revoked.is_not(None)))
    if connection.scalar(select(originators.c.name).where(named)):
        raise ConfigError(f"{originator.name} exists already; revoke it first to replace it")
    if originator.cog and (holder := _current_with_cog(connection, originator.cog)):
        raise ConfigError(f"COG {originator.cog} belongs to {holder.name} already")
    token = "cb_" + secrets.token_urlsafe(32)
    permissions = _JSON.dump_json(originator).decode()
    connection.execute(
        insert(originators).values(
            name=originator.name, token_hash=hash_of(token), permissions=permissions, added=now
        )
    )
    append(connection, now, OPERATOR, Action.ORIGINATOR, f"added {permissions}")
    return token


def revoke_originator(connection: Connection, name: str, now: datetime) -> None:
    current = (originators.c.name == name) & originators.c.revoked.is_(None)
    if not connection.execute(update(originators).where(current).values(revoked=now)).rowcount:
        raise ConfigError(f"there is no current originator named {name}")
    append(connection, now, OPERATOR, Action.ORIGINATOR, f"revoked {json.dumps(name)}")


def list_originators(connection: Connection) -> list[Registration]:
    rows = connection.execute(select(originators).order_by(originators.c.name))
    return [Registration(_JSON.validate_json(r.permissions), r.added, r.revoked) for r in rows]


def originator_with(connection: Connection, token: str) -> Originator | None:
    return originator_by_hash(connection, hash_of(token))


def originator_by_hash(connection: Connection, token_hash: str) -> Originator | None:
    permissions = connection.scalar(_BY_HASH, {"hash": token_hash})
    return _JSON.validate_json(permissions) if permissions else None


def originator_of_cog(connection: Connection, certificate: x509.Certificate) -> Originator | None:
    """Whose the certificate is. Whether it is trusted is another matter."""
    cog = cog_of(certificate)
    holder = _current_with_cog(connection, cog) if cog else None
    if holder and holder.certificates and fingerprint_of(certificate) not in holder.certificates:
        return None
    return holder


def _current_with_cog(connection: Connection, cog: str) -> Originator | None:
    likely = originators.c.revoked.is_(None) & originators.c.permissions.contains(cog)
    found = map(
        _JSON.validate_json, connection.scalars(select(originators.c.permissions).where(likely))
    )
    return next((each for each in found if each.cog == cog), None)
