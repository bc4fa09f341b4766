"""Who may use which route. Pages know a person by their log-in, the API by a token; a route names its roles."""

from collections.abc import Callable
from typing import Any, TypeVar

from flask import Flask, current_app, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_login import LoginManager, UserMixin, current_user

from qc_service.accounts.logins import user_for_login
from qc_service.accounts.tokens import actor_for_token
from qc_service.language.messages import Message
from qc_service.roles import Actor
from qc_service.store.tables.accounts import User
from qc_service.web.context import is_api, is_script, plant
from qc_service.web.errors import refusal
from qc_service.web.language import speak

PUBLIC = "public"

_PAGE_USER = "X-Page-User"  # from static/session.js: the id of the user for whom the page was made

View = TypeVar("View", bound=Callable[..., Any])


class Visitor(UserMixin):
    """Flask-Login keeps `id` in the session cookie. It is the log-in's secret, so that a log-in can be revoked."""

    def __init__(self, secret: str, user: User) -> None:
        self.id = secret
        self.user = user


def allow(*roles: str) -> Callable[[View], View]:
    """Goes directly above the view. An admin is always allowed; a view without it is for admins alone."""

    def mark(view: View) -> View:
        view.roles = roles  # type: ignore[attr-defined]
        return view

    return mark


def roles_of(app: Flask, endpoint: str) -> tuple[str, ...]:
    if endpoint.rpartition(".")[2] == "static":
        return (PUBLIC,)
    return getattr(app.view_functions[endpoint], "roles", ())


def install(app: Flask) -> None:
    LoginManager(app, add_context_processor=False).user_loader(_load_visitor)
    app.before_request(_guard)


def recognise() -> None:
    """Set g.actor, to None for a stranger. For a person who is logged in, also set g.user_id."""
    g.actor = None
    if is_api():
        credentials = request.authorization
        if credentials and credentials.type == "bearer" and credentials.token:
            with plant().read() as session:
                g.actor = actor_for_token(session, credentials.token)
    elif current_user.is_authenticated:
        g.actor, g.user_id = Actor(current_user.user.name, current_user.user.role), current_user.user.id
        if current_user.user.language:
            speak(current_user.user.language)


def _load_visitor(secret: str) -> Visitor | None:
    with plant().read() as session:
        user = user_for_login(session, secret)
    return Visitor(secret, user) if user else None


def _guard() -> ResponseReturnValue | None:
    g.actor = None
    if request.endpoint is None:  # no such route: the refusal still shows the reader's own menu
        recognise()
        return None
    roles = roles_of(current_app, request.endpoint)
    if PUBLIC in roles:
        return None
    recognise()
    if g.actor and not _is_anothers_page():
        g.actor.require(*roles)
        return None
    if is_api():
        answer = refusal(Message("Send a valid token in the header “Authorization: Bearer …”."), 401)
        answer.headers["WWW-Authenticate"] = "Bearer"
        return answer
    if is_script() or request.headers.get(_PAGE_USER):
        return refusal(Message("You are logged out, so this was not done. Repeat it, and log in when asked."), 401)
    return redirect(url_for("login.form", next=request.full_path.rstrip("?") if request.method == "GET" else None))


def _is_anothers_page() -> bool:
    """Return whether the request comes from a page that was opened before the present person logged in."""
    owner = request.headers.get(_PAGE_USER)
    return bool(owner) and not is_api() and owner != str(g.user_id)
