"""How much room a series has to the limit that matters for each metric."""

from statistics import median

import numpy as np

from qc_service.control.baselines import start_of
from qc_service.control.chart import Study
from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.contact import ContactModel, contact_resistance
from qc_service.quality.capability import Capability, capability
from qc_service.quality.discs import CRIMPED_MAX_DELTA_MM, CRIMPED_MAX_PSI_PERCENT
from qc_service.quality.drift import RULES
from qc_service.quality.loss import loss_curve


def capability_of(study: Study, metric: str, model: ContactModel) -> tuple[Capability | None, Message]:
    """Over the charted lots since the baseline started. The message says what the limit is, or why there is nothing."""
    chart = study.charts[metric]
    values = [point.lot.value for point in chart.points if point.lot.position >= start_of(chart.period.baseline)]
    limit, meaning = _limit(study, metric, model)
    if limit is None:
        return None, meaning
    try:
        return capability(values, limit=limit, worse=RULES[metric].worse), meaning
    except InputError as error:
        return None, error.message


def _limit(study: Study, metric: str, model: ContactModel) -> tuple[float | None, Message]:
    series = study.series
    tube, limits = series.tube_type.tube, series.tube_type.verdict_limits
    if metric == "force":
        return limits.min_force_kn, Message("This is the push-out force limit: a lot fails at this force or below.")
    marginal_rk = loss_curve(tube, limits).rk_at(limits.marginal_loss_percent)
    if metric == "rk":
        return marginal_rk, Message(
            "At this Rк the loss reaches the warning level. The indices leave out the uncertainty of the model of Rк."
        )
    if series.crimping_discs:
        limit = CRIMPED_MAX_PSI_PERCENT if metric == "psi" else CRIMPED_MAX_DELTA_MM
        return limit, Message(
            "This is the guide for the discs: above it they no longer do their job, but a lot may pass."
        )
    depths = [point.lot.value for point in study.charts["delta"].points]
    if metric == "psi" and depths:
        lengths = np.linspace(0, 100, 1001)
        joint = {"pitch_mm": tube.fin_pitch_mm, "medium_conductivity": series.latest.medium.conductivity}
        beyond = lengths[contact_resistance(lengths, median(depths), model=model, **joint) > marginal_rk]
        if len(beyond):
            return round(float(beyond[0]), 1), Message("Here a lot with the usual δ reaches the warning level.")
    return None, Message("For lots without crimping discs this has no limit of its own. See Rк.")
