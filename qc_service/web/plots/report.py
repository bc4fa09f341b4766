"""The report's chart of the first-pass yield by month."""

from collections.abc import Callable

from markupsafe import Markup

from qc_service.period_report.calendar import Span
from qc_service.period_report.layout import Trend
from qc_service.web.plots.charts import Axis, Line, Points, chart


def yield_plot(trend: Trend, link_to: Callable[[Span], str]) -> Markup:
    """Return the chart. Each point is a link, and a month with no yield is a grey mark on the axis."""
    months, low = trend.months, trend.lowest_percent
    places, values = range(len(months)), [month.cell.value for month in months]
    tips = [f"{month.span}: {month.gap or month.cell.text}" for month in months]
    gaps = dict.fromkeys(month.gap for month in months if month.gap)
    return chart(
        Line(places, values),
        Points(
            places,
            values,
            tips=tips,
            links=[link_to(month.span) for month in months],
            captions=[month.caption for month in months],
        ),
        *(
            Points(places, [low if month.gap == gap else None for month in months], gap, "grey", shape, tips)
            for gap, shape in zip(gaps, ("cross", "diamond"), strict=False)
        ),
        title=trend.table.title,
        x=Axis(
            f"{months[0].span} – {months[-1].span}",
            low=-0.5,
            high=len(months) - 0.5,
            ticks=[(place, month.name) for place, month in enumerate(months)],
        ),
        y=Axis(low=low, high=100),
    )
