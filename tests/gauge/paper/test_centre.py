"""A stroke's pen and its centre line, measured from its upper edge."""

import numpy as np
import pytest

from image_samples.canvas import PENS, ring
from qc_service.gauge.paper.centre import follow
from qc_service.gauge.paper.pen import find_pen
from tests.support.strokes import UPPER, Sketch, level, shade

CENTRE, WIDTH = 80.3, 5
EDGE = level(78)


def stroke(colour=PENS["black"], **options):
    return Sketch().draw(level(CENTRE), colour, WIDTH, **options)


def followed(sketch, repeat=None):
    view = sketch.view(repeat=repeat)
    return follow(view, EDGE, UPPER, find_pen(view, EDGE, UPPER))


def worst_error(found):
    return np.abs(found.course[found.read, 1] - CENTRE).max()


def is_read_at(found, x):
    return found.read[np.abs(found.course[:, 0] - x).argmin()]


def test_a_clean_stroke_gives_its_width_and_its_centre_to_a_tenth_of_a_pixel():
    found = followed(stroke())
    assert found.pen.width == pytest.approx(WIDTH, abs=0.2)
    assert found.read.mean() > 0.99
    assert worst_error(found) < 0.1


def test_the_edge_of_a_shadow_has_no_pen():
    sketch = Sketch()
    sketch.canvas.pixels[79:] = 100
    assert find_pen(sketch.view(), EDGE, UPPER) is None


def test_the_papers_grain_has_no_pen():
    assert find_pen(stroke(shade(0.02)).view(), EDGE, UPPER) is None


def test_the_pen_is_read_in_the_colour_that_hides_the_grid():
    sketch = Sketch()
    for y in range(0, 160, 6):
        sketch.draw(level(y), (255, 140, 80), 1.5)
    assert find_pen(sketch.draw(level(CENTRE), width=WIDTH).view(), EDGE, UPPER).mix.tolist() == [1, 0, 0]


def test_a_line_that_joins_from_below_does_not_move_the_centre():
    found = followed(stroke().draw(level(CENTRE + 3, 250, 330), width=3))
    assert is_read_at(found, 290)
    assert worst_error(found) < 0.2


def test_a_dot_is_left_unread_and_reported():
    sketch = stroke()
    sketch.canvas.fill([ring((300, CENTRE), 3.2)], PENS["black"])
    found = followed(sketch)
    assert not is_read_at(found, 300)
    assert worst_error(found) < 0.5
    assert found.blots[:, 0] == pytest.approx([300], abs=2)


def test_a_skip_of_the_pen_is_left_unread_but_a_long_pale_stretch_is_read():
    pressure = np.ones(560)
    pressure[80:95], pressure[300:] = 0.35, 0.4
    found = followed(stroke(pressure=pressure))
    assert not is_read_at(found, 107)
    assert is_read_at(found, 450)


def test_a_speck_beside_a_break_is_not_taken_for_the_stroke():
    found = followed(stroke().erase(290, 310).draw(level(CENTRE - 3.5, 298, 302), width=WIDTH))
    assert worst_error(found) < 1


def test_a_printed_line_along_one_edge_does_not_move_the_centre():
    sketch = Sketch()
    for y in np.arange(CENTRE - 2.5 - 72, 160, 9):
        sketch.draw(level(y, 0, 600), shade(0.45), 1.5)
    assert worst_error(followed(sketch.draw(level(CENTRE), shade(0.7), 4), repeat=9)) < 0.15


def grainy(sketch, grain):
    noise = grain * np.random.default_rng(1).standard_normal((*sketch.canvas.pixels.shape[:2], 1))
    sketch.canvas.pixels[:] = 255 - ((255 - sketch.canvas.pixels) * (1 + noise)).clip(0, 255)
    return sketch


def test_a_pencils_grain_is_evened_out():
    found = followed(grainy(stroke(shade(0.5)), 0.25))
    assert found.course[found.read, 1].std() < 0.13


def test_a_stroke_of_uneven_width_is_still_read_by_both_edges():
    sketch = Sketch()
    for x, width in zip(range(20, 580, 8), np.random.default_rng(1).uniform(3.8, 6.6, 70), strict=True):
        sketch.draw(level(CENTRE, x + 2, x + 6), width=width)
    assert followed(sketch).alone.mean() > 0.85
