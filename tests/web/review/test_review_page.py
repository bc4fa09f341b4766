import numpy as np
import pytest
from playwright.sync_api import expect

from image_samples import samples
from image_samples.capture import encode
from image_samples.render import Cast, Shape, Sheet, render_cast, render_points, render_sheet
from qc_service.gauge.files import open_page
from qc_service.lots.readings import get_reading
from tests.support.lots import reread
from tests.support.review import measured, readings
from tests.support.review_page import drag, drag_on_screen, drawn, figures, on_screen, open_review, settled

CRIMPED = Shape(psi_percent=15, delta_mm=0.05, pitches=5)
PX_PER_MM = 200 / 25.4


def test_an_inspector_crops_away_another_tubes_strip_and_sees_the_verdict_change(plant, work, site, visit):
    own, other = (
        open_page(render_sheet(shape).data).pixels[:, :2800]
        for shape in (CRIMPED, Shape(psi_percent=70, pitch_mm=2.5, pitches=7))
    )
    lot, _ = measured(plant, work, encode(np.vstack([own, other]), "JPEG", 200))
    page = visit("qc")
    page.goto(f"/lots/{lot.id}")
    expect(page.locator("#verdict")).to_contain_text("review", ignore_case=True)
    page.get_by_role("link", name="Review the scan").click()
    settled(page)
    expect(page.locator("#result .ask").first).to_be_visible()

    page.get_by_role("button", name="Whole sheet").click()
    page.get_by_role("button", name="Crop", exact=True).click()
    drag(page, (10, 10), (2790, len(own)))
    assert figures(page) == [pytest.approx(15, abs=0.5), pytest.approx(0.05, abs=0.002), 5]

    page.get_by_role("button", name="Leave out a pitch").click()
    page.mouse.click(*on_screen(page, drawn(page, "gaps")[1].mean(axis=0)))
    assert figures(page)[2] == 4
    page.get_by_role("button", name="Accept this result").click()

    expect(page.locator("#specimens")).to_contain_text("Reviewed by inspector")
    expect(page.locator("#verdict")).to_contain_text("pass", ignore_case=True)
    assert reread(plant, lot).status == "pass"

    page.get_by_role("link", name="Review the scan").click()
    assert figures(page)[2] == 4
    page.get_by_role("button", name="Pitches left out").click()
    assert figures(page)[2] == 5


def test_the_tube_line_the_side_and_the_scale_can_be_set_and_undone(plant, work, site, visit):
    _, reading = measured(plant, work, render_sheet(CRIMPED).data)
    page = open_review(visit, reading)
    automatic = figures(page)

    page.get_by_role("button", name="Tube line").click()
    middle = drawn(page, "tube_lines")[0].mean(axis=0)
    drag(page, middle, middle + np.array([0, 0.3 * 20 * PX_PER_MM]))
    assert figures(page)[:2] == [100, pytest.approx(0.3075, abs=0.015)]
    lowered = figures(page)[1]
    for _ in range(8):
        page.keyboard.press("ArrowDown")
    assert figures(page)[1] == pytest.approx(lowered + 2 / PX_PER_MM / 20, abs=0.0015)

    page.get_by_role("button", name="Line placed").click()
    page.get_by_role("button", name="Flip the gap side").click()
    settled(page)
    assert page.locator("#result .ask").count(), page.inner_text("#result")
    page.get_by_role("button", name="Undo").click()
    assert figures(page) == automatic

    page.get_by_role("button", name="Set the scale").click()
    for x in (200, 200 + 300 * PX_PER_MM):
        page.mouse.click(*on_screen(page, (x, middle[1] + 100)))
    expect(page.locator("#result")).to_contain_text("Give the distance")
    expect(page.locator("#accept")).to_be_disabled()
    page.keyboard.type("300")
    expect(page.locator("#result")).to_contain_text("your two points")
    assert figures(page) == pytest.approx(automatic, rel=0.03)


def test_units_are_given_in_russian_on_a_phone_that_zooms_by_touch(plant, work, site, visit):
    lot, reading = measured(plant, work, render_points(CRIMPED, header=None).data)
    page = open_review(visit, reading, language="ru", size="phone")
    expect(page.locator("#result")).to_contain_text("не указаны единицы")
    page.get_by_label("Единицы файла точек").select_option("mm,um")
    assert figures(page)[0] == pytest.approx(15, abs=0.5)
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    def width():
        return on_screen(page, (1000, 0))[0] - on_screen(page, (0, 0))[0]

    before, (x, y) = width(), on_screen(page, (1000, 280))
    touch = page.context.new_cdp_session(page)
    for kind, spread in (("touchStart", 30), ("touchMove", 45), ("touchMove", 90), ("touchEnd", 0)):
        fingers = [{"x": x + side * spread, "y": y, "id": side + 1} for side in (-1, 1) if spread]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert width() == pytest.approx(3 * before, rel=0.02)

    page.click("#accept")
    page.wait_for_url(f"**/lots/{lot.id}")
    assert reread(plant, lot).status == "pass"


def test_a_scan_that_cannot_be_accepted_can_be_rejected(plant, work, site, visit):
    lot, reading = measured(plant, work, samples()["too-short"].path.read_bytes())
    page = open_review(visit, reading)
    expect(page.locator("#result")).to_contain_text("too few for a verdict")
    expect(page.locator("#accept")).to_be_disabled()
    page.get_by_text("The scan cannot be used").click()
    page.fill("[name=reason]", "Too short")
    page.get_by_role("button", name="Reject the specimen").click()
    page.wait_for_url(f"**/lots/{lot.id}")
    assert readings(plant, lot)[-1].status == "rejected"
    page.goto(f"/readings/{reading.id}/review")
    assert page.url.endswith(f"/lots/{lot.id}")


@pytest.mark.parametrize("language", ["en", "ru"])
def test_an_upright_cast_is_laid_level_and_fits_a_laptop_with_its_result(plant, work, site, visit, language):
    turned = {"en": 93, "ru": 268}[language]
    _, reading = measured(plant, work, render_cast(CRIMPED, Cast(rotation_deg=turned)).data, {"magnification": 1})
    page = open_review(visit, reading, language=language, size="laptop")
    page.click("button[data-tool=redrawn]")
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [1366, 768]
    for part in ("#viewer", "#result .figures", "#accept"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    assert page.locator("#viewer").bounding_box()["height"] > 450

    def extent():
        """The tube line's length and rise on the screen, and how far the first gap stands above it."""
        line, gap = (np.array([on_screen(page, at) for at in drawn(page, name)[0]]) for name in ("tube_lines", "gaps"))
        return *abs(line[-1] - line[0]), gap[0, 1] - gap[:, 1].min()

    length, rise, height = extent()
    assert length > 1200 and rise < 0.5 and height > 3
    page.get_by_role("button", name="×5").click()
    assert extent() == pytest.approx((length, 0, 5 * height), abs=0.5)
    page.click("#turn")
    assert extent()[0] < 0.5
    page.click("#level")
    assert extent() == pytest.approx((length, 0, 5 * height), abs=0.5)


def test_cropping_leaving_out_and_the_tube_line_work_in_a_turned_and_stretched_view(plant, work, site, visit):
    _, reading = measured(plant, work, render_sheet(CRIMPED, Sheet(rotation_deg=86)).data)
    page = open_review(visit, reading, size="laptop")
    automatic = figures(page)
    page.get_by_role("button", name="×5").click()
    (left, y), (right, _) = sorted(on_screen(page, end) for end in drawn(page, "tube_lines")[0][[0, -1]])

    # The frame is far thinner than the trace's slope across the scan, and must hold it all the same.
    page.get_by_role("button", name="Crop", exact=True).click()
    drag_on_screen(page, (left - 20, y - 70), (right + 20, y + 40))
    assert figures(page) == pytest.approx(automatic, rel=0.03)
    expect(page.get_by_role("button", name="Cropped")).to_be_visible()

    page.get_by_role("button", name="Leave out a pitch").click()
    page.mouse.click(*on_screen(page, drawn(page, "gaps")[1].mean(axis=0)))
    assert figures(page)[2] == 4

    page.get_by_role("button", name="Tube line").click()
    drag_on_screen(page, (600, y), (600, y + 100))
    mm_per_screen_px = np.linalg.norm(np.subtract(*drawn(page, "traces")[0][[0, -1]])) / (right - left) / PX_PER_MM / 20
    lowered = figures(page)[1]
    assert lowered == pytest.approx(100 / 5 * mm_per_screen_px + 0.15 * 0.05, abs=0.005)
    for _ in range(16):
        page.keyboard.press("ArrowDown")
    assert figures(page)[1] == pytest.approx(lowered + 4 / PX_PER_MM / 20, abs=0.0015)


def test_nothing_is_accepted_unseen_and_a_busy_gauge_can_be_asked_again(plant, work, site, visit):
    _, reading = measured(plant, work, render_sheet(CRIMPED).data)
    page = visit("qc")
    for part in ("**/preview", "**/page.jpg*"):
        page.route(part, lambda route: route.fulfill(json={"error": "Busy"}), times=1)
    page.goto(f"/readings/{reading.id}/review")
    for _ in range(2):
        settled(page)
        expect(page.locator("#accept")).to_be_disabled()
        page.get_by_role("button", name="Try again").click()
    assert figures(page)[2] == 5
    expect(page.locator("#accept")).to_be_enabled()
    expect(page.locator("#retry")).to_be_hidden()


def test_a_doubted_trace_opens_with_what_lies_beyond_its_ends(plant, work, site, visit):
    _, reading = measured(plant, work, render_sheet(CRIMPED).data)
    page = open_review(visit, reading, size="laptop")
    start, end = drawn(page, "tube_lines")[0][[0, -1]]
    with plant.write() as session:
        get_reading(session, reading.id).corrections = {"crop": [0, 0, start[0] + 2.2 * 3.33 * 20 * PX_PER_MM, 10_000]}
    page.reload()
    settled(page)
    expect(page.locator("#result .ask").first).to_be_visible()
    found = drawn(page, "traces")[0]
    assert np.ptp(found[:, 0]) < (end[0] - start[0]) / 2
    assert on_screen(page, (found[:, 0].max() + np.ptp(found[:, 0]) / 4, end[1]))[0] < 1366


def test_corrections_stored_by_the_first_release_still_open(plant, work, site, visit):
    _, reading = measured(plant, work, render_sheet(CRIMPED).data)
    page = open_review(visit, reading)
    place = drawn(page, "gaps")[1].mean(axis=0).tolist()
    unset = dict.fromkeys(("crop", "tube_line", "scale_points", "scale_length_mm"))
    with plant.write() as session:
        get_reading(session, reading.id).corrections = unset | {"flip_side": False, "left_out": [place]}
    page.reload()
    assert figures(page)[2] == 4
    page.get_by_role("button", name="Pitches left out").click()
    assert figures(page)[2] == 5
