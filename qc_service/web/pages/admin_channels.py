"""Setting up channels."""

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from qc_service.alerts import channels
from qc_service.alerts.addresses import MAIL_SECURITY, MailAccount, mail_url
from qc_service.catalogue.entries import all_entries
from qc_service.language.i18n import _
from qc_service.roles import ADMIN
from qc_service.store.tables.catalogue import Mill
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant

blueprint = Blueprint("admin_channels", __name__, url_prefix="/admin/channels")


@blueprint.get("")
@allow(ADMIN)
def index() -> str:
    with plant().read() as session:
        return render_template("admin/channels.html", states=channels.all_channels(session))


@blueprint.get("/new")
@blueprint.get("/<int:channel_id>")
@allow(ADMIN)
def form(channel_id: int | None = None) -> str:
    with plant().read() as session:
        channel = None if channel_id is None else channels.get_channel(session, channel_id)
        options = channels.options_of(channel) if channel else channels.ChannelOptions()
        mills = [mill for mill in all_entries(session, Mill) if mill.active or mill.name in (options.mills or ())]
    version = channel and channels.channel_version(channel)
    return render_template(
        "admin/channel.html", channel=channel, version=version, options=options, mills=mills, security=MAIL_SECURITY
    )


@blueprint.post("/new")
@blueprint.post("/<int:channel_id>")
@allow(ADMIN)
def save(channel_id: int | None = None) -> ResponseReturnValue:
    url = _address()
    options = channels.ChannelOptions(
        name=forms.text("name"),
        language=forms.text("language") or None,
        mills=None if forms.text("all_mills") else tuple(request.form.getlist("mills")),
        severities=tuple(request.form.getlist("severities")),
        repeat_after_min=forms.whole("repeat_after_min") or None,
        digest_at=forms.text("digest_at") or None,
        active=channel_id is None or bool(forms.text("active")),
    )
    if channel_id is None:
        channel = channels.add_channel(plant(), actor(), url or "", options)
    else:
        channel = channels.change_channel(plant(), actor(), channel_id, vars(options), url=url, version=forms.version())
    flash(_("“{name}” is saved.", name=channel.name))
    return redirect(url_for(".index"))


@blueprint.post("/<int:channel_id>/remove")
@allow(ADMIN)
def remove(channel_id: int) -> ResponseReturnValue:
    channels.remove_channel(plant(), actor(), channel_id)
    flash(_("The channel is removed."))
    return redirect(url_for(".index"))


def _address() -> str | None:
    if forms.text("kind") == "keep":
        return None
    if forms.text("kind") != "mail":
        return forms.text("url")
    typed = {name: forms.text(name) for name in ("host", "sender", "recipients", "security", "user")}
    port = forms.whole("port", least=1, most=65535)
    return mail_url(MailAccount(**typed, port=port, password=request.form.get("password", "")))
