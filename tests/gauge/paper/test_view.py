import cv2
import numpy as np
import pytest

from qc_service.gauge.geometry import carry
from qc_service.gauge.paper.sheet import lay_out
from qc_service.gauge.paper.view import directions, turn_view
from tests.support.grey_paper import printed, with_noise


def blank():
    return np.zeros((600, 900), np.uint8)


def degrees_of(ink):
    return np.degrees(directions(ink, 20))


def test_a_blank_sheet_has_no_direction():
    assert directions(blank(), 20) == []


def test_a_thin_trace_outweighs_a_solid_stamp():
    ink = cv2.line(blank(), (50, 100), (850, 400), 100, 1)
    ink[400:520, 100:125] = 200
    assert degrees_of(ink)[0] == pytest.approx(20.5, abs=3)


def test_a_trace_that_a_heavier_line_outweighs_is_offered_second():
    ink = cv2.line(blank(), (50, 300), (850, 320), 255, 3)
    cv2.line(ink, (50, 60), (850, 260), 200, 3)
    cv2.line(ink, (400, 100), (400, 400), 120, 2)
    assert degrees_of(ink)[:2] == pytest.approx([0, 90], abs=3.1)


@pytest.mark.parametrize(("degrees", "turned_deg"), [(7, 0), (84, 90), (30, 30)])
def test_a_view_near_the_grids_direction_keeps_the_grid_along_its_rows(degrees, turned_deg):
    sheet = lay_out(with_noise(printed()), (120, 120))
    view = turn_view(sheet, np.zeros_like(sheet.planes[0]), 20, np.radians(degrees))
    dx, dy = np.diff(carry(view.to_sheet, [(0, 0), (1, 0)]), axis=0)[0]
    assert np.degrees(np.arctan2(dy, dx)) == pytest.approx(turned_deg)
    assert view.repeat == (None if turned_deg == 30 else sheet.repeat)
