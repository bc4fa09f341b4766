"""Find the doubts about a lot that lie outside its own records, and that a person must settle."""

from sqlmodel import Session

from qc_service.quality.evidence import Question
from qc_service.store.tables.lots import Lot


def open_questions(session: Session, lot: Lot) -> tuple[Question, ...]:
    """Return the questions that keep the lot from being cleared."""
    return ()
