import numpy as np
import pytest

from qc_service.gauge.paper.grid_frame import find_grid_frame
from tests.support.grey_paper import WHITE, hatched, plain, printed, seen_at, with_noise


def turn_deg(paper):
    frame, converging = find_grid_frame(with_noise(paper))
    assert not converging
    return np.degrees(np.arctan2(frame[1, 0], frame[0, 0]))


@pytest.mark.parametrize("degrees", [0, 1.3, -20])
def test_the_turn_of_a_grid_is_found(degrees):
    assert turn_deg(hatched(hatched(plain(), degrees), degrees + 90)) == pytest.approx(degrees, abs=0.02)


def test_hatching_in_one_corner_is_outvoted():
    paper = printed()
    paper[:300, :330] = hatched(paper, 20, darkness=120)[:300, :330]
    assert turn_deg(paper) == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("shading", [0, 0.25])
def test_black_specks_do_not_drown_a_faint_grid_in_even_or_uneven_light(shading):
    paper = printed(darkness=5) * (np.random.default_rng(0).random((600, 900)) > 0.01)
    assert turn_deg(paper * (1 - shading + shading * np.cos(np.arange(900) / 45))) == pytest.approx(0, abs=0.1)


def test_single_strokes_are_no_family_of_lines():
    paper = plain()
    paper[[190, 410]] = paper[:, [220, 670]] = 30
    assert find_grid_frame(with_noise(paper)) is None


def test_lines_that_meet_near_the_picture_are_no_view_of_a_sheet():
    paper = seen_at(printed((2400, 2400), cell=20, width=3), [(-200, -30), (1100, -30), (6400, 2500), (-5500, 2500)])
    assert find_grid_frame(with_noise(paper)) is None


def test_a_sheet_whose_lines_run_differently_in_each_part_has_no_frame():
    rng = np.random.default_rng(0)
    parts = [[hatched(hatched(plain((300, 300)), at), at + 90) for at in row] for row in rng.uniform(-4, 4, (3, 4))]
    assert find_grid_frame(with_noise(np.block(parts))) is None


def test_a_small_sheet_in_the_middle_of_a_large_scan_is_found():
    paper = np.pad(printed((700, 700)), ((550, 550), (550, 550)), constant_values=WHITE)
    assert turn_deg(paper) == pytest.approx(0, abs=0.05)


def test_converging_lines_are_found_although_one_family_is_far_fainter():
    assert find_grid_frame(
        with_noise(
            seen_at(hatched(printed(lined=True, darkness=90), 0, 10, 15), [(0, 0), (899, 0), (940, 599), (-40, 599)])
        )
    )[1]


@pytest.mark.parametrize("paper", [printed(darkness=0.5), printed((900, 40), cell=5)], ids=["too faint", "too narrow"])
def test_paper_that_hardly_shows_lines_has_no_frame(paper):
    assert find_grid_frame(with_noise(paper, 0.5)) is None
