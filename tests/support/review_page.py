"""The review page in a browser. Points are the sheet's own pixels, unless they are said to be on the screen."""

import json

import numpy as np
from playwright.sync_api import expect


def open_review(visit, reading, **options):
    page = visit("qc", **options)
    page.goto(f"/readings/{reading.id}/review")
    settled(page)
    return page


def settled(page):
    expect(page.locator("#outcome")).to_have_attribute("aria-busy", "false")


def figures(page):
    """ψ, δ and the number of pitches, as shown."""
    settled(page)
    return [float(text.replace(",", ".")) for text in page.locator("#result .figure b").all_inner_texts()]


def on_screen(page, point):
    script = """(sheet, [x, y]) => {
        sheet.ownerSVGElement.scrollIntoView({ block: "nearest" });
        return new DOMPoint(x, y).matrixTransform(sheet.getScreenCTM()).toJSON();
    }"""
    at = page.locator("#sheet").evaluate(script, [float(value) for value in point])
    return at["x"], at["y"]


def drag(page, start, end):
    drag_on_screen(page, on_screen(page, start), on_screen(page, end))


def drag_on_screen(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def drawn(page, layer):
    lines = page.get_attribute(f"[data-layer={layer}]", "d").split("M")[1:]
    return [np.array([point.split(",") for point in line.split("L")], float) for line in lines]


def click_near(page, point, miss=(0, 0)):
    """`miss` is in pixels of the screen."""
    page.mouse.click(*np.add(on_screen(page, point), miss))


def corrections(page):
    return json.loads(page.input_value("[name=corrections]"))
