"""Decisions about one lot, or about those chosen in the list."""

import re
from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from qc_service.errors import InputError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.assess import latest_assessment
from qc_service.lots.disposition import DECISIONS, MOST_AT_ONCE, Seen, decide, decide_many, obstacle
from qc_service.lots.grounds import customer_of
from qc_service.lots.lookup import get_lot
from qc_service.roles import PLANNER, QC
from qc_service.store.tables.lots import Lot
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.context import actor, plant
from qc_service.web.templating import url_with

blueprint = Blueprint("decisions", __name__, url_prefix="/lots")


@blueprint.post("/<int:lot_id>/disposition")
@allow(QC, PLANNER)
def record_one(lot_id: int) -> ResponseReturnValue:
    decide(
        plant(),
        actor(),
        lot_id,
        forms.text("disposition"),
        forms.text("reason"),
        seen_status=forms.text("seen_status") or None,
        seen_revision=forms.whole("seen_revision"),
        consent=_consent(),
    )
    flash(_("The decision is recorded."))
    return redirect(url_for("lots.show", lot_id=lot_id))


@blueprint.post("/dispositions")
@allow(QC, PLANNER)
def record_many() -> ResponseReturnValue:
    ticked = [re.fullmatch(r"(\d{1,9}) (\w+) (\d{1,9})", value) for value in request.form.getlist("lots")]
    seen = {int(one[1]): Seen(one[2], int(one[3])) for one in ticked if one}
    disposition, reason = forms.text("disposition"), forms.text("reason")
    if disposition == "concession" and "consent" not in request.form and 0 < len(seen) <= MOST_AT_ONCE:
        return _concession_page(list(seen), reason)
    outcomes = decide_many(plant(), actor(), list(seen), disposition, reason, seen, consent=_consent())
    refused = [one for one in outcomes if one.refusal]
    if decided := len(outcomes) - len(refused):
        flash(_("Lots decided: {count}.", count=decided))
    if refused:  # a page of their own: they would not fit in the cookie that carries messages
        return render_template("lots/refused.html", refused=refused)
    return redirect(url_with("lots.index"))


@blueprint.app_template_global()
def customer_of_lot(lot: Lot) -> str | None:
    """Return the customer to whom a concession for this lot would be given."""
    with plant().read() as session:
        return customer_of(session, lot)


def _concession_page(lot_ids: list[int], reason: str) -> str:
    """Return the page that shows what would be conceded for each lot, and asks for the customer's consent."""
    actor().require(*DECISIONS["concession"].roles)
    with plant().read() as session:
        rows: list[dict[str, Any]] = [
            {
                "lot": lot,
                "customer": customer_of(session, lot),
                "reasons": latest_assessment(session, lot.id).reasons,
                "obstacle": obstacle(lot, "concession"),
            }
            for lot in (get_lot(session, lot_id) for lot_id in lot_ids)
        ]
    return render_template("lots/concession.html", rows=rows, reason=reason)


def _consent() -> str:
    """Return the form's reference to the customer's consent. Raise InputError if a concession lacks it."""
    if forms.text("disposition") == "concession" and not forms.text("consent"):
        actor().require(*DECISIONS["concession"].roles)
        raise InputError(
            Message("A concession needs the customer's consent. Name the letter or the record."), "consent"
        )
    return forms.text("consent")
