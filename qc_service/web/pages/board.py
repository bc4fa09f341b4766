"""The boards: for those logged in, and for a wall screen with a link."""

import math

from flask import Blueprint, redirect, render_template, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup
from sqlmodel import Session

from qc_service.board.links import link_for
from qc_service.board.state import GOOD_LOTS_TO_RECOVER, STATE_NAMES, mark_done
from qc_service.board.view import MillView, mill_views
from qc_service.catalogue.entries import get_entry
from qc_service.errors import NotFoundError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.lookup import in_use
from qc_service.quality.discs import CRIMPED_MAX_PSI_PERCENT
from qc_service.roles import EVERYONE, OPERATOR, QC
from qc_service.spelling.times import now
from qc_service.store.tables.catalogue import Mill
from qc_service.web import forms
from qc_service.web.access import PUBLIC, allow
from qc_service.web.context import actor, plant
from qc_service.web.language import speak
from qc_service.web.plots.charts import Axis, Limit, Line, Points, chart

blueprint = Blueprint("board", __name__)

MILLS_ON_A_SCREEN = 8
TURN_S = 15
_MARKERS = {"pass": "circle", "marginal": "triangle", "fail": "square", "review": "diamond", "pending": "dot"}


@blueprint.get("/board")
@allow(*EVERYONE)
def index() -> str:
    with plant().read() as session:
        return _page(session, None, on_wall=False)


@blueprint.get("/board/<int:mill_id>")
@allow(*EVERYONE)
def of_mill(mill_id: int) -> str:
    with plant().read() as session:
        return _page(session, get_entry(session, Mill, mill_id), on_wall=False)


@blueprint.post("/board/<int:mill_id>/action-done")
@allow(OPERATOR, QC)
def action_done(mill_id: int) -> ResponseReturnValue:
    with plant().read() as session:
        get_entry(session, Mill, mill_id)
    mark_done(plant(), actor(), mill_id, version=forms.version())
    return redirect(url_for(".index") if forms.text("all_mills") else url_for(".of_mill", mill_id=mill_id))


@blueprint.get("/wall")
@allow(PUBLIC)
def wall() -> str:
    """The link is checked at each refresh and starts no log-in, so it opens nothing else."""
    with plant().read() as session:
        link = link_for(session, forms.text("key"))
        if link:
            speak(link.language)
        if link is None or link.revoked_at:
            raise NotFoundError(Message("This wall link is wrong or revoked. Ask the administrator for a new one."))
        return _page(session, link.mill, on_wall=True)


def _page(session: Session, mill: Mill | None, *, on_wall: bool) -> str:
    shown = mill_views(session, mill)
    # More mills than a wall screen can show take turns on it, in groups of even size.
    turns = math.ceil(len(shown) / MILLS_ON_A_SCREEN) or 1
    at_once = math.ceil(len(shown) / turns)
    turn = int(now().timestamp() // TURN_S % turns)
    return render_template(
        "board/board.html",
        boards=shown,
        whole=len(shown) == 1,
        mill=mill,
        mills=[] if on_wall else in_use(session, Mill),
        on_wall=on_wall,
        at_once=at_once,
        turn=turn,
        turns=turns,
        clock=now().astimezone(plant().settings.zone).strftime("%H:%M"),
        trend_chart=_trend_chart,
        STATE_NAMES=STATE_NAMES,
        GOOD_LOTS_TO_RECOVER=GOOD_LOTS_TO_RECOVER,
    )


def _trend_chart(board: MillView) -> Markup:
    places, psi = range(len(board.trend)), [point.psi_percent for point in board.trend]
    tips = [point.lot_number for point in board.trend]
    markers = [
        Points(places, [p.psi_percent if p.status == status else None for p in board.trend], "", status, shape, tips)
        for status, shape in _MARKERS.items()
    ]
    top = 100 if max(psi) > 50 else 50
    return chart(
        Limit(CRIMPED_MAX_PSI_PERCENT, colour="grey"),
        Line(places, psi, colour="grey"),
        *markers,
        title=_("Trend of ψ"),
        x=Axis(ticks=()),
        y=Axis(low=0, high=top, ticks=[(value, value) for value in range(0, top + 1, 50)]),
    )
