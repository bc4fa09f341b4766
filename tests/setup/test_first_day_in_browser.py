"""From an empty plant to a first verdict, in Chromium and in Russian. The scan is simulated."""

import re

import pytest
from playwright.sync_api import expect

from image_samples.render import Shape, Sheet, render_sheet
from qc_service.language.i18n import catalogue
from qc_service.setup.profile import save_profile
from tests.support.browser import open_page
from tests.support.lots import ADMIN
from tests.support.receivers import Webhook


@pytest.fixture
def overrides():
    return {"timezone": None}


@pytest.fixture
def hook():
    with Webhook() as receiver:
        yield receiver


def test_the_checklist_alone_leads_from_an_empty_plant_to_a_verdict_on_a_new_tube_type(service, browser, hook, request):
    service.start()
    name, password = re.search(r"First log-in: (\S+)  password: (\S+)", service.log.read_text()).groups()
    problems = []
    page = open_page(browser, service.url, language="ru", problems=problems)
    request.addfinalizer(page.context.close)

    def fill(values):
        for label, value in values.items():
            page.locator("main form").last.get_by_label(label).fill(value)

    def press(label):
        page.get_by_role("button", name=label, exact=True).click()

    def follow(step):
        page.locator("#first-day").get_by_role("link", name=step).click()
        page.wait_for_load_state()

    page.goto("/")  # the only address that is typed
    fill({"Имя пользователя": name, "Пароль": password})
    press("Войти")
    page.get_by_role("link", name="Укажите название предприятия").click()
    page.wait_for_load_state()
    fill({"Название предприятия": "Завод «Ребро»"})
    expect(page.get_by_label("Язык предприятия")).to_have_value("ru")
    page.get_by_role("combobox", name="Часовой пояс").select_option(label="Екатеринбург (UTC+05:00)")
    press("Сохранить")

    follow("Добавьте тип трубы")
    expect(page.get_by_role("img", name="Продольный разрез")).to_be_visible()
    expect(page.locator("main input:visible")).to_have_count(7)
    fill(
        {
            "Название": "ТО-57",
            "диаметр оребрения": "57",
            "у основания рёбер": "27",
            "Шаг": "2,5",
            "Толщина ребра": "0,6",
        }
    )
    press("Сохранить")

    follow("Добавьте стан")
    fill({"Название": "Стан 1"})
    press("Добавить")

    follow("Добавьте сотрудников")
    fill({"Имя пользователя": "контролёр", "Пароль": "длинный пароль"})
    press("Добавить")

    follow("Добавьте канал")
    page.get_by_label("Вебхук").check()
    page.get_by_role("textbox", name=re.compile("^Адрес$")).fill(hook.url)
    press("Сохранить")

    follow("Получите первое заключение")
    page.get_by_label("Номер партии").fill("1/А-26")
    page.locator("[name=tube_type]").select_option("ТО-57")
    page.locator("[name=mill]").fill("Стан 1")
    page.get_by_label("Обжимные диски").select_option("нет")
    page.get_by_label("Усилие выпрессовки").fill("45")
    scan = render_sheet(Shape(psi_percent=90, delta_mm=0.2, pitch_mm=2.5), Sheet(), seed=1)
    page.set_input_files("[type=file]", {"name": "скан.jpg", "mimeType": "image/jpeg", "buffer": scan.data})
    press("Сохранить партию")

    expect(page.locator("#verdict")).to_contain_text(f"Заключение: {catalogue('ru')['Marginal']}")
    expect(page.locator("#first-day")).to_have_text("")
    (lot,) = service.api("GET", "/lots").json()["lots"]
    assert (lot["tube_type"], lot["psi_percent"]) == ("ТО-57", pytest.approx(scan.truth.psi_percent, abs=1.5))
    assert lot["rolled_at"].endswith("T00:00:00+05:00")
    page.get_by_role("link", name="Завод «Ребро»").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Партии")

    # The sweeper was started before the plant had a name.
    alert = hook.wait(1)[0]
    assert "1/А-26" in alert.title and "Завод «Ребро»" in alert.body
    assert not problems


@pytest.mark.parametrize("saved", [False, True])
def test_a_new_plant_on_a_server_left_on_utc_is_offered_the_admins_zone(plant, site, visit, saved):
    page = visit("admin")
    page.context.new_cdp_session(page).send("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Yekaterinburg"})
    save_profile(plant, ADMIN, timezone="UTC", plant_name="Works" if saved else None)
    page.goto("/admin/plant")
    expect(page.locator("[name=timezone]")).to_have_value("UTC" if saved else "Asia/Yekaterinburg")
