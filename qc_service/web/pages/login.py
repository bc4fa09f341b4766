"""Logging in and out, one's own password and name, and the choice of language."""

import math
import re

from flask import Blueprint, current_app, flash, g, redirect, render_template, request, session, url_for
from flask.blueprints import BlueprintSetupState
from flask.typing import ResponseReturnValue
from flask_login import current_user, login_user, logout_user
from flask_wtf.csrf import generate_csrf

from qc_service.accounts.logins import check_password, end_login, start_login
from qc_service.accounts.users import change_user, set_language
from qc_service.errors import InputError
from qc_service.language.i18n import LANGUAGES, _
from qc_service.language.messages import Message
from qc_service.roles import ADMIN, EVERYONE, ROLE_NAMES, SERVICE
from qc_service.setup.checklist import open_checklist
from qc_service.spelling.text import name_key
from qc_service.store.tables.accounts import User
from qc_service.web import forms, language
from qc_service.web.access import PUBLIC, Visitor, allow, recognise
from qc_service.web.context import actor, cookie_path, is_script, plant, prefixed
from qc_service.web.navigation import home_of
from qc_service.web.protection import too_often
from qc_service.web.throttle import Throttle

blueprint = Blueprint("login", __name__)

TRIES_A_MINUTE = 5
_OWN_PATH = re.compile(r"/(?![/\\])[^\\\x00-\x20]*")


@blueprint.record
def _make_throttle(state: BlueprintSetupState) -> None:
    state.app.extensions["login_throttle"] = Throttle(TRIES_A_MINUTE, 60)


@blueprint.get("/")
@allow(*EVERYONE)
def home() -> ResponseReturnValue:
    if actor().role == ADMIN and open_checklist(plant()):
        return redirect(url_for("admin_setup.first_day"))
    return redirect(url_for(home_of(actor().role)))


@blueprint.get("/login")
@allow(PUBLIC)
def form() -> ResponseReturnValue:
    """Show the form. A script gets who is logged in and a fresh CSRF token, which no other site's page can read."""
    if not is_script():
        return render_template("login.html")
    recognise()
    user = {"id": g.user_id, "name": g.actor.name, "role": str(ROLE_NAMES[g.actor.role])} if g.actor else None
    return {"user": user, "token": generate_csrf()}


@blueprint.post("/login")
@allow(PUBLIC)
def log_in() -> ResponseReturnValue:
    user = _verified(forms.text("name"), request.form.get("password", ""))
    if not isinstance(user, User):
        return user
    _start(user)
    return redirect(_next_page())


@blueprint.post("/logout")
@allow(PUBLIC)
def log_out() -> ResponseReturnValue:
    if current_user.is_authenticated:  # nobody is asked to log in again only to log out
        end_login(plant(), current_user.id)
    logout_user()
    return redirect(url_for(".form"))


@blueprint.get("/account")
@allow(*EVERYONE)
def account() -> str:
    return render_template("account.html", user=current_user.user)


@blueprint.post("/account/name")
@allow(*EVERYONE)
def change_full_name() -> ResponseReturnValue:
    user = change_user(
        plant(), SERVICE, current_user.user.id, full_name=request.form.get("full_name"), version=forms.version()
    )
    flash(_("“{name}” is saved.", name=user.full_name or user.name))
    return redirect(url_for(".account"))


@blueprint.post("/account")
@allow(*EVERYONE)
def change_password() -> ResponseReturnValue:
    user = _verified(actor().name, request.form.get("present", ""), field="present")
    if not isinstance(user, User):
        return user
    if request.form.get("password") != request.form.get("repeated"):
        raise InputError(Message("The two passwords differ."), "repeated")
    _start(change_user(plant(), SERVICE, user.id, password=request.form.get("password", "")))
    flash(_("The password is changed."))
    return redirect(url_for(".account"))


@blueprint.post("/language")
@allow(PUBLIC)
def choose_language() -> ResponseReturnValue:
    answer = redirect(_next_page())
    if (chosen := forms.text("language")) in LANGUAGES:
        year_s = 365 * 86400
        answer.set_cookie(
            language.COOKIE, chosen, year_s, path=cookie_path(), httponly=True, samesite="Lax", secure=request.is_secure
        )
        if current_user.is_authenticated:
            set_language(plant(), current_user.user.id, chosen)
    return answer


def _verified(name: str, password: str, field: str = "password") -> User | ResponseReturnValue:
    # By name as well as address: behind a proxy, one person's bad tries must not stop anyone else.
    key = (name_key(name)[:64], request.remote_addr)
    throttle = current_app.extensions["login_throttle"]
    if wait_s := throttle.admit(key):
        cause = Message("Too many wrong passwords for this name. Wait {seconds} s.", seconds=math.ceil(wait_s))
        return too_often(cause, wait_s)
    user = check_password(plant(), name, password)
    if user is None:
        raise InputError(Message("The name or the password is wrong."), field)
    throttle.forget(key)
    return user


def _start(user: User) -> None:
    login_user(Visitor(start_login(plant(), user.id), user))
    session.permanent = True


def _next_page() -> str:
    """Return where to go next. The form's `next` is a path of the service, without the prefix."""
    return prefixed(forms.text("next")) if _OWN_PATH.fullmatch(forms.text("next")) else url_for(".home")
