"""Users, API tokens and wall links."""

from datetime import datetime
from typing import Literal

from flask import Response
from pydantic import BaseModel, Field
from sqlmodel import Session

from qc_service.accounts import tokens, users
from qc_service.board import links
from qc_service.roles import ADMIN
from qc_service.store.tables.accounts import ApiToken, User
from qc_service.store.tables.alerts import WallLink
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, SeenVersion, api_area, reply
from qc_service.web.context import actor, plant

blueprint = api_area("admin", "Users, tokens and wall links")

Role = Literal["qc", "operator", "planner", "admin"]


class NewUser(Given):
    name: str
    role: Role
    password: str
    full_name: str = Field("", description="As it stands under a certificate.")


class UserChanges(Given):
    role: Role | None = None
    active: bool | None = None
    password: str | None = None
    full_name: str | None = None
    version: SeenVersion = None


class UserOut(BaseModel):
    id: int
    name: str
    full_name: str
    role: Role
    active: bool
    version: str
    created_at: datetime


class UserList(BaseModel):
    users: list[UserOut]


class NewToken(Given):
    name: str = Field(description="With a user's name and no role, the token acts as that user.")
    role: Role | None = None


class TokenOut(BaseModel):
    id: int
    name: str
    role: Role
    user_id: int | None
    created_at: datetime
    revoked_at: datetime | None


class CreatedToken(TokenOut):
    token: str = Field(description="Shown this once.")


class TokenList(BaseModel):
    tokens: list[TokenOut]


class NewWallLink(Given):
    name: str
    mill: str | None = Field(None, description="null: the board of all mills.")
    language: Literal["en", "ru"] | None = None


class WallLinkOut(BaseModel):
    id: int
    name: str
    mill: str | None
    language: str
    created_at: datetime
    revoked_at: datetime | None


class CreatedWallLink(WallLinkOut):
    url: str = Field(description="Shown this once.")


class WallLinkList(BaseModel):
    wall_links: list[WallLinkOut]


@blueprint.get("/users", responses={200: UserList})
@allow(ADMIN)
def list_users() -> Response:
    """List the users."""
    with plant().read() as session:
        return reply(UserList(users=[_user(user) for user in users.all_users(session)]))


@blueprint.post("/users", responses={201: UserOut})
@allow(ADMIN)
def create_user(body: NewUser) -> Response:
    """Add a user."""
    return reply(_user(users.add_user(plant(), actor(), **body.model_dump())), 201)


@blueprint.patch("/users/<int:id>", responses={200: UserOut})
@allow(ADMIN)
def change_user(path: ById, body: UserChanges) -> Response:
    """Change a user's role, password or full name, or switch them off."""
    return reply(_user(users.change_user(plant(), actor(), path.id, **body.model_dump())))


@blueprint.get("/tokens", responses={200: TokenList})
@allow(ADMIN)
def list_tokens() -> Response:
    """List the tokens, without their secrets."""
    with plant().read() as session:
        return reply(TokenList(tokens=[_token(session, token) for token in tokens.all_tokens(session)]))


@blueprint.post("/tokens", responses={201: CreatedToken})
@allow(ADMIN)
def create_token(body: NewToken) -> Response:
    """Make a token."""
    token, secret = tokens.create_token(plant(), actor(), body.name, body.role)
    return reply(CreatedToken(**token.model_dump(), token=secret), 201)


@blueprint.delete("/tokens/<int:id>", responses={200: TokenOut})
@allow(ADMIN)
def revoke_token(path: ById) -> Response:
    """Revoke a token."""
    token = tokens.revoke_token(plant(), actor(), path.id)
    with plant().read() as session:
        return reply(_token(session, token))


@blueprint.get("/wall-links", responses={200: WallLinkList})
@allow(ADMIN)
def list_wall_links() -> Response:
    """List the wall links, without their secrets."""
    with plant().read() as session:
        return reply(WallLinkList(wall_links=[_link(link) for link in links.all_links(session)]))


@blueprint.post("/wall-links", responses={201: CreatedWallLink})
@allow(ADMIN)
def create_wall_link(body: NewWallLink) -> Response:
    """Make a link that opens one board without a log-in."""
    link, url = links.create_link(plant(), actor(), **body.model_dump())
    return reply(CreatedWallLink(**_link(link).model_dump(), url=url), 201)


@blueprint.delete("/wall-links/<int:id>", responses={200: WallLinkOut})
@allow(ADMIN)
def revoke_wall_link(path: ById) -> Response:
    """Revoke a wall link."""
    return reply(_link(links.revoke_link(plant(), actor(), path.id)))


def _user(user: User) -> UserOut:
    return UserOut(**user.model_dump(), version=user.version)


def _token(session: Session, token: ApiToken) -> TokenOut:
    role = session.get_one(User, token.user_id).role if token.user_id else token.role
    return TokenOut(**token.model_dump() | {"role": role})


def _link(link: WallLink) -> WallLinkOut:
    return WallLinkOut(**link.model_dump(), mill=link.mill.name if link.mill else None)
