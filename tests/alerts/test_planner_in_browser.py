from playwright.sync_api import expect

from tests.support.alerts import set_force
from tests.support.lots import add_lot


def test_an_admin_sets_up_channels_and_a_planner_works_through_an_alert(plant, site, service, visit, hook, mailbox):
    service.run("sweeper")
    lot = add_lot(plant, "12/Б-26", measured="pass", order="Z-7", metres=1250)
    admin = visit("admin")
    admin.goto("/alerts")
    admin.get_by_role("link", name="Add a channel").click()
    fields = {"recipients": "planner", "sender": "qc@plant.example", "host": "127.0.0.1", "port": str(mailbox.port)}
    for name, value in fields.items():
        admin.fill(f"[name={name}]", value)
    admin.select_option("[name=security]", "insecure")
    admin.select_option("main [name=language]", "ru")
    admin.get_by_role("button", name="Save").click()
    expect(admin.locator(".field-error")).to_contain_text("not an e-mail address")
    admin.fill("[name=recipients]", "planner@plant.example")
    admin.get_by_role("button", name="Save").click()
    admin.get_by_role("link", name="Add a channel").click()
    admin.get_by_label("Webhook").check()
    admin.fill("[name=url]", hook.url)
    admin.fill("[name=name]", "ERP")
    admin.get_by_label("All mills").uncheck()
    admin.get_by_label("M1").check()
    admin.get_by_role("button", name="Save").click()
    expect(admin.locator(".channel")).to_have_count(2)

    planner = visit("planner")
    expect(planner.locator("main")).to_contain_text("Nothing to acknowledge")
    set_force(plant, lot, 5)
    planner.get_by_text("M1 · Z-7 · 1 250 m").click()
    expect(planner.get_by_text("Order: Z-7. Length: 1 250 m.")).to_be_visible()
    [mail], [call] = mailbox.wait(1), hook.wait(1)
    assert (mail.title, call.title) == ("Партия 12/Б-26 забракована", "Lot 12/Б-26 has failed")
    planner.get_by_role("button", name="Acknowledge").click()
    expect(planner.locator("main")).to_contain_text("Nothing to acknowledge")

    planner.get_by_role("link", name="Held metres").click()
    expect(planner.get_by_role("row", name="Z-7")).to_contain_text("1 250")
    planner.goto(next(line for line in mail.body.splitlines() if line.startswith("http")))
    expect(planner.locator("main")).to_contain_text("“Lot 12/Б-26 has failed” was acknowledged")

    hook.stop()
    planner.goto("/alerts/channels")
    erp = planner.locator(".channel", has_text="ERP")
    expect(erp.get_by_role("link", name="Change")).to_have_count(0)
    erp.get_by_role("button", name="Send a test").click()
    expect(planner.get_by_role("status")).to_contain_text("The connection was refused")
    erp.get_by_role("link", name="Delivery log").click()
    expect(planner.locator("tbody .status")).to_have_text(["Not delivered", "Sent"])
