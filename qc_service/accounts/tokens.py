"""API tokens. The secret is shown once; only its hash is kept."""

import hashlib
import secrets

from sqlmodel import Session, col, select

from qc_service.accounts.users import checked_role, find_user
from qc_service.errors import NotFoundError
from qc_service.language.messages import Message
from qc_service.plant import Plant
from qc_service.roles import ADMIN, QC, Actor
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import now
from qc_service.store.tables.accounts import ApiToken, User


def hash_secret(secret: str) -> str:
    """A fast hash is enough here: these secrets are 256 random bits, not words."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create_token(plant: Plant, actor: Actor, name: str, role: str | None = None) -> tuple[ApiToken, str]:
    """With a user's name and no role, the token acts as that user. Otherwise it has `role`, by default qc."""
    actor.require(ADMIN)
    name = tidy_text(name, "name", longest=64, required=True)
    secret = f"qc_{secrets.token_urlsafe(32)}"
    with plant.write() as session:
        token = ApiToken(name=name, secret_hash=hash_secret(secret), role=checked_role(role or QC))
        if (user := find_user(session, name)) and role in (None, user.role):
            token.user_id, token.role = user.id, user.role
        session.add(token)
    return token, secret


def revoke_token(plant: Plant, actor: Actor, token_id: int) -> ApiToken:
    actor.require(ADMIN)
    with plant.write() as session:
        token = session.get(ApiToken, token_id)
        if token is None:
            raise NotFoundError(Message("There is no such token."))
        token.revoked_at = token.revoked_at or now()
    return token


def actor_for_token(session: Session, secret: str) -> Actor | None:
    in_force = select(ApiToken).where(col(ApiToken.revoked_at).is_(None))
    token = session.exec(in_force.where(ApiToken.secret_hash == hash_secret(secret))).first()
    if token is None:
        return None
    if token.user_id is None:
        return Actor(f"{token.name} (API)", token.role)
    user = session.get_one(User, token.user_id)
    return Actor(user.name, user.role) if user.active else None


def all_tokens(session: Session) -> list[ApiToken]:
    return list(session.exec(select(ApiToken).order_by(col(ApiToken.id))))
