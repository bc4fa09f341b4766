"""Predicted against measured Rк. A perfect model would put every specimen on the diagonal."""

import math
from collections.abc import Sequence

from flask import url_for
from markupsafe import Markup

from qc_service.calibration.results import Result
from qc_service.calibration.versions import Report
from qc_service.language.i18n import _
from qc_service.physics.contact import Z95
from qc_service.web.plots.charts import Axis, Band, Line, Points, chart

# A lot's id and number, and the measured and predicted Rк.
_Pair = tuple[int, str, float, float]


def results_plot(results: Sequence[Result], sigma: float) -> Markup | None:
    pairs = [
        (result.lot.id, result.lot.lot_number, result.row.rk, result.predicted)
        for result in results
        if result.predicted and not result.obstacle
    ]
    return _plot(sigma, _points(pairs, _("Specimen"), "blue", "circle")) if pairs else None


def fit_plot(report: Report, sigma: float) -> Markup:
    old = [(one.lot_id, one.lot_number, one.measured, one.old) for one in report.specimens]
    new = [(one.lot_id, one.lot_number, one.measured, one.new) for one in report.specimens]
    before = _points(old, _("Version before"), "grey", "diamond")
    return _plot(sigma, before, _points(new, _("This version"), "blue", "circle"))


def _points(pairs: Sequence[_Pair], label: str, colour: str, shape: str) -> Points:
    measured, predicted = ([1e3 * rk for rk in column] for column in [*zip(*pairs, strict=True)][2:])
    tips = [
        _("{number}: measured {measured:.3g}, predicted {predicted:.3g}", number=pair[1], measured=x, predicted=y)
        for pair, x, y in zip(pairs, measured, predicted, strict=True)
    ]
    links = [url_for("lots.show", lot_id=pair[0]) for pair in pairs]
    return Points(measured, predicted, label, colour, shape, tips, links)


def _plot(sigma: float, *points: Points) -> Markup:
    values = [value for layer in points for value in (*layer.x, *layer.y) if value]
    ends, factor = [min(values) / 1.3, max(values) * 1.3], math.exp(Z95 * sigma)
    return chart(
        Band(ends, [end / factor for end in ends], [end * factor for end in ends], _("95 % interval"), "green"),
        Line(ends, ends, _("Predicted equals measured"), "grey", dashed=True),
        *points,
        title=_("Predicted against measured"),
        x=Axis(_("Measured Rк, 10⁻³ m²·K/W"), log=True, low=ends[0], high=ends[1]),
        y=Axis(_("Predicted Rк, 10⁻³ m²·K/W"), log=True, low=ends[0], high=ends[1]),
        size="tall",
    )
