import numpy as np
import pytest

from qc_service.gauge.cast_flaws import find_blemishes, find_end_faces

X = np.arange(1500.0)
RIDGES = 10 * np.maximum(np.sin(X * np.pi / 150), 0)  # the lands lie at 150–300, 450–600, …
THICKNESS = 200


def bump(half_width, slope, at=825):
    return slope * np.maximum(half_width - abs(X - at), 0)


@pytest.mark.parametrize(
    "flaw",
    [
        pytest.param(-bump(20, 1.3), id="a pore"),
        pytest.param(-bump(6, 0.5), id="a shallow pore"),
        pytest.param(bump(4, 1), id="a speck"),
        pytest.param(bump(12, 2.5), id="a grain of dust"),
        pytest.param(np.interp(X, (815, 818, 835), (0, 9, 0)), id="dust with one steep wall"),
    ],
)
def test_a_flaw_is_left_out_and_little_else(flaw):
    found = find_blemishes(RIDGES + flaw)
    assert found[abs(flaw) > 1].all()
    assert not found[abs(X - 825) > 45].any()


@pytest.mark.parametrize(
    "height",
    [
        pytest.param(bump(20, 1), id="a short gap"),
        pytest.param(-bump(30, 0.5), id="a narrow land"),
        pytest.param(-np.minimum(bump(60, 1.3), 10), id="a land between steep flanks"),
    ],
)
def test_a_tubes_own_shape_is_no_flaw(height):
    assert not find_blemishes(height).any()


@pytest.mark.parametrize("end", [pytest.param(-1, id="a broken corner"), pytest.param(1, id="the mould's rim")])
@pytest.mark.parametrize("way", [1, -1])
def test_an_end_face_is_left_out_down_to_its_foot(end, way):
    height = np.roll(RIDGES, 150) + end * np.clip(60 - X, 0, 40)
    found = find_end_faces(height[::way], THICKNESS)[::way]
    assert found[:60].all()
    assert not found[70:-10].any()
