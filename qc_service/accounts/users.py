"""Add and change users."""

import secrets

from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, delete, select
from werkzeug.security import generate_password_hash

from qc_service.errors import ConflictError, InputError, NotFoundError
from qc_service.language.messages import Message
from qc_service.plant import Plant
from qc_service.roles import ADMIN, EVERYONE, SERVICE, Actor
from qc_service.spelling.text import name_key, tidy_text
from qc_service.store.tables.accounts import Login, User
from qc_service.store.versions import refuse_stale

SHORTEST_PASSWORD = 8


def add_user(plant: Plant, actor: Actor, name: str, role: str, password: str, *, full_name: str = "") -> User:
    actor.require(ADMIN)
    name = tidy_text(name, "name", longest=64, required=True)
    user = User(name=name, key=name_key(name), role=checked_role(role), password_hash=hash_password(password))
    user.full_name = _checked_full_name(full_name)
    try:
        with plant.write() as session:
            session.add(user)
    except IntegrityError:
        raise ConflictError(Message("There is already a user called “{name}”.", name=name), "name") from None
    return user


def change_user(
    plant: Plant,
    actor: Actor,
    user_id: int,
    *,
    role: str | None = None,
    active: bool | None = None,
    password: str | None = None,
    full_name: str | None = None,
    version: str | None = None,
) -> User:
    """A new password, or being switched off, logs the user out everywhere."""
    actor.require(ADMIN)
    password_hash = None if password is None else hash_password(password)
    with plant.write() as session:
        admins = session.exec(select(User.id).where(User.role == ADMIN, User.active).with_for_update()).all()
        user = session.get(User, user_id, with_for_update=True)
        if user is None:
            raise NotFoundError(Message("There is no such user."))
        refuse_stale(version, user.version)
        user.role = user.role if role is None else checked_role(role)
        user.active = user.active if active is None else active
        user.full_name = user.full_name if full_name is None else _checked_full_name(full_name)
        user.password_hash = password_hash or user.password_hash
        if list(admins) == [user.id] and not (user.active and user.role == ADMIN):
            raise ConflictError(Message("This is the last administrator. Appoint another first."))
        if password_hash or not user.active:
            session.exec(delete(Login).where(col(Login.user_id) == user.id))
    return user


def set_language(plant: Plant, user_id: int, language: str) -> None:
    with plant.write() as session:
        session.get_one(User, user_id).language = language


def add_first_admin(plant: Plant) -> tuple[str, str] | None:
    """The name and a made-up password, if the plant had no administrator."""
    with plant.read() as session:
        if session.exec(select(User).where(User.role == ADMIN)).first():
            return None
        name = "admin" if find_user(session, "admin") is None else f"admin-{secrets.token_hex(2)}"
    password = "-".join("".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(4)) for _ in range(4))
    try:
        add_user(plant, SERVICE, name, ADMIN, password)
    except ConflictError:  # another process started at the same moment
        return None
    return name, password


def find_user(session: Session, name: str) -> User | None:
    return session.exec(select(User).where(User.key == name_key(name))).first()


def all_users(session: Session) -> list[User]:
    return list(session.exec(select(User).order_by(col(User.key))))


def checked_role(role: str) -> str:
    if role not in EVERYONE:
        raise InputError(Message("The role must be one of: {roles}.", roles=", ".join(EVERYONE)), "role")
    return role


def _checked_full_name(full_name: str) -> str:
    return tidy_text(full_name, "full_name", longest=200)


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= 200:
        raise InputError(Message("A password needs {least} to 200 characters.", least=SHORTEST_PASSWORD), "password")
    return generate_password_hash(password)
