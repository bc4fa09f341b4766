"""Real paper, pen strokes and instrument exports from other people. None of them shows a tube."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import minimum_filter

from qc_service.errors import InputError
from qc_service.gauge import Setup, measure
from qc_service.gauge.curve import trace_page
from qc_service.gauge.files import open_scan

PUBLIC = Path(__file__).parents[3] / "shared" / "public"


def curves(name):
    return [curve for page in open_scan((PUBLIC / name).read_bytes()) for curve in trace_page(page)]


@pytest.mark.parametrize("name", ["orange_grid_narrow", "green_grid_faint", "dark_grid_periodic", "grey_grid_black"])
def test_a_recorders_line_is_followed_from_end_to_end(name):
    (curve,) = curves(f"traces/{name}.png")
    light = np.asarray(Image.open(PUBLIC / f"traces/{name}.png").convert("RGB")).max(axis=2)
    under = minimum_filter(light, 5)[curve.y.round().astype(int), curve.x.round().astype(int)]
    assert curve.grid_px == pytest.approx(23.5, rel=0.02)
    assert np.ptp(curve.x) > 0.95 * light.shape[1]
    assert (under < 0.88 * np.median(light)).mean() > 0.95


def test_two_lines_are_not_spliced():
    upper, lower = curves("traces/multi_photo_shadow.jpg")
    assert upper.y.max() < 240 < lower.y.min()
    assert min(np.ptp(upper.x), np.ptp(lower.x)) > 550


@pytest.mark.parametrize(
    ("name", "count", "length_mm", "range_um"),
    [
        ("dektak.csv", 9600, 1.4998, 16.59),
        ("hfm.hfm", 9600, 4.7995, 3.257),
        ("mitutoyo_surftest.xlsx", 6664, 9.9945, 22.233),
    ],
)
def test_an_instruments_export_is_read_whole(name, count, length_mm, range_um):
    (curve,) = curves(f"profiles/{name}")
    assert (len(curve.x), curve.unit) == (count, "mm")
    assert (np.ptp(curve.x), 1000 * np.ptp(curve.y)) == pytest.approx((length_mm, range_um), rel=1e-3)


def test_an_index_column_is_not_taken_for_x():
    (curve,) = curves("profiles/utf16_header.csv")
    assert curve.x[0] == pytest.approx(-0.09996, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("profiles/xy_groove.txt", "units"),
        ("paper/blank_mm_orange_crop.png", "No profile line"),
        ("paper/blank_engineering_crop.jpg", "No profile line"),
    ],
)
def test_what_has_no_curve_gets_a_message(name, words):
    with pytest.raises(InputError, match=words):
        curves(name)


@pytest.mark.parametrize("path", sorted(PUBLIC.glob("*/*")), ids=lambda path: path.name)
@pytest.mark.parametrize("pitch_mm", [2.5, 3.33, 3.7])
def test_none_is_measured_as_a_tube(path, pitch_mm):
    results = measure(path.read_bytes(), Setup(pitch_mm=pitch_mm, units="mm" if path.suffix == ".txt" else None))
    assert {result.status for result in results} == {"review"}
