"""Who may come in: users, API tokens and wall links."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from qc_service.accounts import tokens, users
from qc_service.board import links
from qc_service.language.i18n import _
from qc_service.lots.lookup import in_use
from qc_service.roles import ADMIN
from qc_service.store.tables.catalogue import Mill
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant

blueprint = Blueprint("admin", __name__, url_prefix="/admin")


@blueprint.get("")
@allow(ADMIN)
def index() -> str:
    with plant().read() as session:
        return render_template("admin/users.html", users=users.all_users(session))


@blueprint.post("/users")
@allow(ADMIN)
def add_user() -> ResponseReturnValue:
    name, role, password = forms.text("name"), forms.text("role"), request.form.get("password", "")
    user = users.add_user(plant(), actor(), name, role, password, full_name=forms.text("full_name"))
    flash(_("“{name}” is saved.", name=user.name))
    return redirect(url_for(".index"))


@blueprint.post("/users/<int:user_id>")
@allow(ADMIN)
def change_user(user_id: int) -> ResponseReturnValue:
    role, active, password = forms.text("role"), bool(forms.text("active")), request.form.get("password") or None
    full_name = request.form.get("full_name")
    user = users.change_user(
        plant(),
        actor(),
        user_id,
        role=role,
        active=active,
        password=password,
        full_name=full_name,
        version=forms.version(),
    )
    flash(_("“{name}” is saved.", name=user.name))
    gave_up_role = user.name == actor().name and user.role != ADMIN
    return redirect(url_for("login.home" if gave_up_role else ".index"))


@blueprint.get("/tokens")
@allow(ADMIN)
def list_tokens() -> str:
    return _tokens_page()


@blueprint.post("/tokens")
@allow(ADMIN)
def create_token() -> str:
    """Answered with the page itself: a message for the next page would put the secret in a cookie."""
    return _tokens_page(tokens.create_token(plant(), actor(), forms.text("name"), forms.text("role") or None)[1])


@blueprint.post("/tokens/<int:token_id>/revoke")
@allow(ADMIN)
def revoke_token(token_id: int) -> ResponseReturnValue:
    flash(_("“{name}” is revoked.", name=tokens.revoke_token(plant(), actor(), token_id).name))
    return redirect(url_for(".list_tokens"))


@blueprint.get("/wall-links")
@allow(ADMIN)
def list_links() -> str:
    return _links_page()


@blueprint.post("/wall-links")
@allow(ADMIN)
def create_link() -> str:
    mill, language = forms.text("mill") or None, forms.text("language") or None
    return _links_page(links.create_link(plant(), actor(), forms.text("name"), mill=mill, language=language)[1])


@blueprint.post("/wall-links/<int:link_id>/revoke")
@allow(ADMIN)
def revoke_link(link_id: int) -> ResponseReturnValue:
    flash(_("“{name}” is revoked.", name=links.revoke_link(plant(), actor(), link_id).name))
    return redirect(url_for(".list_links"))


def _tokens_page(secret: str = "") -> str:
    with plant().read() as session:
        owners = {user.id: user for user in users.all_users(session)}
        return render_template("admin/tokens.html", tokens=tokens.all_tokens(session), owners=owners, secret=secret)


def _links_page(secret: str = "") -> str:
    with plant().read() as session:
        mills = in_use(session, Mill)
        return render_template("admin/links.html", links=links.all_links(session), mills=mills, secret=secret)
