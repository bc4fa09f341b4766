"""What an inspector or an instrument draws around the trace. Unlike `marks`, these follow the profile."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from image_samples.canvas import PENS, ring, smooth_noise
from image_samples.captions import dimension_play, label_tube_line, underline
from image_samples.drawing import Drawing
from image_samples.profiles import Curve

Rng = np.random.Generator


@dataclass(frozen=True)
class Addition:
    draw: Callable[[Drawing, Rng], None]
    above_mm: float = 0.0  # the room that it needs beyond the trace
    below_mm: float = 0.0


def _decimal(value: float, digits: int) -> str:
    return f"{value:.{digits}f}".replace(".", ",")


def _dimensions(drawing: Drawing, rng: Rng) -> None:
    colour, size, barb = drawing.some_pen(rng), rng.uniform(2.6, 4), rng.uniform(1.8, 3)
    clear, depth = rng.choice((0.0, 0.8)), drawing.size_mm[1]
    lines: list[list[tuple[float, float]]] = []
    heads = []

    def dimension(start: Curve, end: Curve, level: float, words: str) -> None:
        side = np.sign(level - start[1])
        outside = end[0] - start[0] < 3 * barb
        reach = barb + 2 if outside else 0
        lines.append([(start[0] - reach, level), (end[0] + reach, level)])
        for (x, y), inwards in ((start, 1), (end, -1)):
            lines.append([(x, y + side * clear), (x, level + side * 1.5)])
            back = x + inwards * (-barb if outside else barb)
            heads.append([(back, level + barb / 5), (x, level), (back, level - barb / 5)])
        drawing.text(words, ((start[0] + end[0]) / 2, level + 0.9), colour, size)

    gaps, level = drawing.gaps, rng.uniform(7, 15)
    level = -level if rng.random() < 0.7 else depth + level - 2
    chained, areas = rng.random() < 0.3, level < 0 and rng.random() < 0.6
    for index, gap in enumerate(gaps):
        length = gap[-1, 0] - gap[0, 0]
        dimension(gap[0], gap[-1], level, _decimal(length, int(length > 15)))
        if chained and index and gap[0, 0] - gaps[index - 1][-1, 0] > 18:
            dimension(gaps[index - 1][-1], gap[0], level, _decimal(gap[0, 0] - gaps[index - 1][-1, 0], 0))
        if areas:
            x, y = gap[len(gap) // 3]
            lines.append([(x, y * 0.6), (x - 4, y + 4), (x - 15, y + 4)])
            drawing.text(f"f={np.trapezoid(gap[:, 1], gap[:, 0]):.0f}", (x - 9.5, y + 4.8), colour, size)
    if len(gaps) > 1 and rng.random() < 0.8:
        first = int(rng.integers(len(gaps) - 1))
        start, end = (gap[len(gap) // 2] for gap in gaps[first : first + 2])
        dimension(start, end, depth + rng.uniform(19, 24), f"s = {_decimal(end[0] - start[0], 1)}")
    if rng.random() < 0.4:
        dimension(drawing.curve[0], drawing.curve[-1], -rng.uniform(21, 26), f"L = {drawing.size_mm[0]:.0f}")
    width = drawing.width_mm * rng.uniform(0.4, 0.9)
    if rng.random() < 0.5:
        for head in heads:
            drawing.canvas.fill([drawing.place(head)], colour)
    else:
        lines += heads
    drawing.canvas.lines(map(drawing.place, lines), colour, width)


def _hatching(outline: Curve, degrees: float, spacing_mm: float, slip_mm: float, rng: Rng) -> list[Curve]:
    """Parallel lines inside a closed outline, whose ends miss it by about `slip_mm`."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    axes = np.array([(cos, sin), (-sin, cos)])
    u, v = axes @ np.vstack([outline, outline[:1]]).T
    lines: list[Curve] = []
    for level in np.arange(v.min() + rng.uniform(0.2, 1) * spacing_mm, v.max(), spacing_mm):
        cut = np.flatnonzero((v[:-1] < level) != (v[1:] < level))
        along = np.sort(u[cut] + (level - v[cut]) / (v[cut + 1] - v[cut]) * (u[cut + 1] - u[cut]))
        ends = np.column_stack([along, np.full(len(along), level)]) + rng.normal(0, slip_mm, (len(along), 2))
        lines.extend((ends @ axes).reshape(-1, 2, 2))
    return lines


def _shading(drawing: Drawing, rng: Rng) -> None:
    colour = drawing.some_pen(rng)
    strength = rng.uniform(0.2, 0.6)
    for gap in drawing.gaps:
        drawing.canvas.fill([drawing.place(gap[::4])], colour, strength * rng.uniform(0.85, 1.15))


def _hatched_gaps(drawing: Drawing, rng: Rng) -> None:
    colour, spacing, slip = drawing.some_pen(rng), rng.uniform(0.7, 2), rng.uniform(0, 0.12)
    angles = [(45,), (135,), (60,), (90,), (45, 135)][rng.integers(5)]
    lines = [line for gap in drawing.gaps for angle in angles for line in _hatching(gap, angle, spacing, slip, rng)]
    drawing.canvas.lines(map(drawing.place, lines), colour, drawing.width_mm * rng.uniform(0.4, 0.7))


def _section(drawing: Drawing, rng: Rng) -> None:
    """The shell, with a fin over each gap. The fins are drawn short, since whole ones would not fit the sheet."""
    (length, depth), pitch, curve = drawing.size_mm, drawing.pitch_mm, drawing.curve
    root, fin = depth + rng.uniform(8, 22), rng.uniform(20, 52)
    base = pitch * rng.uniform(0.14, 0.22)
    tip = base * rng.uniform(0.45, 0.8)
    first = next((gap[[0, -1], 0].mean() for gap in drawing.gaps if np.ptp(gap[:, 0]) < pitch), pitch / 2)
    x = np.linspace(0, length, round(length * 5))
    off_centre = np.abs((x - first + pitch / 2) % pitch - pitch / 2)
    rise = np.clip((base - off_centre) / (base - tip), 0, 1) * fin
    if rng.random() < 0.6:
        trough = np.clip((pitch / 2 - off_centre) / (pitch / 2 - base), 0, 1)
        rise += rng.uniform(2, 7) * (1 - np.sqrt(1 - trough**2))
    outer = np.column_stack([x, root + rise])
    edge = np.vstack([curve[0], outer, curve[-1]]) if rng.random() < 0.6 else outer
    drawing.canvas.stroke(drawing.place(edge), drawing.colour, drawing.width_mm * rng.uniform(0.8, 1.2))
    _hatch_metal(drawing, np.vstack([outer, curve[::-10]]), rng.choice((45, 45, 60)), rng)


def _steel(drawing: Drawing, rng: Rng) -> None:
    length, wall = drawing.size_mm[0], rng.uniform(14, 36)
    outline = np.array([(0, 0), (length, 0), (length, -wall), (0, -wall), (0, 0)])
    for edge in [outline] if rng.random() < 0.6 else [outline[:2], outline[2:4]]:
        drawing.canvas.stroke(drawing.place(edge), drawing.colour, drawing.width_mm * 0.8)
    _hatch_metal(drawing, outline, 135, rng)


def _hatch_metal(drawing: Drawing, outline: Curve, degrees: float, rng: Rng) -> None:
    lines = _hatching(outline, degrees, rng.uniform(2, 6), rng.uniform(0, 0.15), rng)
    drawing.canvas.lines(map(drawing.place, lines), drawing.colour, drawing.width_mm * rng.uniform(0.35, 0.7))


def _round_step(least: float) -> float:
    power = 10 ** np.floor(np.log10(least))
    return float(min(step * power for step in (1, 2, 5, 10) if step * power >= least))


def _axes(drawing: Drawing, rng: Rng) -> None:
    (length, depth), (along, up) = drawing.size_mm, drawing.magnifications
    colour, size = drawing.some_pen(rng), rng.uniform(2.4, 3.4)
    left, level, top = -rng.choice((0, 2)), -rng.uniform(4, 16), depth + rng.uniform(10, 22)
    lines = [[(left, top), (left, level), (length + 5, level)]]
    if rng.random() < 0.5:
        lines.append([(length + 2.5, level + 0.7), (length + 5, level), (length + 2.5, level - 0.7)])
        lines.append([(left - 0.7, top - 2.5), (left, top), (left + 0.7, top - 2.5)])
    inner = rng.choice((0, 1))
    for x in np.arange(0, length, along * _round_step(rng.uniform(8, 22) / along)):
        lines.append([(x, level + inner), (x, level - 1.4)])
        drawing.text(f"{x / along:g}".replace(".", ","), (x, level - 2.2 - size), colour, size)
    for y in np.arange(0, top - 3, up * _round_step(4.5 / up)):
        lines.append([(left - 1.4, y), (left + inner, y)])
        drawing.text(f"{y / up:g}".replace(".", ","), (left - 5, y - size / 3), colour, size)
    drawing.text("x, мм", (length - 6, level - 4 - 2 * size), colour, size)
    drawing.canvas.lines(map(drawing.place, lines), colour, drawing.width_mm * rng.uniform(0.6, 1.1))


def _chart(drawing: Drawing, rng: Rng) -> None:
    """An instrument's frame, grid and scales. They are square to the paper, however the specimen was tilted."""
    canvas, trace, (along, up) = drawing.canvas, drawing.place(drawing.curve), drawing.magnifications
    left, top = trace.min(axis=0) - (0, rng.uniform(4, 14))
    right, bottom = trace.max(axis=0) + np.array((0, rng.uniform(4, 18)))
    columns = np.arange(left, right, along * _round_step(rng.uniform(8, 18) / along))
    rows = np.arange(bottom, top, -up * _round_step(rng.uniform(6, 14) / up))
    grid = [np.array([(x, top), (x, bottom)]) for x in columns] + [np.array([(left, y), (right, y)]) for y in rows]
    if rng.random() < 0.4:
        dashed = [np.linspace(start, end, 2 * round(np.abs(end - start).max() / 2)) for start, end in grid]
        grid = [dash for line in dashed for dash in line.reshape(-1, 2, 2)]
    black = PENS["black"]
    canvas.lines(grid, black, 0.15, rng.uniform(0.25, 0.7))
    frame = [[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]]
    frame += [[(x, bottom), (x, bottom + 1.5)] for x in columns] + [[(left - 1.5, y), (left, y)] for y in rows]
    canvas.lines(frame, black, rng.uniform(0.2, 0.5))
    for x in columns:
        canvas.text(f"{round((x - left) / along, 3):g}", (x - 1, bottom + 5.5), black, 2.8)
    for y in rows:
        canvas.text(f"{1000 * (bottom - y) / up:.0f}", (left - 8, y + 1), black, 2.8)
    canvas.text("mm", (right - 6, bottom + 10), black, 2.8)
    canvas.text(f"µm      Profile P     H ×{along:g}     V ×{up:g}     0.5 mm/s", (left - 7, top - 3), black, 3.4)


def _shaded_play(drawing: Drawing, rng: Rng) -> None:
    """Shade or hatch all the air between a loose shell and its tube line."""
    outline, colour = np.vstack([drawing.curve[::4], (drawing.size_mm[0], 0), (0, 0)]), drawing.some_pen(rng)
    if rng.random() < 0.5:
        drawing.canvas.fill([drawing.place(outline)], colour, rng.uniform(0.15, 0.45))
    else:
        lines = _hatching(outline, rng.choice((45, 90, 135)), rng.uniform(1.5, 4), 0.1, rng)
        drawing.canvas.lines(map(drawing.place, lines), colour, drawing.width_mm * rng.uniform(0.4, 0.7))


def _rubbed_out(drawing: Drawing, rng: Rng) -> None:
    """Draw what the eraser left of a first attempt, which was shifted and of another height."""
    first = drawing.curve * (1, rng.uniform(0.7, 1.7)) + rng.uniform((-8, -1.5), (8, 2))
    strength = rng.uniform(0.1, 0.28) * rng.uniform(0.6, 1.1, 40)
    drawing.canvas.stroke(drawing.place(first), drawing.colour, drawing.width_mm * rng.uniform(1, 1.8), strength)


def _somewhere_along(drawing: Drawing, rng: Rng, *, on_line: bool) -> Curve:
    """Return a place on the trace, or on the tube line."""
    curve = drawing.curve * (1, not on_line)
    return drawing.place(curve[round(len(curve) * rng.uniform(0.15, 0.85))])


def _signature(drawing: Drawing, rng: Rng, *, on_line: bool = False) -> None:
    loops, span = int(rng.integers(5, 11)), rng.uniform(25, 55)
    t = np.linspace(0, 1, 60 * loops)
    phase = 2 * np.pi * loops * t + 0.8 * smooth_noise(rng, (1, len(t)), (1, loops))[0]
    size = rng.uniform(2, 4) * (1 + 0.35 * smooth_noise(rng, (1, len(t)), (1, loops))[0] + 2 * np.exp(-t * 9))
    rise = size * np.sin(phase)
    name = np.column_stack([span * (t - 0.5) + 0.5 * size * np.cos(phase) + 0.4 * rise, -rise])
    back = np.linspace(0, 1, 60)
    flourish = name[-1] + np.column_stack([-span * back * rng.uniform(0.5, 1.1), rng.uniform(5, 9) * np.sqrt(back)])
    angle = rng.uniform(-0.5, 0.15)
    turned = np.vstack([name, flourish]) @ [(np.cos(angle), np.sin(angle)), (-np.sin(angle), np.cos(angle))]
    path = _somewhere_along(drawing, rng, on_line=on_line) + turned + (0, rng.uniform(-2, 2))
    drawing.canvas.stroke(path, drawing.some_pen(rng), rng.uniform(0.25, 0.5), rng.uniform(0.7, 1, 30))


def _stamp(drawing: Drawing, rng: Rng, *, on_line: bool = False) -> None:
    canvas, radius = drawing.canvas, rng.uniform(10, 20)
    colour = drawing.colour if rng.random() < 0.35 else ((95, 70, 185), (50, 80, 190), (200, 60, 70))[rng.integers(3)]
    centre = _somewhere_along(drawing, rng, on_line=on_line) + np.array((0, rng.uniform(-0.6, 0.6) * radius))
    angle = rng.uniform(-0.3, 0.3)
    turn = np.array([(np.cos(angle), np.sin(angle)), (-np.sin(angle), np.cos(angle))])
    box = np.array([(-1.4, -0.65), (1.4, -0.65), (1.4, 0.65), (-1.4, 0.65), (-1.4, -0.65)])
    triangle = np.array([(-1.4, 0.7), (1.4, 0.7), (0, -1.5), (-1.4, 0.7)])
    border = (ring((0, 0), 1), ring((0, 0), 1), ring((0, 0), (1.3, 0.8)), box, triangle)[rng.integers(5)]
    tooth = np.clip(0.85 + 0.25 * smooth_noise(rng, (128, 128), (48, 48)), 0, 1)
    for size in (radius, radius * 0.88)[: rng.integers(1, 3)]:
        canvas.stroke(centre + size * border @ turn, colour, rng.uniform(0.35, 0.8), rng.uniform(0.45, 1, 24), tooth)
    x, y = centre
    canvas.text(f"ОТК {rng.integers(1, 30)}", (x - 0.62 * radius, y + 0.05 * radius), colour, 0.38 * radius)
    canvas.text("ПРОВЕРЕНО", (x - 0.58 * radius, y + 0.4 * radius), colour, 0.19 * radius)


ADDITIONS = {
    "dimensions": Addition(_dimensions, 20, 18),
    "shading": Addition(_shading),
    "hatching": Addition(_hatched_gaps),
    "section": Addition(_section, 72),
    "steel": Addition(_steel, 0, 28),
    "axes": Addition(_axes, 12, 18),
    "chart": Addition(_chart, 12, 18),
    "signature": Addition(_signature),
    "stamp": Addition(_stamp),
    "rubbed-out": Addition(_rubbed_out),
    "underline": Addition(underline, 45, 45),
    "far-underline": Addition(partial(underline, nearest_mm=22), 45, 45),
    "line-label": Addition(label_tube_line),
    "line-signature": Addition(partial(_signature, on_line=True)),
    "line-stamp": Addition(partial(_stamp, on_line=True)),
    "play-shading": Addition(_shaded_play),
    "play-dimensions": Addition(dimension_play),
}
