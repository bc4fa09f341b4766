import cv2
import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.spatial import cKDTree

from image_samples.canvas import PAPERS, PENS, Canvas
from image_samples.capture import add_noise, encode
from image_samples.profiles import Shape, make_profile
from image_samples.render import Sheet, render_sheet
from tests.support.review import measured, readings
from tests.support.review_page import click_near, corrections, drag_on_screen, drawn, on_screen, open_review, settled

SHAPE = Shape(psi_percent=30, delta_mm=0.08, pitches=4)
PROFILE = make_profile(SHAPE, np.random.default_rng(1))


def upright_sheet(paper, pen, dpi):
    """A scan with its trace running down it, a little askew, and that trace in pixels."""
    canvas = Canvas((80, 20 * PROFILE.x_mm[-1] + 20), dpi, PAPERS[paper])
    trace = np.column_stack([30 + 20 * PROFILE.y_mm + PROFILE.x_mm, 10 + 20 * PROFILE.x_mm])
    canvas.stroke(trace, PENS[pen], 0.45)
    return encode(add_noise(canvas.pixels, 3, np.random.default_rng(2)), "JPEG", dpi), trace * canvas.px_per_mm


def porous_cast():
    """A scan of a cast with a row of pores just under its edge, and that edge in pixels."""
    edge = np.column_stack([100 + PROFILE.x_mm * 2400 / 25.4, 200 - PROFILE.y_mm * 2400 / 25.4])
    fine = np.full((4 * 600, 4 * round(edge[-1, 0] + 100)), 26, np.uint8)
    outline = 4 * np.vstack([edge, (edge[-1, 0], 480), (800, 530), (edge[0, 0], 450)]) + 1.5
    cv2.fillPoly(fine, [outline.round().astype(np.int32)], 226)
    for x, y in edge[::500]:
        cv2.circle(fine, (round(4 * x), round(4 * (y + 14))), 4 * 4, 40, -1)
    pixels = cv2.resize(fine, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    return encode(add_noise(pixels, 3, np.random.default_rng(2)), "JPEG", 2400), edge


def off(points, line):
    return cKDTree(line).query(points)[0]


def start_redrawing(visit, reading, stretch=1, **options):
    page = open_review(visit, reading, **{"size": "laptop"} | options)
    page.click("button[data-tool=redrawn]")
    page.click(f"[data-stretch='{stretch}']")
    return page


@pytest.mark.parametrize(
    ("make", "magnification", "stretch"),
    [
        (lambda: upright_sheet("orange", "pencil", 200), 20, 1),
        (lambda: upright_sheet("squared", "blue", 400), 20, 5),  # so large that it reaches the browser reduced
        (porous_cast, 1, 1),
    ],
    ids=["pencil on graph paper", "stretched", "cast"],
)
def test_a_click_that_misses_snaps_to_the_strokes_middle_or_the_casts_edge(
    plant, work, site, visit, make, magnification, stretch
):
    data, line = make()
    _, reading = measured(plant, work, data, {"magnification": magnification})
    page = start_redrawing(visit, reading, stretch)
    aimed = line[500:-500:1000]
    for index, point in enumerate(aimed):
        click_near(page, point, (0, 6 if index % 2 else -6))
    page.keyboard.press("Enter")
    (run,) = corrections(page)["redrawn"]
    assert len(run) == len(aimed) and off(run, line).max() < 0.8


def test_points_and_stretches_can_be_placed_freely_moved_taken_back_and_removed(plant, work, site, visit):
    data, trace = upright_sheet("plain", "black", 200)
    lot, reading = measured(plant, work, data)
    page = start_redrawing(visit, reading, 2)
    a, b, c, d = trace[1000:9000:2000]

    click_near(page, a)
    click_near(page, d)
    expect(page.locator("#accept")).to_be_disabled()
    page.keyboard.press("Escape")
    expect(page.locator("#accept")).to_be_enabled()

    for point in (a, d):
        click_near(page, point, (0, 5))
    page.keyboard.press("Backspace")
    page.keyboard.down("Shift")
    click_near(page, b, (0, 8))
    page.keyboard.up("Shift")
    click_near(page, d)
    page.get_by_role("button", name="Undo").click()
    page.mouse.dblclick(*np.add(on_screen(page, c), (0, 5)))
    (run,) = corrections(page)["redrawn"]
    assert on_screen(page, run[1]) == pytest.approx(np.add(on_screen(page, b), (0, 8)), abs=1)
    assert np.array(run)[[0, 2]] == pytest.approx(np.array([a, c]), abs=8) and len(run) == 3

    drag_on_screen(page, on_screen(page, run[1]), np.add(on_screen(page, b), (20, -4)))
    (run,) = corrections(page)["redrawn"]
    assert off(run, trace).max() < 0.8

    for point in trace[[10_000, 12_000]]:
        click_near(page, point)
    page.get_by_role("button", name="Look").click()  # changing the tool loses nothing
    page.get_by_role("button", name="Redraw", exact=True).click()
    _, second = corrections(page)["redrawn"]
    click_near(page, run[0], (0, -28))
    assert corrections(page)["redrawn"] == [second]

    page.fill("[name=comment]", "Checked by eye")
    page.click("#accept")
    expect(page.locator("#specimens")).to_contain_text("Stretches redrawn by hand: 1.")
    page.get_by_role("link", name="Review the scan").click()
    expect(page.get_by_role("button", name="Trace redrawn")).to_be_visible()
    assert corrections(page)["redrawn"] == readings(plant, lot)[-1].corrections["redrawn"] == [second]


def test_a_finger_redraws_on_a_tablet_in_russian(plant, work, site, visit):
    data, trace = upright_sheet("plain", "black", 200)
    _, reading = measured(plant, work, data)
    page = start_redrawing(visit, reading, 5, size="tablet", language="ru")
    touch = page.context.new_cdp_session(page)

    def tap(point):
        x, y = on_screen(page, point)
        touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [{"x": x, "y": y + 8}]})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    tap(trace[500])
    page.get_by_label("Привязка к линии").uncheck()
    tap(trace[500 + 3330])
    page.get_by_role("button", name="Завершить участок").click()
    snapped, free = off(corrections(page)["redrawn"][0], trace)
    assert snapped < 0.8 and free > 4
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [820, 1180]


def test_a_gaps_ends_slide_along_the_tube_line(plant, work, site, visit):
    lot, reading = measured(plant, work, render_sheet(SHAPE, Sheet(rotation_deg=94)).data)
    page = open_review(visit, reading, size="laptop")
    page.get_by_role("button", name="Gap ends").click()
    page.get_by_role("button", name="×5").click()

    def in_order(pair):
        return np.array(sorted(on_screen(page, end) for end in pair))

    def set_by_hand():
        settled(page)
        return np.array([in_order(pair) for pair in corrections(page)["gap_ends"]])

    left, right = in_order(drawn(page, "gaps")[1][[0, -2]])
    drag_on_screen(page, left, np.add(left, (15, -40)))
    assert set_by_hand() == pytest.approx(np.array([[np.add(left, (15, 0)), right]]), abs=1)
    drag_on_screen(page, right, np.add(right, (-10, 25)))
    shortened = [np.add(left, (15, 0)), np.add(right, (-10, 0))]
    assert set_by_hand() == pytest.approx(np.array([shortened]), abs=1)

    drag_on_screen(page, shortened[1], np.add(left, (-40, 0)))  # past the other end
    assert set_by_hand() == pytest.approx(np.array([shortened]), abs=1)
    page.mouse.click(*np.add(right, (80, 0)))
    page.get_by_role("button", name="Discard its points").click()
    expect(page.locator("#accept")).to_be_enabled()

    added = [np.add(right, (along, 0)) for along in (60, 110)]
    for end in added:
        page.mouse.click(*np.add(end, (0, -6)))
    assert set_by_hand() == pytest.approx(np.array([shortened, added]), abs=1)
    page.mouse.click(*np.add(np.mean(added, axis=0), (0, 36)))
    assert len(set_by_hand()) == 1
    page.mouse.click(*np.add(in_order(drawn(page, "gaps")[-1][[0, -2]]).mean(axis=0), (0, 36)))
    settled(page)
    assert len(drawn(page, "gaps")) == SHAPE.pitches - 1

    page.fill("[name=comment]", "Checked by eye")
    page.click("#accept")
    expect(page.locator("#specimens")).to_contain_text("Gaps with their ends set by hand: 1.")
    expect(page.locator("#specimens")).to_contain_text("Gaps removed by hand: 1.")
    assert len(readings(plant, lot)[-1].corrections["gap_ends"]) == 1


def test_two_clicks_level_a_scan_on_which_nothing_was_found(plant, work, site, visit):
    canvas = Canvas((200, 150), 100, PAPERS["plain"])
    dots = np.array([(30, 110), (170, 40)])
    for dot in dots:
        canvas.stroke([dot, dot + 0.1], PENS["blue"], 0.8)
    _, reading = measured(plant, work, encode(canvas.pixels, "PNG", 100))
    page = start_redrawing(visit, reading)
    assert not drawn(page, "traces")
    for dot in dots * canvas.px_per_mm:
        click_near(page, dot, (4, -3))
    page.get_by_role("button", name="Lay level").click()
    (left, y), (right, other_y) = (on_screen(page, dot) for dot in dots * canvas.px_per_mm)
    assert right - left > 1200 and y == pytest.approx(other_y, abs=2)
