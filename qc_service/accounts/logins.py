"""Logging in and out. A browser holds a random secret; the row that it matches can be taken away."""

import secrets
from datetime import timedelta
from functools import cache

from sqlmodel import Session, col, delete, select
from werkzeug.security import check_password_hash, generate_password_hash

from qc_service.accounts.tokens import hash_secret
from qc_service.accounts.users import find_user
from qc_service.plant import Plant
from qc_service.spelling.times import now
from qc_service.store.tables.accounts import Login, User

LOGIN_LIFETIME = timedelta(days=14)


def check_password(plant: Plant, name: str, password: str) -> User | None:
    with plant.read() as session:
        user = find_user(session, name)
    # An unknown name costs as much time as a wrong password, so that timing does not list the users.
    right = check_password_hash(user.password_hash if user else _nobodys_hash(), password)
    return user if user and user.active and right else None


def start_login(plant: Plant, user_id: int) -> str:
    secret = secrets.token_urlsafe(32)
    with plant.write() as session:
        session.exec(delete(Login).where(col(Login.expires_at) < now()))
        session.add(Login(user_id=user_id, secret_hash=hash_secret(secret), expires_at=now() + LOGIN_LIFETIME))
    return secret


def end_login(plant: Plant, secret: str) -> None:
    with plant.write() as session:
        session.exec(delete(Login).where(col(Login.secret_hash) == hash_secret(secret)))


def user_for_login(session: Session, secret: str) -> User | None:
    valid = (Login.secret_hash == hash_secret(secret), Login.expires_at > now(), User.active)
    return session.exec(select(User).join(Login).where(*valid)).first()


@cache
def _nobodys_hash() -> str:
    return generate_password_hash(secrets.token_hex())
