import cv2
import numpy as np
import pytest

from qc_service.gauge.geometry import carry
from qc_service.gauge.paper.grid import find_grid
from tests.support.grey_paper import hatched, plain, printed, seen_at, with_noise

CLOSE_UP = [(-30, -20), (930, -35), (990, 650), (-80, 630)]


def grid_of(paper, scanned=True):
    return find_grid(with_noise(paper), scanned=scanned)


@pytest.mark.parametrize("heavy_every", [1, 4, 5, 10])
def test_the_smallest_square_and_the_heavy_lines_are_measured(heavy_every):
    grid = grid_of(printed(cell=7.3, heavy_every=heavy_every))
    assert (grid.cell, grid.repeat) == pytest.approx((7.3, 7.3 * heavy_every), rel=0.001)
    assert not grid.slanted
    place = (carry(grid.to_picture, grid.heavy_at) - 3) / grid.repeat
    assert place == pytest.approx(place.round(), abs=1.2 / grid.repeat)


def test_lined_paper_has_a_repeat_and_no_squares():
    grid = grid_of(printed(cell=30, lined=True))
    assert (grid.cell, grid.repeat) == (None, pytest.approx(30, rel=0.005))


def test_widely_spaced_lines_are_found_in_the_halved_picture():
    assert grid_of(printed((1400, 1000), cell=130, darkness=120, width=3)).cell == pytest.approx(130, rel=0.005)


def test_a_grid_in_perspective_is_made_square():
    grid = grid_of(seen_at(printed(), CLOSE_UP), scanned=False)
    top_left, top_right, bottom_right, bottom_left = carry(np.linalg.inv(grid.to_picture), CLOSE_UP) / grid.cell
    assert grid.slanted
    assert [*(bottom_right - top_left), *(top_right - bottom_left)] == pytest.approx([89.9, 59.9, 89.9, -59.9], abs=0.3)


@pytest.mark.parametrize(
    ("aspect", "scanned", "slanted"),
    [(1.04, False, True), (1.04, True, False), (1.005, False, False), (1.3, False, False)],
)
def test_only_slightly_oblong_cells_in_a_photograph_are_taken_for_foreshortened_squares(aspect, scanned, slanted):
    grid = grid_of(printed(aspect=aspect), scanned)
    assert grid.slanted == slanted
    assert np.divide(*np.diag(grid.to_picture)[:2]) == pytest.approx(aspect if slanted else 1, abs=0.002)


def test_a_grid_that_is_printed_a_little_out_of_true_is_not_slanted():
    assert not grid_of(seen_at(printed(), [(0, 0), (899, 0), (908, 599), (9, 599)], desk=240)).slanted


def test_a_scan_whose_lines_seem_to_converge_is_not_stretched_to_fit_oblong_cells():
    grid = grid_of(seen_at(printed(aspect=1.25), [(0, 0), (899, 0), (915, 599), (-15, 599)]))
    assert grid.slanted
    assert np.divide(*np.diag(grid.to_picture)[:2]) == pytest.approx(1, abs=0.06)


def test_two_hatchings_are_no_grid_in_perspective():
    assert grid_of(hatched(hatched(plain(), 0), 72)) is None


def test_converging_lines_with_a_far_fainter_family_do_not_rectify_the_picture():
    assert grid_of(seen_at(hatched(printed(lined=True, darkness=90), 0, 10, 3), CLOSE_UP), scanned=False) is None


def test_ruled_lines_do_not_hide_a_faint_grid():
    paper = printed(darkness=10)
    paper[:, [300, 301, 600]] = 0
    assert grid_of(paper).cell == pytest.approx(10, rel=0.002)


def test_a_row_of_evenly_spaced_strokes_is_not_taken_for_the_squares():
    paper = printed(darkness=10)
    paper[250:310, np.arange(900) % 27 < 3] = 0
    assert grid_of(paper).cell == pytest.approx(10, rel=0.002)


def test_a_few_broad_bands_of_ink_do_not_hide_the_grid():
    paper = printed(darkness=12)
    paper[:, (np.arange(900) % 280 < 140) & (np.arange(900) % 17 < 15)] -= 9
    assert grid_of(paper).cell == pytest.approx(10, rel=0.002)


def test_a_ripple_of_under_a_grey_level_is_no_grid():
    assert find_grid(with_noise(printed(darkness=1.8), 0.4), scanned=True) is None


def test_three_ruled_lines_on_plain_paper_are_no_grid():
    paper = plain()
    paper[[260, 294, 328]] = 40
    assert grid_of(cv2.GaussianBlur(paper, (0, 0), 1)) is None


def test_a_few_unevenly_spaced_lines_are_no_grid():
    paper = plain((900, 300))
    paper[30 + 27 * np.arange(9) + np.random.default_rng(1).integers(-4, 5, 9)] = 100
    assert grid_of(cv2.GaussianBlur(paper, (0, 0), 1.5)) is None
