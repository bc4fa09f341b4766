"""The difference between the gauge and the hand, against their mean."""

from collections.abc import Sequence
from typing import Literal

from flask import url_for
from markupsafe import Markup

from qc_service.gauge_checks.agreement import Agreement
from qc_service.gauge_checks.by_hand import Pair
from qc_service.language.i18n import _
from qc_service.web.plots.charts import Axis, Limit, Points, chart

Figure = Literal["psi_percent", "delta_mm"]


def agreement_plot(pairs: Sequence[Pair], figure: Figure, agreement: Agreement) -> Markup | None:
    """δ is drawn in µm, and its `agreement` is in µm too."""
    if not agreement.pairs:
        return None
    if figure == "psi_percent":
        mean, difference = _("Mean of the two, %"), _("Gauge less hand, points")
    else:
        mean, difference = _("Mean of the two, µm"), _("Gauge less hand, µm")
    automatic, reviewed = ([pair for pair in pairs if pair.reading.source == it] for it in ("automatic", "corrected"))
    points = (
        _points(automatic, figure, _("Measured automatically"), "blue", "circle"),
        _points(reviewed, figure, _("Reviewed by a person"), "purple", "diamond"),
    )
    limits = (
        (agreement.lower, _("Lower limit"), "orange"),
        (agreement.bias if agreement.pairs > 1 else None, _("Bias"), "blue"),
        (agreement.upper, _("Upper limit"), "orange"),
    )
    return chart(
        Limit(0, colour="grey", dashed=False),
        *(Limit(level, label, colour) for level, label, colour in limits if level is not None),
        *(layer for layer in points if layer.x),
        title=difference,
        x=Axis(mean, low=0),
        y=Axis(difference),
    )


def _points(pairs: Sequence[Pair], figure: Figure, label: str, colour: str, shape: str) -> Points:
    unit = 1000 if figure == "delta_mm" else 1
    both = [(pair, getattr(pair.reading, figure), getattr(pair.hand, figure)) for pair in pairs]
    known = [(pair, unit * gauge, unit * hand) for pair, gauge, hand in both if None not in (gauge, hand)]
    return Points(
        [(gauge + hand) / 2 for _pair, gauge, hand in known],
        [gauge - hand for _pair, gauge, hand in known],
        label,
        colour,
        shape,
        [
            _("{number}: gauge {gauge:.1f}, hand {hand:.1f}", number=pair.lot_number, gauge=gauge, hand=hand)
            for pair, gauge, hand in known
        ],
        [url_for("lots.show", lot_id=pair.lot_id) for pair, *_figures in known],
    )
