"""Former ways to find the journal's values that hold a lot. Use `journal.disputes.find_disputes` instead."""

from dataclasses import dataclass, field

from sqlmodel import Session

from qc_service.journal.disputes import Claim, _earlier_marks, is_flagging
from qc_service.journal.recorded_lots import RecordedLot
from qc_service.lots.assess import Assessor
from qc_service.lots.contact_models import active_model
from qc_service.lots.lookup import get_lot


@dataclass
class Known(RecordedLot):
    claims: list[Claim] = field(default_factory=list)


def stopping_claims(session: Session, assessor: Assessor, lot_id: int, claims: list[Claim]) -> list[Claim]:
    lot, model, earlier = get_lot(session, lot_id), active_model(session), _earlier_marks(session, lot_id)
    return [one for one in claims if one.mark not in earlier and is_flagging(one, lot, [lot.tube_type], model)]
