import numpy as np
import pytest

from qc_service.gauge.tube.support import Support
from qc_service.gauge.tube.surface import fit_surface
from tests.support.curves import SIZES, noise

X = np.add.outer(60 * np.arange(5), np.arange(-10, 11, 5.0)).ravel()
LAND = np.repeat(np.arange(5), 5)


def surfaces(height, lands=5, seams=(), photographed=False):
    support = Support(
        x=X,
        height=height + noise(0.005, x=X),
        variance=np.full(len(X), 0.005**2),
        land=LAND,
        rule_sd=0,
        seams=np.reshape(seams, (-1, 2)),
        span=(X[0], X[-1]),
        photographed=photographed,
    )
    return fit_surface(support.without(frozenset(range(lands, 5))), SIZES)


def test_straight_lands_have_no_bow_and_no_wander():
    (surface,) = surfaces(0.01 * X)
    assert (surface.bow, surface.lifted) == (0, set())
    assert surface.scatter < 0.01


def test_a_bow_is_form_and_not_wander():
    (surface,) = surfaces(0.8 * (X / 130 - 12 / 13) ** 2)
    assert (surface.bow, surface.scatter) == pytest.approx((0.8, 0), abs=0.02)


def test_a_photographed_sheet_may_curl_more_at_one_end():
    along = (X - 120) / 130
    curl = 0.7 * along**2 + 0.8 * along * (along**2 - 1)
    assert surfaces(curl, photographed=True)[0].scatter < 0.01


def test_sheets_may_turn_at_a_seam():
    (surface,) = surfaces((0.5 + 0.01 * (X - 150)) * (X > 150), seams=(150, 0.5))
    assert surface.scatter < 0.01


def test_a_land_that_stands_off_the_others_is_lifted_and_one_below_them_is_not():
    assert surfaces(0.5 * (LAND == 2))[0].lifted == {2}
    assert 2 not in surfaces(-0.5 * (LAND == 2))[0].lifted


def test_a_land_below_the_edge_height_is_not_lifted():
    assert surfaces(0.07 * (LAND == 2))[0].lifted == set()


def test_none_of_three_lands_can_be_told_to_be_lifted():
    assert [surface.lifted for surface in surfaces(0.7 * (LAND == 1), lands=3)] == [set()]


def test_a_lift_that_the_wander_could_explain_gives_a_rival_surface():
    found = [surfaces(lift * (LAND == 2) + noise(0.1, 1, X)) for lift in np.arange(0, 1, 0.05)]
    assert [each.lifted for each in found[0]] == [set()]
    assert [each.lifted for each in found[-1]] == [{2}]
    assert [set(), {2}] in [[each.lifted for each in both] for both in found]
    assert [{2}, set()] in [[each.lifted for each in both] for both in found]
