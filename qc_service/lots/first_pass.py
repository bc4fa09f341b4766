"""Remember that a lot's first inspection flagged it, so that no correction improves the first-pass yield.

The worst specimen and the lowest force decide, so further evidence never improves a verdict. Whatever does improve it
under the same limits is therefore a correction, whichever field it changed and whoever made it.
"""

from sqlmodel import Session

from qc_service.physics.contact import ContactModel
from qc_service.quality.standing import severity_rank
from qc_service.quality.verdict import Evidence, Limits, Verdict, judge
from qc_service.store.tables.lots import Assessment, Lot


def track_corrections(session: Session, lot: Lot, old: Assessment, new: Assessment, evidence: Evidence) -> None:
    """Update `first_flagged_id` and `first_corrected` as the verdict `new`, given on `evidence`, replaces `old`."""
    flagged = session.get(Assessment, lot.first_flagged_id) if lot.first_flagged_id else None
    if _flag_rank(old) > _flag_rank(flagged) and _is_better(new, Limits(**new.limits), old):
        # Any change also brings the current limits and model to the lot. What those improve is not a correction.
        limits = Limits(**old.limits)
        if _is_better(judge(evidence, limits, ContactModel(**old.contact_model)), limits, old):
            flagged = old
    if severity_rank(new.status) >= _flag_rank(flagged):  # as when a scan is measured again, with the same result
        flagged = None
    lot.first_flagged_id = flagged.id if flagged else None
    lot.first_corrected = _rank_so_far(new, Limits(**new.limits)) < _flag_rank(flagged)


def _is_better(verdict: Assessment | Verdict, limits: Limits, old: Assessment) -> bool:
    """Return whether the status is less severe than the old one, or the specimens no longer flag the lot."""
    return severity_rank(verdict.status) < severity_rank(old.status) or _rank_so_far(verdict, limits) < _flag_rank(old)


def _flag_rank(verdict: Assessment | None) -> int:
    """Return the severity of a verdict that flagged the lot, or that held it for its specimens, and otherwise 0."""
    if verdict is None:
        return 0
    return _rank_so_far(verdict, Limits(**verdict.limits)) if verdict.alarming else severity_rank(verdict.status)


def _rank_so_far(verdict: Assessment | Verdict, limits: Limits) -> int:
    """Return the status's severity. A lot that still waits for something ranks as marginal if its results so far do."""
    is_marginal = (
        max(verdict.loss_percent or 0, verdict.measured_loss_percent or 0) > limits.marginal_loss_percent
        or (verdict.fail_chance_percent or 0) > limits.fail_chance_percent
    )
    return int(is_marginal) if verdict.status in ("pending", "review") else severity_rank(verdict.status)
