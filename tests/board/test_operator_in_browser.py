from datetime import date

from playwright.sync_api import expect

from qc_service.board.links import create_link, revoke_link
from qc_service.health.liveness import beat
from qc_service.store.tables.lots import Lot
from tests.support.lots import ADMIN, add_lot

# Anything that must be read, yet sticks out of its card or of the window.
CUT_OFF = """() => [...document.querySelectorAll(
  ".headline, .task, .recent tr, .lot-number"
)].filter((part) => {
  const own = part.getBoundingClientRect(), card = part.closest(".card").getBoundingClientRect();
  return own.height && (part.scrollWidth > part.clientWidth + 1 || own.bottom > card.bottom || own.right > card.right);
}).map((part) => part.innerText)"""
# The charts that have room for their line, and an axis whose labels stand clear of each other.
READABLE_CHARTS = """() => [...document.querySelectorAll(".trend")].filter((trend) => {
  const height = (part) => part.getBoundingClientRect().height, ticks = [...trend.querySelectorAll(".chart-tick")];
  const plot = height(trend.querySelector(".chart-plot"));
  const clear = (tick) => height(tick) && height(tick) * (ticks.length - 1) <= plot;
  return plot >= 55 && ticks.length > 1 && ticks.every(clear);
}).length"""
PAGE_SIZE = "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"


def five_seconds_pass(*windows):
    for window in windows:
        window.clock.fast_forward(5000)


def test_an_operators_day_in_russian(plant, site, service, visit):
    add_lot(plant, "11/Б", mill="Стан 1", measured="pass")
    add_lot(plant, "31/Б", mill="Стан 2", measured="pass")
    phone = visit("operator", language="ru", size="phone")
    phone.clock.install()
    phone.get_by_role("heading", name="Стан 1").get_by_role("link").click()
    expect(phone.locator(".whole .headline")).to_contain_text("Стан в норме")
    link, url = create_link(plant, ADMIN, "Цех", mill="Стан 1", language="ru")
    wall = visit(size="wall")
    wall.clock.install()
    wall.goto(url)
    expect(wall.locator("#service-warning")).to_contain_text("обработчик")

    beat(plant, "worker")
    beat(plant, "sweeper")
    add_lot(plant, "12/Б", mill="Стан 1", measured="fail", crimping_discs=False, rolled_at=date(2026, 3, 2))
    five_seconds_pass(wall, phone)
    expect(wall.locator(".headline")).to_contain_text("Идёт брак")
    expect(wall.locator("#service-warning")).to_be_empty()
    expect(phone.locator(".task")).to_contain_text("Установите обжимные диски")
    assert phone.evaluate(PAGE_SIZE)[0] == 390
    phone.once("dialog", lambda dialog: dialog.accept())
    phone.get_by_role("button", name="Отметить выполнение").click()
    expect(phone.locator(".headline")).to_contain_text("Меры приняты")
    phone.get_by_role("link", name="12/Б").click()
    expect(phone.locator("h1")).to_contain_text("12/Б")

    site.shutdown()
    site.server_close()
    five_seconds_pass(wall)
    expect(wall.locator("#lost-server")).to_be_visible()
    expect(wall.locator("#lost-server")).to_contain_text("Нет связи с сервером")
    add_lot(plant, "13/Б", mill="Стан 1", measured="pass", rolled_at=date(2026, 3, 3))
    service.run("web")
    expect(wall.locator(".task")).to_contain_text("Годных партий подряд: 1 из 3")
    expect(wall.locator("#lost-server")).to_be_hidden()
    revoke_link(plant, ADMIN, link.id)
    five_seconds_pass(wall)
    expect(wall.locator("main")).to_contain_text("отозвана")


def add_troubled_mill(plant, name):
    for number, measured in enumerate(("fail", "marginal", "fail", "marginal")):
        lot = add_lot(plant, f"2026-03-01/БРТ49/{name}-0045{number}", mill=f"Стан {name}", measured=measured)
    with plant.write() as session:
        session.get(Lot, lot.id).first_status = "review"  # the longest word


def test_a_troubled_plant_of_any_size_fits_the_wall_screen_in_large_type_with_every_chart(plant, site, visit):
    wall, url = visit(size="wall"), create_link(plant, ADMIN, "Цех", language="ru")[1]
    for mills in range(1, 10):
        add_troubled_mill(plant, mills)
        beat(plant, "worker")
        beat(plant, "sweeper")
        wall.goto(url)
        assert (mills, wall.evaluate(PAGE_SIZE), wall.evaluate(CUT_OFF)) == (mills, [1920, 1080], [])
        shown = wall.locator(".headline:visible").count()
        assert shown in ((4, 5) if mills == 9 else (mills,))
        assert wall.evaluate(READABLE_CHARTS) == shown
        type_px = wall.locator(".task p").first.evaluate("part => parseFloat(getComputedStyle(part).fontSize)")
        assert type_px >= (25 if mills in (7, 8) else 28)
        assert wall.locator(".task .start:visible").evaluate_all("all => all.every((one) => one.clientWidth > 99)")
    wall.set_viewport_size({"width": 360, "height": 740})
    assert (wall.evaluate(PAGE_SIZE)[0], wall.evaluate(CUT_OFF)) == (360, [])
