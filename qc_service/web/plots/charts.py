"""Charts as inline SVG, made on the server. The page must link static/charts.css.

    chart(
        Line(days, psi, label="ψ"),
        Points(days, psi, shape="circle", tips=lot_numbers, links=urls),
        Limit(40, label=_("Upper limit")),
        title=_("ψ by lot"), x=Axis(_("Lot"), whole=True), y=Axis("ψ, %", low=0),
    )

Lines and areas stretch with a viewBox, while text and markers are placed by percentages and keep the size of the
page's font. So one chart suits a phone and, under a larger font, a wall screen. Labels may be strings or messages,
and are escaped. There is no script or style attribute, which the content security policy would block.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

from markupsafe import Markup

from qc_service.language.i18n import number
from qc_service.web.plots.scales import Axis, Scale, fit_scale

__all__ = ["PALETTE", "SHAPES", "Axis", "Band", "Event", "Limit", "Line", "Points", "chart", "stacked"]

# A colour is one of these, or a status: pass, marginal, fail, review, pending.
PALETTE = ("blue", "orange", "green", "red", "purple", "teal", "grey")
SHAPES = {
    "dot": "M-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0",
    "circle": "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "ring": "M-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0M-6 0a6 6 0 1 1 12 0a6 6 0 1 1-12 0",
    "square": "M-4-4h8v8h-8z",
    "triangle": "M0-6l5.5 10h-11z",
    "diamond": "M0-6l6 6l-6 6l-6-6z",
    "cross": "M0-2l4-4l2 2l-4 4l4 4l-2 2l-4-4l-4 4l-2-2l4-4l-4-4l2-2z",
}

Values = Sequence[float | None]


@dataclass(frozen=True)
class Line:
    """None or NaN leaves a break. A layer with a label gets an entry in the legend."""

    x: Values
    y: Values
    label: object = ""
    colour: str = "blue"
    dashed: bool = False


@dataclass(frozen=True)
class Points:
    """`tips`, `links` and `captions`, where given, have one entry for each point. A caption stands above it."""

    x: Values
    y: Values
    label: object = ""
    colour: str = "blue"
    shape: str = "circle"
    tips: Sequence[object] = ()
    links: Sequence[str | None] = ()
    captions: Sequence[object] = ()


@dataclass(frozen=True)
class Band:
    x: Values
    low: Values
    high: Values
    label: object = ""
    colour: str = "blue"
    solid: bool = False


@dataclass(frozen=True)
class Limit:
    """A horizontal line across the chart, labelled in place."""

    y: float
    label: object = ""
    colour: str = "red"
    dashed: bool = True


@dataclass(frozen=True)
class Event:
    """A vertical line across the chart, labelled in place."""

    x: float
    label: object = ""
    colour: str = "grey"
    dashed: bool = True


Layer = Line | Points | Band | Limit | Event
_AUTO = Axis()


def stacked(x: Values, shares: Sequence[tuple[object, Sequence[float]]]) -> list[Band]:
    """Bands piled on one another, from (label, values) pairs: `chart(*stacked(...), ...)`."""
    bands, floor = [], [0.0] * len(x)
    for index, (label, values) in enumerate(shares):
        top = [below + value for below, value in zip(floor, values, strict=True)]
        bands.append(Band(x, floor, top, label, PALETTE[index % len(PALETTE)], solid=True))
        floor = top
    return bands


def chart(
    *layers: Layer, title: object, x: Axis = _AUTO, y: Axis = _AUTO, size: Literal["small", "normal", "tall"] = "normal"
) -> Markup:
    """A <figure> with axes and a legend. `title` names it for screen readers; the page gives the visible heading."""
    has_points = any(isinstance(layer, Points) for layer in layers)
    across = fit_scale(x, (v for layer in layers for v in _extent(layer)[0]), margin=0.02 if has_points else 0)
    up = fit_scale(y, (v for layer in layers for v in _extent(layer)[1]), margin=0.08)
    paths = [_path(layer, across, up) for layer in layers if isinstance(layer, Line | Band)]
    picture = _tag(
        "svg",
        *_grid(across, up),
        _tag("svg", *paths, viewBox="0 0 100 100", preserveAspectRatio="none", width="100%", height="100%"),
        *(mark for layer in layers if isinstance(layer, Points) for mark in _markers(layer, across, up)),
        *_rules(layers, across, up),
        class_="chart-plot",
        role="group" if any(isinstance(layer, Points) and len(layer.links) for layer in layers) else "img",
        aria_label=title,
    )
    widest = max((len(str(label)) for _value, label in up.ticks), default=0)
    return _tag(
        "figure",
        _tag("div", y.label, class_="chart-y-label"),
        _tag("div", picture, class_="chart-frame chart-wide-ticks" if widest > 4 else "chart-frame"),
        _tag("div", x.label, class_="chart-x-label"),
        _legend(layers),
        class_=f"chart chart-{size}",
    )


def _tag(name: str, *children: Any, **attributes: object) -> Markup:
    """All text reaches the page through here, and is escaped unless it is markup already."""
    pairs = Markup().join(
        Markup(' {}="{}"').format(key.rstrip("_").replace("_", "-"), str(value)) for key, value in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, pairs, Markup().join(children))


def _extent(layer: Layer) -> tuple[Values, Values]:
    if isinstance(layer, Limit):
        return (), (layer.y,)
    if isinstance(layer, Event):
        return (layer.x,), ()
    return layer.x, (*layer.low, *layer.high) if isinstance(layer, Band) else layer.y


def _left(scale: Scale, value: float) -> str:
    return f"{scale.percent(value):.2f}%"


def _top(scale: Scale, value: float) -> str:
    return f"{100 - scale.percent(value):.2f}%"


def _classes(layer: Layer, kind: str) -> str:
    dashed, solid = getattr(layer, "dashed", False), getattr(layer, "solid", False)
    return f"chart-{kind} chart-{layer.colour}" + " chart-dashed" * dashed + " chart-solid" * solid


def _grid(across: Scale, up: Scale) -> Iterator[Markup]:
    for value, label in up.ticks:
        top = _top(up, value)
        yield _tag("line", x1=0, x2="100%", y1=top, y2=top, class_="chart-grid")
        yield _tag("text", label, x="-0.5em", y=top, dy="0.35em", text_anchor="end", class_="chart-tick")
    for value, label in across.ticks:
        left = _left(across, value)
        yield _tag("line", x1=left, x2=left, y1=0, y2="100%", class_="chart-grid")
        yield _tag("text", label, x=left, y="100%", dy="1.35em", text_anchor="middle", class_="chart-tick")
    yield _tag("line", x1=0, x2="100%", y1="100%", y2="100%", class_="chart-axis")


def _path(layer: Line | Band, across: Scale, up: Scale) -> Markup:
    def drawable(row: tuple[Any, ...]) -> bool:
        return across.axis.holds(row[0]) and all(map(up.axis.holds, row[1:]))

    columns = (layer.y,) if isinstance(layer, Line) else (layer.low, layer.high)
    outline = ""
    for present, group in groupby(zip(layer.x, *columns, strict=True), drawable):
        if present:
            rows: list[Any] = list(group)
            corners = [row[:2] for row in rows] + [(row[0], row[2]) for row in reversed(rows) if len(row) == 3]
            outline += "M" + "L".join(f"{across.percent(x):.2f} {100 - up.percent(y):.2f}" for x, y in corners)
    kind = "line" if isinstance(layer, Line) else "band"
    return _tag("path", _tag("title", layer.label) if layer.label else "", d=outline, class_=_classes(layer, kind))


def _rules(layers: Sequence[Layer], across: Scale, up: Scale) -> Iterator[Markup]:
    limits = sorted((one for one in layers if isinstance(one, Limit) and up.shows(one.y)), key=lambda one: one.y)
    last_height, at_right = -100.0, False
    for limit in limits:
        # The labels of limits that lie close together go to opposite ends.
        height, top = up.percent(limit.y), _top(up, limit.y)
        last_height, at_right = height, not at_right or height - last_height > 12
        place = {"x": "99%", "text_anchor": "end"} if at_right else {"x": "1%"}
        line = _tag("line", x1=0, x2="100%", y1=top, y2=top)
        yield _tag("g", line, _tag("text", limit.label, y=top, dy="-0.35em", **place), class_=_classes(limit, "rule"))

    events = sorted((one for one in layers if isinstance(one, Event) and across.shows(one.x)), key=lambda one: one.x)
    for index, event in enumerate(events):
        left = _left(across, event.x)
        place = {"dx": "-0.35em", "text_anchor": "end"} if across.percent(event.x) > 50 else {"dx": "0.35em"}
        text = _tag("text", event.label, x=left, y=f"{1 + 1.2 * (index % 4):.1f}em", **place)
        line = _tag("line", x1=left, x2=left, y1=0, y2="100%")
        yield _tag("g", _tag("title", event.label), line, text, class_=_classes(event, "rule"))


def _markers(points: Points, across: Scale, up: Scale) -> Iterator[Markup]:
    # A chart can hold thousands of these, so each is one format call and not a tree of tags.
    marker = Markup('<svg x="{}" y="{}" class="{}"><title>{}</title><path d="{}"/></svg>')
    classes, shape = _classes(points, "marker"), SHAPES[points.shape]
    for index, (x, y) in enumerate(zip(points.x, points.y, strict=True)):
        if x is None or y is None or not (across.shows(x) and up.shows(y)):
            continue
        tip = points.tips[index] if len(points.tips) else f"{number(x, '.5g')}; {number(y, '.4g')}"
        mark = marker.format(_left(across, x), _top(up, y), classes, str(tip), shape)
        link = points.links[index] if len(points.links) else None
        yield Markup('<a href="{}">{}</a>').format(link, mark) if link else mark
        if len(points.captions):
            place = {"x": _left(across, x), "y": _top(up, y), "dy": "-0.8em", "text_anchor": "middle"}
            yield _tag("text", points.captions[index], **place, class_="chart-caption")


def _legend(layers: Sequence[Layer]) -> Markup:
    entries = []
    for layer in layers:
        if isinstance(layer, Limit | Event) or not layer.label:
            continue
        if isinstance(layer, Points):
            key = _tag("g", _tag("path", d=SHAPES[layer.shape]), class_=f"chart-key-marker chart-{layer.colour}")
        elif isinstance(layer, Band):
            key = _tag("path", d="M-10-6h20v12h-20z", class_=_classes(layer, "band"))
        else:
            key = _tag("path", d="M-11 0h22", class_=_classes(layer, "line"))
        entries.append(_tag("li", _tag("svg", key, viewBox="-12 -8 24 16", aria_hidden="true"), layer.label))
    return _tag("ul", *dict.fromkeys(entries), class_="chart-legend") if entries else Markup()
