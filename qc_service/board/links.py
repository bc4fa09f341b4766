"""Wall links. The secret is shown once; only its hash is kept."""

import secrets

from sqlmodel import Session, col, select

from qc_service.accounts.tokens import hash_secret
from qc_service.errors import InputError, NotFoundError
from qc_service.language.i18n import LANGUAGES
from qc_service.language.messages import Message
from qc_service.lots.lookup import get_mill
from qc_service.plant import Plant
from qc_service.roles import ADMIN, Actor
from qc_service.spelling.text import tidy_text
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import WallLink


def create_link(
    plant: Plant, actor: Actor, name: str, *, mill: str | None = None, language: str | None = None
) -> tuple[WallLink, str]:
    """The link and its address. With no mill it opens the board of all mills."""
    actor.require(ADMIN)
    name = tidy_text(name, "name", longest=64, required=True)
    if language not in (None, *LANGUAGES):
        raise InputError(Message("Choose one from the list."), "language")
    secret = secrets.token_urlsafe(32)
    with plant.write() as session:
        link = WallLink(name=name, secret_hash=hash_secret(secret), language=language or plant.settings.language)
        link.mill = None if mill is None else get_mill(session, mill)
        session.add(link)
    # In the query, because a request's path is logged when it fails.
    return link, f"{plant.settings.base_url}/wall?key={secret}"


def revoke_link(plant: Plant, actor: Actor, link_id: int) -> WallLink:
    actor.require(ADMIN)
    with plant.write() as session:
        link = session.get(WallLink, link_id)
        if link is None:
            raise NotFoundError(Message("There is no such wall link."))
        link.revoked_at = link.revoked_at or now()
    return link


def link_for(session: Session, secret: str) -> WallLink | None:
    return session.exec(select(WallLink).where(WallLink.secret_hash == hash_secret(secret))).first()


def all_links(session: Session) -> list[WallLink]:
    return list(session.exec(select(WallLink).order_by(col(WallLink.id))))
