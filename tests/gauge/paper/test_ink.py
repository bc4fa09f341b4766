import numpy as np
import pytest

from qc_service.gauge.geometry import corners
from qc_service.gauge.paper.ink import find_ink
from qc_service.gauge.paper.sheet import Sheet
from tests.support.grey_paper import WHITE, plain, printed, with_noise

SIZE = (600, 400)


def ink_of(*papers, cell=None, repeat=None, edges=None, sigma=1.5, blurred=False):
    sheet = Sheet(
        planes=tuple(with_noise(paper, sigma) for paper in papers),
        fine=papers[0],
        to_fine=np.eye(3),
        to_picture=np.eye(3),
        edges=corners(*papers[0].shape[::-1]) if edges is None else np.array(edges, float),
        units_per_mm=None,
        cell=cell,
        repeat=repeat or cell,
        heavy_at=(3, 3),
        aspect_u95=0,
        photographed=edges is not None,
    )
    return find_ink(sheet, blurred=blurred)


def test_a_stroke_is_as_dark_in_a_shadow_as_in_the_light_and_the_shadow_is_no_ink():
    paper = plain(SIZE)
    paper[200:202] /= 2
    paper[:, 300:] /= 2
    ink, floors = ink_of(paper)
    assert ink[200, [100, 500]] == pytest.approx(130, abs=10)
    assert (ink[:190] > floors[0]).mean() < 0.001


def test_the_noise_of_a_dark_border_is_not_made_into_ink():
    paper = plain(SIZE)
    paper[:, :25] = 10
    ink, floors = ink_of(paper)
    assert ink[:, :25].max() < 40
    assert floors[-1] < 30


def test_the_desk_and_the_rim_of_a_photographed_sheet_are_no_ink():
    paper = plain(SIZE)
    paper[[20, 51]] = 100
    ink, floors = ink_of(paper, edges=[(0, 50), (599, 50), (599, 399), (0, 399)])
    assert (ink > floors[-1]).mean() < 0.0005


def test_a_grid_is_removed_and_a_flat_trace_stays():
    paper = printed(SIZE, heavy_every=5)
    paper[208] = 160
    ink, floors = ink_of(paper, cell=10, repeat=50)
    assert (ink[208] > floors[0]).mean() > 0.95
    assert (ink[:200] > floors[-1]).mean() < 0.001


def test_ruled_lines_that_repeat_with_the_grid_stay_if_they_are_far_darker():
    paper = printed((600, 700), cell=20)
    paper[[273, 293, 313]] = 40
    ink, floors = ink_of(paper, cell=20)
    assert (ink[293] > floors[0]).mean() > 0.95


def test_two_ruled_lines_on_a_narrow_strip_do_not_pass_for_heavy_printed_ones():
    paper = printed((600, 90), cell=5, heavy_every=10)
    paper[[23, 73]] = 40
    ink, floors = ink_of(paper, cell=5, repeat=50)
    assert np.median(ink[23]) > floors[0]


def test_the_heavy_lines_of_a_narrow_strip_are_removed():
    ink, _ = ink_of(printed((600, 90), cell=5, heavy_every=10), cell=5, repeat=50)
    assert np.median(ink[53]) < 8


def test_the_grid_of_a_sheet_that_fills_little_of_the_picture_is_removed():
    paper = plain((600, 700))
    paper[:200] = printed((600, 200), cell=20, lined=True)
    ink, _ = ink_of(paper, repeat=20, sigma=0.5)
    assert np.median(ink[103]) < 8


def test_printed_lines_are_removed_up_to_where_they_end():
    paper = printed(SIZE, cell=20, lined=True)
    paper[:, 470:] = WHITE
    assert np.median(ink_of(paper, repeat=20)[0][103, 440:470]) < 8


def test_a_stroke_is_mended_where_it_crosses_a_wide_printed_line():
    paper = printed(SIZE, cell=30, darkness=110, width=5)
    paper[197:200] = paper[197:200].clip(max=130)
    assert ink_of(paper, cell=30)[0][198, 50:550].min() > 60


def test_a_stroke_on_a_printed_line_of_its_own_shade_shows_when_blurred():
    paper = printed(SIZE, cell=30, darkness=100, lined=True)
    paper[211:216] = 140
    assert ink_of(paper, repeat=30, blurred=True)[0][213].mean() > 30


def test_a_noisy_plane_adds_its_ink_and_not_its_noise():
    noisy = plain(SIZE, 220) + np.random.default_rng(1).normal(0, 6, SIZE[::-1])
    noisy[200:202] = 60
    ink, floors = ink_of(plain(SIZE), noisy)
    assert (ink[200] > floors[0]).all()
    assert (ink[:190] > floors[-1]).mean() < 0.001


def test_pale_marks_beside_a_dark_stroke_count_only_at_the_second_floor():
    paper = plain(SIZE)
    paper[100:102], paper[200:202] = 10, 215
    ink, (first, second) = ink_of(paper, sigma=0.7)
    assert second < np.median(ink[200]) < first


def test_a_trace_that_fills_a_tight_crop_is_not_taken_for_noise():
    paper = plain((600, 40))
    paper[18:23] = 150
    ink, floors = ink_of(paper)
    assert floors[0] < np.median(ink[20])


def test_a_sheet_crowded_with_pencil_gets_a_last_floor_below_it():
    paper = plain(SIZE)
    paper[np.arange(400) % 16 < 3] = 150
    ink, floors = ink_of(paper)
    assert floors[-1] < np.median(ink[1]) < floors[0]


def test_a_black_pen_counts_on_the_dirtiest_paper():
    paper = printed(SIZE, cell=20) - 110 * (np.random.default_rng(1).random(SIZE[::-1]) < 0.15)
    paper[210:213] = 20
    ink, floors = ink_of(paper, cell=20)
    assert floors[0] < np.median(ink[211])
