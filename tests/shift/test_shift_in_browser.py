"""A shift in the grid, in Chromium. The scans are simulated."""

import io

import pypdfium2
from playwright.sync_api import expect
from sqlmodel import col, select

from image_samples.capture import encode
from image_samples.forms import Handling, fill_form
from image_samples.profiles import Shape
from qc_service.inbox.watcher import Watcher
from qc_service.lots.record import correct_lot
from qc_service.store.tables.lots import Lot
from tests.support.forms import stack_of
from tests.support.lots import INSPECTOR, add_lot

COUNT_CLICKS = """() => {
  window.clicks = 0;
  addEventListener("pointerdown", () => (window.clicks += 1), true);
}"""
PASTE = """(text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  document.activeElement.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""
DROP = """(element) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File(["a scan"], "scan.jpg"));
  element.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
REFRESH = "import('/static/live.js').then((live) => live.refresh())"


def type_keys(page, text):
    """Type with no pause, so that the keys come sooner than the server's answers. A line break is Enter."""
    for letter in text:
        page.keyboard.press("Tab") if letter == "\t" else page.keyboard.type(letter)


def stored_lots(plant):
    with plant.read() as session:
        return session.exec(select(Lot).order_by(col(Lot.id))).all()


def forces(plant):
    return {lot.lot_number: lot.push_out_force_kn for lot in stored_lots(plant)}


def drawn_stack(forms_pdf):
    """Return one scan of all the forms, last first. Each has a profile of its own, and every fifth has long gaps."""
    forms, scans = pypdfium2.PdfDocument(forms_pdf), []
    for place in range(len(forms)):
        page, file = pypdfium2.PdfDocument.new(), io.BytesIO()
        page.import_pages(forms, [place])
        page.save(file)
        psi_percent, delta_mm = (86 + place / 4, 0.17) if place % 5 == 4 else (14 + place, 0.05)
        shape = Shape(psi_percent=psi_percent, delta_mm=delta_mm, variation=0.1)
        form = fill_form(file.getvalue(), shape, Handling(dpi=130, hand=None), seed=place)
        scans.append(encode(form.pixels, "PDF", form.dpi))
    return stack_of(reversed(scans))


def test_twenty_lots_get_their_forces_forms_and_verdicts_in_ten_clicks_at_most(plant, site, visit, work):
    page = visit("qc")
    page.wait_for_load_state()
    page.evaluate(COUNT_CLICKS)  # a reload would lose the count
    type_keys(page, "12/Б-091\tСтан 1\tBRT-49\tyes\t")
    for place in range(20):
        type_keys(page, f"{40 + place},5\t45\t46.1\n")
    page.get_by_role("button", name="Add it as a new mill").first.click()
    with page.expect_download() as forms:
        page.get_by_role("button", name="Forms (PDF)").click()
    assert forces(plant) == {f"12/Б-{91 + place:03}": [40.5 + place, 45, 46.1] for place in range(20)}

    stack = {"name": "scan.pdf", "mimeType": "application/pdf", "buffer": drawn_stack(forms.value.path().read_bytes())}
    with page.expect_file_chooser() as chooser:
        page.locator(".dropzone").click()
    chooser.value.set_files(stack)
    expect(page.locator(".upload-list .sent")).to_have_count(1)
    Watcher(plant).sweep()
    work()
    expect(page.locator(".verdict-word")).to_have_text((["Pass"] * 4 + ["Marginal"]) * 4)
    expect(page.locator("#waiting .chip")).to_have_text(["12/Б-095", "12/Б-100", "12/Б-105", "12/Б-110"])
    assert 0 < page.evaluate("window.clicks") <= 10


def test_the_grid_keeps_the_typing_through_mistakes_other_people_and_a_lost_answer(plant, site, visit):
    first, page = add_lot(plant, "7", push_out_force_kn=()), visit("qc")
    saved, problem, focused = page.locator("#grid tbody[id]"), page.locator(".problem:visible"), page.locator(":focus")

    # The answer to a save is lost, and one Enter too many records nothing.
    page.route("**/shift/lots", lambda route: (route.fetch(), route.abort()), times=1)
    expect(focused).to_have_attribute("name", "force_1_kn")
    type_keys(page, "41\n42\n\n")
    expect(saved).to_have_count(3)

    # Another inspector takes the number of the row that is being typed.
    type_keys(page, "4")
    add_lot(plant, "10")
    page.evaluate(REFRESH)
    expect(saved).to_have_count(4)
    type_keys(page, "3\n")
    expect(problem).to_contain_text("Lot “10” is already recorded")
    page.get_by_role("button", name="Take the next free number").click()
    expect(saved).to_have_count(5)

    # And changes a lot whose force is being typed.
    page.locator("[data-need=force] .chip").click()
    type_keys(page, "99")
    page.keyboard.press("Escape")
    type_keys(page, "45")
    correct_lot(plant, INSPECTOR, first.id, {"push_out_force_kn": (4,), "metres": 900}, version=None)
    page.keyboard.press("ArrowDown")
    expect(problem).to_contain_text("Now stored: Force 1, kN: 4")
    problem.get_by_role("button", name="Save").click()
    problem.get_by_label("Reason for the correction").click()
    type_keys(page, "Tested again\n")
    expect(page.locator(".problem:visible, [aria-busy]")).to_have_count(0)

    # A block of forces, then whole rows of which one is bad.
    saved.nth(1).get_by_label("Force 2").click()
    page.evaluate(PASTE, "51,5\t52\r\n53\t54\r\n")
    page.evaluate(PASTE, "B-1\tM1\tBRT-55\tнет\t4o\r\nB-2\tM1\tBRT-55\tнет\t47\t\t\t1 200\tZ-1\r\n")
    expect(saved).to_have_count(6)
    expect(problem).to_contain_text("“4o” is not a number")
    page.locator("[aria-invalid]").click()
    type_keys(page, "40\n")
    expect(saved).to_have_count(7)
    expect(page.locator("#grid tbody").last.get_by_label("Lot number")).to_have_value("B-3")
    assert forces(plant) == {
        **{"7": [45], "8": [41, 51.5, 52], "9": [42, 53, 54]},
        **{"10": [44.8], "11": [43], "B-1": [40], "B-2": [47]},
    }
    assert {lot.lot_number: lot.metres for lot in stored_lots(plant) if lot.metres} == {"7": 900, "B-2": 1200}

    saved.first.get_by_label("Mill").evaluate(DROP)
    expect(saved.first).to_contain_text("Being measured…")
    page.locator("h1").evaluate(DROP)
    expect(page.locator("[data-need=inbox]")).to_contain_text("scan.jpg")
