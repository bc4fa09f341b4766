"""The planner's pages: alerts, the channels as a planner sees them, and the delivery log."""

from flask import Blueprint, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue
from sqlmodel import col, select

from qc_service.alerts import channels, listing
from qc_service.alerts.held import held_totals
from qc_service.errors import InputError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.alert_wording import SEVERITY_NAMES, title_of
from qc_service.roles import PLANNER, QC
from qc_service.store.tables.lots import Lot
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant

blueprint = Blueprint("alerts", __name__, url_prefix="/alerts")
blueprint.add_app_template_global(title_of, "alert_title")
blueprint.add_app_template_global(channels.may_send_again)
blueprint.app_context_processor(lambda: {"SEVERITY_NAMES": SEVERITY_NAMES})


@blueprint.get("")
@allow(PLANNER, QC)
def index() -> str:
    return _list(only_open=True)


@blueprint.get("/all")
@allow(PLANNER, QC)
def history() -> str:
    return _list(only_open=False)


@blueprint.post("/acknowledge")
@allow(PLANNER)
def acknowledge() -> ResponseReturnValue:
    """The form names each alert, so that one which arrived a moment ago is not acknowledged unseen."""
    ids = forms.numbers("alerts")
    if not 1 <= len(ids) <= 100 or not all(one.is_integer() and 0 < one < 2**31 for one in ids):
        raise InputError(Message("There is no such alert."))
    done = [listing.acknowledge(plant(), actor(), int(one)) for one in ids]
    if len(done) == 1:
        flash(_("The alert “{title}” was acknowledged.", title=title_of(done[0])))
    else:
        flash(_("Alerts acknowledged: {count}.", count=len(done)))
    return redirect(url_for(".index"))


@blueprint.get("/channels")
@allow(PLANNER)
def list_channels() -> str:
    with plant().read() as session:
        return render_template("alerts/channels.html", states=channels.all_channels(session))


@blueprint.post("/channels/<int:channel_id>/test")
@allow(PLANNER)
def test_channel(channel_id: int) -> ResponseReturnValue:
    delivery = channels.send_test(plant(), actor(), channel_id, patience_s=channels.TEST_PATIENCE_S)
    if delivery.cause == channels.NO_ANSWER_YET.to_json():
        flash(str(channels.NO_ANSWER_YET), "error")
    elif delivery.cause:
        flash(_("The test message did not arrive. {cause}", cause=Message.from_json(delivery.cause)), "error")
    else:
        flash(_("The test message was sent."))
    return redirect(url_for("admin_channels.index" if forms.text("from") == "admin" else ".list_channels"))


@blueprint.get("/log")
@allow(PLANNER)
def log() -> str:
    page, channel_id, state = _page(), forms.whole("channel"), forms.text("state")
    with plant().read() as session:
        deliveries, more = listing.page_of_deliveries(
            session, channel_id=channel_id, state=state, page=page, sort=forms.text("sort")
        )
        names = {one.channel.id: one.channel.name for one in channels.all_channels(session)}
    return render_template("alerts/log.html", deliveries=deliveries, names=names, page=page, more=more)


@blueprint.post("/log/<int:delivery_id>/again")
@allow(PLANNER)
def send_again(delivery_id: int) -> ResponseReturnValue:
    channels.send_again(plant(), actor(), delivery_id)
    flash(_("The message is back in the queue."))
    return redirect(url_for(".log"))


def _list(*, only_open: bool) -> str:
    page = _page()
    with plant().read() as session:
        alerts, more = listing.page_of_alerts(session, only_open=only_open, page=page)
        lots = session.exec(select(Lot).where(col(Lot.id).in_({alert.lot_id for alert in alerts} - {None})))
        return render_template(
            "alerts/index.html",
            alerts=alerts,
            lots={lot.id: lot for lot in lots},
            only_open=only_open,
            held=held_totals(session),
            states=[state for state in channels.all_channels(session) if state.channel.active],
            page=page,
            more=more,
        )


def _page() -> int:
    return forms.whole("page", least=1, most=1_000_000) or 1
