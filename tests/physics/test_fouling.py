import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from qc_service.physics.fouling import FoulingCase, fouled_areas, rate_fouling, ring_temperature
from qc_service.physics.tubes import BUILT_IN_TUBES

TUBE = BUILT_IN_TUBES["BRT-55"]


def rate(rk=0.22e-3, **case):
    return rate_fouling(TUBE, FoulingCase(**case), rk=rk, rk_design=0.22e-3)


@pytest.mark.parametrize(
    ("fill", "conductivity", "alpha_air", "theta", "k", "k_clean"),
    [
        (0.1, 0.05, 60, 0.60641, 25.835, 28.148),
        (0.5, 0.35, 60, 0.90841, 22.265, 28.148),
        (1, 0.05, 20, 0.81269, 2.2256, 14.522),
    ],
)
def test_the_recomputed_table_is_met_to_its_last_digit(fill, conductivity, alpha_air, theta, k, k_clean):
    result = rate(fill=fill, conductivity=conductivity, alpha_air=alpha_air)
    assert result.theta == pytest.approx(theta, abs=1e-5)
    assert [result.k, result.k_clean] == pytest.approx([k, k_clean], rel=4e-5)
    assert result.warnings == ()


def finite_volume_theta(fill, conductivity, alpha_air, cells):
    """Laplace's equation in r and z on half the ring: metal at 1 on the root and the fin, convection at the surface."""
    root, depth = TUBE.root_diameter_mm / 2000, fill * TUBE.fin_height_mm / 1000
    half_width = (TUBE.fin_pitch_mm - TUBE.fin_thickness_mm) / 2000
    spread = np.sin(np.linspace(0, math.pi / 2, cells + 1))  # cells crowd into the corner of fin and surface
    r_faces, z_faces = root + depth * spread, half_width * spread
    r, z = (r_faces[1:] + r_faces[:-1]) / 2, (z_faces[1:] + z_faces[:-1]) / 2
    film = 1 / ((r_faces[-1] - r[-1]) + conductivity / alpha_air)
    radial = r_faces * np.r_[1 / (r[0] - root), 1 / np.diff(r), film]
    axial = np.r_[0, 1 / np.diff(z), 1 / (half_width - z[-1])]

    def conduction(links):
        return sparse.diags([-links[1:-1], links[:-1] + links[1:], -links[1:-1]], [-1, 0, 1])

    rings, widths = r * np.diff(r_faces), np.diff(z_faces)
    matrix = sparse.kron(conduction(radial), sparse.diags(widths)) + sparse.kron(sparse.diags(rings), conduction(axial))
    heat = np.zeros((cells, cells))
    heat[0] += radial[0] * widths
    heat[:, -1] += axial[-1] * rings
    outermost = spsolve(matrix.tocsc(), heat.ravel()).reshape(cells, cells)[-1]
    return outermost @ widths / half_width * film * conductivity / alpha_air


@pytest.mark.parametrize(
    ("fill", "conductivity", "alpha_air"),
    [(0.02, 0.1, 40), (0.1, 0.05, 60), (0.5, 0.35, 60), (1, 0.05, 20), (0.3, 0.02, 150)],
)
def test_the_series_agrees_with_an_independent_finite_volume_solution(fill, conductivity, alpha_air):
    coarse, fine = (finite_volume_theta(fill, conductivity, alpha_air, cells) for cells in (40, 80))
    series = ring_temperature(TUBE, fill=fill, conductivity=conductivity, alpha_air=alpha_air)
    assert series == pytest.approx((4 * fine - coarse) / 3, abs=1e-5)


@pytest.mark.parametrize(
    ("fill", "recomputed", "published"), [(1, (4.3, 7.5), (4.0, 7.5)), (0.1, (1.03, 1.09), (1.02, 1.05))]
)
def test_the_published_spans_of_the_loss(fill, recomputed, published):
    results = [rate(fill=fill, conductivity=c, alpha_air=a) for c in (0.05, 0.35) for a in (0.3, 20, 60)]
    times = [result.k_clean / result.k for result in results]
    assert (min(times), max(times)) == pytest.approx(recomputed, rel=0.012)
    assert (min(times), max(times)) == pytest.approx(published, rel=0.08)


def test_a_tube_without_dirt_is_the_clean_tube_and_its_fin_sides_are_92_percent():
    areas = fouled_areas(TUBE, fill=0, film_mm=0)
    assert areas[1] / sum(areas) == pytest.approx(0.92, abs=0.005)
    result = rate(fill=0, film_mm=0)
    assert (result.theta, result.k) == pytest.approx((1, result.k_clean))


def test_an_inside_deposit_narrows_the_bore_and_adds_a_wall():
    girth = TUBE.finning_ratio * 0.0265
    added = girth / 1500 * (1 / 0.019 - 1 / 0.021) + girth / (2 * 0.5) * math.log(21 / 19)
    assert 1 / rate(deposit_mm=1, deposit_conductivity=0.5).k - 1 / rate().k == pytest.approx(added)


def test_k_reaches_its_limit_at_the_time_given_and_a_worse_joint_gets_there_sooner():
    case = FoulingCase(growth_mm_per_month=0.5)
    result = rate_fouling(TUBE, case, rk=0.22e-3)
    then = replace(case, fill=result.months_between_cleanings * 0.5 / TUBE.fin_height_mm)
    assert rate_fouling(TUBE, then, rk=0.22e-3).k == pytest.approx(0.7 * 28.148, rel=1e-4)
    assert result.months_between_cleanings - result.months_left == pytest.approx(14.55)
    assert rate(0.4e-3, growth_mm_per_month=0.5).months_between_cleanings < result.months_between_cleanings


def test_a_limit_that_is_never_or_always_passed_is_said_in_words():
    never, always = (rate(growth_mm_per_month=1, k_limit=limit) for limit in (1, 40))
    assert (never.months_between_cleanings, always.months_between_cleanings) == (None, 0)
    assert "stays above" in str(never.notes[0])
    assert "below the limit" in str(always.notes[0])
