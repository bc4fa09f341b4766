import numpy as np
import pytest
from playwright.sync_api import expect

from image_samples import samples
from image_samples.capture import encode
from image_samples.render import Shape, render_points, render_sheet
from qc_service.gauge.files import open_page
from tests.support.lots import reread
from tests.support.review import measured, readings

CRIMPED = Shape(psi_percent=15, delta_mm=0.05, pitches=5)
PX_PER_MM = 200 / 25.4


def settled(page):
    expect(page.locator("#outcome")).to_have_attribute("aria-busy", "false")


def figures(page):
    """ψ, δ and the number of pitches, as shown."""
    settled(page)
    return [float(text.replace(",", ".")) for text in page.locator("#result .figure b").all_inner_texts()]


def on_screen(page, point):
    page.locator("#viewer").scroll_into_view_if_needed()
    script = "(sheet, [x, y]) => new DOMPoint(x, y).matrixTransform(sheet.getScreenCTM()).toJSON()"
    at = page.locator("#sheet").evaluate(script, [float(value) for value in point])
    return at["x"], at["y"]


def drag(page, start, end):
    page.mouse.move(*on_screen(page, start))
    page.mouse.down()
    page.mouse.move(*on_screen(page, end), steps=4)
    page.mouse.up()


def drawn(page, layer):
    lines = page.get_attribute(f"[data-layer={layer}]", "d").split("M")[1:]
    return [np.array([point.split(",") for point in line.split("L")], float) for line in lines]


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
    page = visit("qc")
    page.goto(f"/readings/{reading.id}/review")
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
    page = visit("qc", language="ru", size="phone")
    page.goto(f"/readings/{reading.id}/review")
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
    page = visit("qc")
    page.goto(f"/readings/{reading.id}/review")
    expect(page.locator("#result")).to_contain_text("too few for a verdict")
    expect(page.locator("#accept")).to_be_disabled()
    page.get_by_text("The scan cannot be used").click()
    page.fill("[name=reason]", "Too short")
    page.get_by_role("button", name="Reject the specimen").click()
    page.wait_for_url(f"**/lots/{lot.id}")
    assert readings(plant, lot)[-1].status == "rejected"
    page.goto(f"/readings/{reading.id}/review")
    assert page.url.endswith(f"/lots/{lot.id}")
