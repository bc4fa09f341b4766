"""Lots, their verdicts, decisions and history."""

from datetime import datetime
from typing import Literal

from flask import Response, url_for
from pydantic import BaseModel, Field

from qc_service.language.messages import Message
from qc_service.lots.assess import assessments_of
from qc_service.lots.data import LotData
from qc_service.lots.disposition import MOST_AT_ONCE, decide, decide_many
from qc_service.lots.history import lot_history
from qc_service.lots.lookup import get_lot
from qc_service.lots.record import confirm_forces, correct_lot, record_lot
from qc_service.lots.rounds import begin_round
from qc_service.lots.search import count_lots, page_of_lots
from qc_service.roles import EVERYONE, PLANNER, QC
from qc_service.spelling.times import now
from qc_service.web.access import allow
from qc_service.web.api import lot_schemas as schemas
from qc_service.web.api.common import ById, Given, Id, Paging, api_area, reply
from qc_service.web.context import actor, plant

blueprint = api_area("lots", "Lots")


class LotPageQuery(schemas.LotQuery, Paging):
    pass


class LotPage(BaseModel):
    lots: list[schemas.LotSummary]
    page: int
    per_page: int
    total: int


class NewRound(Given):
    reason: str


class ForceConfirmation(Given):
    version: int | None = Field(None, description="If the lot's version is no longer this one: 409.")


class Ruling(Given):
    disposition: Literal["held", "released", "concession", "rework", "scrap", "void"]
    reason: str
    consent: str | None = Field(None, description="For a concession: the customer's letter or other consent.")


class NewDecision(Ruling):
    seen_status: schemas.Status | None = Field(None, description="If the verdict is no longer this one: 409.")
    seen_revision: int | None = Field(None, description="If the lot's revision is no longer this one: 409.")


class NewDecisions(Ruling):
    lot_ids: list[Id] = Field(min_length=1, max_length=MOST_AT_ONCE)


class RefusedLot(BaseModel):
    lot: schemas.LotSummary
    error: str


class Decisions(BaseModel):
    decided: list[schemas.LotSummary]
    refused: list[RefusedLot]


class HistoryEntry(BaseModel):
    at: datetime
    actor: str = Field(description="Empty for the service itself.")
    kind: str
    text: str


class LotHistory(BaseModel):
    events: list[HistoryEntry]
    assessments: list[schemas.VerdictOut]


@blueprint.get("/lots", responses={200: LotPage})
@allow(*EVERYONE)
def list_lots(query: LotPageQuery) -> Response:
    """List lots, newest first."""
    wanted, zone = query.as_filter(), plant().settings.zone
    with plant().read() as session:
        lots, _more = page_of_lots(session, wanted, zone, page=query.page, per_page=query.per_page)
        total = count_lots(session, wanted, zone)
    summaries = [schemas.lot_summary(lot) for lot in lots]
    return reply(LotPage(lots=summaries, page=query.page, per_page=query.per_page, total=total))


@blueprint.post("/lots", responses={201: schemas.LotOut})
@allow(QC)
def create_lot(body: schemas.NewLot) -> Response:
    """Record a lot."""
    lot = record_lot(plant(), actor(), LotData(**{"rolled_at": now(), **schemas.lot_fields(body)}))
    answer = _lot(lot.id, 201)
    answer.location = url_for(".show_lot", id=lot.id)
    return answer


@blueprint.get("/lots/<int:id>", responses={200: schemas.LotOut})
@allow(*EVERYONE)
def show_lot(path: ById) -> Response:
    """A lot with its verdict, scans and readings."""
    return _lot(path.id)


@blueprint.patch("/lots/<int:id>", responses={200: schemas.LotOut})
@allow(QC)
def change_lot(path: ById, body: schemas.LotChanges) -> Response:
    """Correct a lot's data, which assesses it again unless the change is clerical."""
    correct_lot(plant(), actor(), path.id, schemas.lot_fields(body), version=body.version, reason=body.reason)
    return _lot(path.id)


@blueprint.post("/lots/<int:id>/forces/confirm", responses={200: schemas.LotOut})
@allow(QC)
def confirm_lot_forces(path: ById, body: ForceConfirmation) -> Response:
    """Confirm the push-out forces that are more than the tube's wall should carry, so that they count."""
    confirm_forces(plant(), actor(), path.id, version=body.version)
    return _lot(path.id)


@blueprint.post("/lots/<int:id>/disposition", responses={200: schemas.LotOut})
@allow(QC, PLANNER)
def decide_lot(path: ById, body: NewDecision) -> Response:
    """Hold, release, concede, rework, scrap or void a lot."""
    decide(
        plant(),
        actor(),
        path.id,
        body.disposition,
        body.reason,
        seen_status=body.seen_status,
        seen_revision=body.seen_revision,
        consent=body.consent or "",
    )
    return _lot(path.id)


@blueprint.post("/dispositions", responses={200: Decisions})
@allow(QC, PLANNER)
def decide_lots(body: NewDecisions) -> Response:
    """Take one decision about many lots. Those that cannot take it are left as they are."""
    outcomes = decide_many(plant(), actor(), body.lot_ids, body.disposition, body.reason, consent=body.consent or "")
    decided = [schemas.lot_summary(one.lot) for one in outcomes if not one.refusal]
    refused = [RefusedLot(lot=schemas.lot_summary(one.lot), error=str(one.refusal)) for one in outcomes if one.refusal]
    return reply(Decisions(decided=decided, refused=refused))


@blueprint.post("/lots/<int:id>/rounds", responses={201: schemas.LotOut})
@allow(QC)
def create_round(path: ById, body: NewRound) -> Response:
    """Begin a new inspection of a lot in rework, with no specimens and no force."""
    begin_round(plant(), actor(), path.id, body.reason)
    return _lot(path.id, 201)


@blueprint.get("/lots/<int:id>/history", responses={200: LotHistory})
@allow(*EVERYONE)
def show_history(path: ById) -> Response:
    """Who changed what, and every verdict that the lot has had, oldest first."""
    with plant().read() as session:
        get_lot(session, path.id)
        events = [
            HistoryEntry(at=event.at, actor=event.actor, kind=event.kind, text=str(Message.from_json(event.message)))
            for event in lot_history(session, path.id)
        ]
        assessments = [schemas.verdict_out(assessment) for assessment in assessments_of(session, path.id)]
    return reply(LotHistory(events=events, assessments=assessments))


def _lot(lot_id: int, status: int = 200) -> Response:
    with plant().read() as session:
        return reply(schemas.lot_out(session, get_lot(session, lot_id)), status)
