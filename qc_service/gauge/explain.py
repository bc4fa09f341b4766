"""A picture of each stage, for a developer who is sent a sheet that failed. Their captions are in English."""

from importlib.resources import files
from itertools import cycle

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from qc_service.gauge.choice import Choice
from qc_service.gauge.files import Picture, PointProfile
from qc_service.gauge.geometry import Array, carry, stretch
from qc_service.gauge.overlay import render_overlay
from qc_service.gauge.placing import Placed
from qc_service.gauge.plot import page_picture
from qc_service.gauge.tube.fit import Fit
from qc_service.gauge.tube.gaps import counted_gaps
from qc_service.language.i18n import use_language

WIDTH = 1800  # pixels across each picture
PLOT_HEIGHT = 320  # pixels, for the plot of one fit
MARGIN = 20  # pixels around a plot and before a caption
LINE_HEIGHT = 26  # pixels, for one line of a caption
CURVES = ("#d81b60", "#1e60e5", "#e07000", "#8e24aa", "#00838f", "#6d4c41")
LINES = {"ruled": "#009640", "unsure": "#c9a500", "furniture": "#909090"}
GAP = "#f8c4d2"
SURFACE = "#1e60e5"
INK = "#202020"
FONT = str(files("fontpkg_fira_sans") / "files" / "FiraSans-Regular.ttf")

Caption = tuple[str, str]  # the text and its colour


def stage_pictures(page: Picture | PointProfile, choice: Choice) -> dict[str, Image.Image]:
    """Return a picture of the candidates, of the fits and of the result, by names that sort in that order."""
    with use_language("en"):
        outcome = _outcome(choice)
    return {
        "1-candidates": _candidates(page, choice),
        "2-fits": _stacked([_fit(fit) for fit in choice.fits] or [_captions([("Nothing could be fitted.", INK)])]),
        "3-choice": _stacked([render_overlay(page, choice.measurement), _captions(outcome)]),
    }


def _candidates(page: Picture | PointProfile, choice: Choice) -> Image.Image:
    """On what was taken for ink, or else on the page. A place that was not read has no dot."""
    reading = choice.reading
    if reading.ink is None:
        picture, back = page_picture(page).convert("RGB"), np.eye(3)
    else:
        picture = Image.fromarray(255 - cv2.convertScaleAbs(reading.ink, alpha=0.6)).convert("RGB")
        back = np.linalg.inv(reading.to_picture)
    zoom = WIDTH / max(picture.size)
    picture = picture.resize((max(1, round(picture.width * zoom)), max(1, round(picture.height * zoom))))
    draw, back = ImageDraw.Draw(picture), stretch(zoom, zoom) @ back
    for rule in reading.rules:
        draw.point(carry(back @ reading.to_picture, rule.points).ravel().tolist(), LINES[rule.kind])
    captions = [
        (f"Lines: {kind}", colour) for kind, colour in LINES.items() if any(r.kind == kind for r in reading.rules)
    ]
    for number, (each, colour) in reversed(list(enumerate(zip(choice.placed, cycle(CURVES)), 1))):
        draw.point(carry(back @ each.candidate.to_picture, each.candidate.points).ravel().tolist(), colour)
        captions.insert(0, (f"{number}. {_described(each)}", colour))
    return _stacked([picture, _captions(captions or [("No long line was found.", INK)])])


def _described(placed: Placed) -> str:
    outline, rhythm = placed.outline, placed.outline.rhythm
    parts = [
        f"merit {placed.merit:.4g}",
        f"{np.mean(outline.level.hole == 0):.0%} read",
        f"{len(outline.humps)} humps {outline.depth:.3g} deep",
        f"{rhythm.gaps} in step, every {rhythm.period:.4g}" if rhythm else "no rhythm",
        f"odds on its side {placed.side_odds:.1f}",
        *(f"a line ({line.rule.kind}) {line.play:.3g} off" for line in placed.lines),
    ]
    return ", ".join(parts + ["too deep or steep for a tube"] * (not placed.can_be_tube))


def _fit(fit: Fit) -> Image.Image:
    """Heights are stretched to fill the picture."""
    level = fit.level
    x = level.points[:, 0]
    tube, surface = fit.tube_line(x), level.points[:, 1] - fit.heights[:, 1]
    low, high = min(tube.min(), level.points[:, 1].min()), max(tube.max(), level.points[:, 1].max())

    def placed(along: Array, height: Array) -> list[float]:
        across = MARGIN + (WIDTH - 2 * MARGIN) * (along - x.min()) / np.ptp(x)
        down = PLOT_HEIGHT - MARGIN - (PLOT_HEIGHT - 2 * MARGIN) * (height - low) / max(high - low, 1e-12)
        return np.column_stack([across, down]).ravel().tolist()

    picture = Image.new("RGB", (WIDTH, PLOT_HEIGHT), "white")
    draw = ImageDraw.Draw(picture)
    for gap in counted_gaps(fit.pitches):
        draw.rectangle(placed(np.array([gap.start, gap.stop]), np.array([high, low])), GAP)
    for pitch in fit.pitches:
        draw.line(placed(np.full(2, pitch.start), np.array([high, low])), LINES["furniture"])
    draw.line(placed(x, tube), LINES["ruled"])
    draw.line(placed(x, surface), SURFACE)
    draw.point(placed(*level.points.T), INK)
    about = "a loose shell"
    if own := fit.surface:
        microns = 1000 / own.sizes.across_mm
        about = (
            f"wander {own.scatter * microns:.1f} µm, noise {fit.noise * microns:.1f} µm, "
            f"bow {own.bow * microns:.0f} µm, {len(own.lifted)} lifted lands, "
            f"{len(level.seams)} seams, {len(fit.rivals)} rival readings"
        )
    legend = f"Green: the tube line, {'ruled' if fit.ruled else 'fitted'}. Blue: the surface. Red: gaps that count."
    return _stacked([picture, _captions([(f"{legend} Found: {about}.", INK)])])


def _outcome(choice: Choice) -> list[Caption]:
    result = choice.measurement
    figures = f"ψ {result.psi_percent} ± {result.psi_u95} %, δ {result.delta_mm} ± {result.delta_u95_mm} mm"
    first = (
        f"{result.status}: {figures}, {result.pitches} pitches, scale from {', '.join(result.scale_witnesses) or '—'}"
    )
    return [(first, INK), *((str(why), CURVES[0]) for why in result.reasons), *((str(n), INK) for n in result.notes)]


def _captions(lines: list[Caption]) -> Image.Image:
    picture = Image.new("RGB", (WIDTH, LINE_HEIGHT * len(lines) + MARGIN // 2), "white")
    draw, font = ImageDraw.Draw(picture), ImageFont.truetype(FONT, 2 * LINE_HEIGHT // 3)
    for row, (text, colour) in enumerate(lines):
        draw.text((MARGIN, row * LINE_HEIGHT + MARGIN // 4), text, colour, font)
    return picture


def _stacked(pictures: list[Image.Image]) -> Image.Image:
    whole = Image.new("RGB", (max(each.width for each in pictures), sum(each.height for each in pictures)), "white")
    for top, each in zip(np.cumsum([0, *(each.height for each in pictures)]).tolist(), pictures, strict=False):
        whole.paste(each, (0, top))
    return whole
