import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.spatial import cKDTree

from image_samples.canvas import PAPERS, PENS, Canvas, smooth_noise
from image_samples.capture import add_noise, encode
from image_samples.profiles import Shape, make_profile, true_values
from tests.support.lots import reread
from tests.support.review import measured, readings
from tests.support.review_page import click_near, corrections, drag_on_screen, drawn, figures, on_screen, open_review

DPI = 200
PX_PER_MM = DPI / 25.4
WANDER_MM = 0.1


def freehand(profile, slope, rng):
    """The profile at 20:1 through the middle of the sheet, in mm."""
    along = 20 * (profile.x_mm - profile.x_mm[-1] / 2)
    up = 20 * profile.y_mm + WANDER_MM * smooth_noise(rng, (1, len(along)), (1, 30))[0]
    return np.column_stack([150 + along - slope * up, 55 - up - slope * along]).astype(float)


def test_an_inspector_finishes_a_sheet_with_three_tubes_drawn_over_each_other(plant, work, site, visit):
    """All three have one pen and one pitch, so only a person who knows the specimen can say which is meant."""
    rng = np.random.default_rng(3)
    shapes = [(20, 0.055), (55, 0.12), (80, 0.16)]
    profiles = [make_profile(Shape(psi_percent=psi, delta_mm=delta, pitches=4), rng) for psi, delta in shapes]
    trace, *rivals = (freehand(each, slope, rng) for each, slope in zip(profiles, (0.02, 0.32, -0.28), strict=True))
    canvas = Canvas((300, 110), DPI, PAPERS["green"])
    for line in (trace, *rivals):
        canvas.stroke(line, PENS["blue"], 0.45)
    lot, automatic = measured(plant, work, encode(add_noise(canvas.pixels, 3, rng), "JPEG", DPI))
    assert automatic.status == "review"

    # A click at each gap's feet and top and a few along the lands, but none where the lines cross.
    height = profiles[0].y_mm
    feet = np.flatnonzero(np.diff(height > 0.005))
    tops = (feet[::2] + feet[1::2]) // 2
    lands = [at for at in np.linspace(0, len(trace) - 1, 14).astype(int) if abs(feet - at).min() > 150]
    aimed = trace[np.sort([*feet, *tops, *(at for at in lands if height[at] < 0.005)])]
    aimed = aimed[cKDTree(np.vstack(rivals)).query(aimed)[0] > 1.2] * PX_PER_MM

    page = open_review(visit, automatic, size="laptop")
    page.get_by_role("button", name="Redraw", exact=True).click()
    page.get_by_role("button", name="Whole sheet").click()
    for end in aimed[[0, -1]]:
        click_near(page, end)
    page.get_by_role("button", name="Lay level").click()
    page.keyboard.press("Escape")
    page.get_by_role("button", name="×5").click()
    for point in aimed:
        click_near(page, point, rng.uniform(-3, 3, 2))
    page.keyboard.press("Enter")
    (run,) = corrections(page)["redrawn"]
    assert len(run) == len(aimed) and cKDTree(trace * PX_PER_MM).query(run)[0].max() < 1

    truth = true_values(profiles[:1])
    right = [pytest.approx(truth.psi_percent, abs=4), pytest.approx(truth.delta_mm, rel=0.1, abs=0.006), truth.pitches]
    assert figures(page) == right
    expect(page.locator("#result .ask")).to_have_count(0)

    page.get_by_role("button", name="Gap ends").click()
    redrawn_psi = figures(page)[0]
    (left, y), _ = sorted(on_screen(page, end) for end in drawn(page, "gaps")[1][[0, -2]])
    drag_on_screen(page, (left, y), (left + 25, y))
    length = np.ptp([on_screen(page, end)[0] for end in trace[[0, -1]] * PX_PER_MM])
    assert figures(page)[0] == pytest.approx(redrawn_psi - 100 * 25 / length, abs=0.3)
    page.get_by_role("button", name="Undo").click()
    page.get_by_role("button", name="Accept this result").click()
    page.wait_for_url(f"**/lots/{lot.id}")
    accepted = readings(plant, lot)[-1]
    assert [accepted.psi_percent, accepted.delta_mm, accepted.pitches] == right
    assert reread(plant, lot).status == "pass"
