import re

from tests.support.clients import page_client
from tests.support.lots import add_lot


def shown_secret(answer):
    return re.search(r"<code>(.+)</code>", answer.text)[1]


def log_in(app, password):
    return page_client(app).post("/login", data={"name": "shift-2", "password": password}).status_code == 302


def test_a_user_is_added_given_a_role_and_switched_off_on_the_page(app, pages, api):
    admin = pages("admin")
    admin.post("/admin/users", data={"name": "shift-2", "role": "operator", "password": " with spaces "})
    url = f"/admin/users/{api('admin').get('/api/v1/users').json['users'][-1]['id']}"
    admin.post(url, data={"role": "planner", "active": "yes", "password": ""})
    assert log_in(app, " with spaces ") and api("admin").get("/api/v1/users").json["users"][-1]["role"] == "planner"
    admin.post(url, data={"role": "planner"})
    assert not log_in(app, " with spaces ")


def test_the_api_manages_users_and_shows_no_hash(app, api):
    made = api("admin").post("/api/v1/users", json={"name": "shift-2", "role": "qc", "password": "the first one"})
    changed = api("admin").patch(f"/api/v1/users/{made.json['id']}", json={"password": "the second one"})
    assert changed.json == made.json and "scrypt" not in changed.text
    assert (log_in(app, "the first one"), log_in(app, "the second one")) == (False, True)


def test_a_token_is_shown_once_and_stops_when_revoked(app, pages, api):
    secret = shown_secret(pages("admin").post("/admin/tokens", data={"name": "ERP", "role": "planner"}))

    def status():
        return app.test_client().get("/api/v1/held", headers={"Authorization": f"Bearer {secret}"}).status_code

    listed = api("admin").get("/api/v1/tokens")
    assert status() == 200 and secret not in listed.text + pages("admin").get("/admin/tokens").text
    pages("admin").post(f"/admin/tokens/{listed.json['tokens'][0]['id']}/revoke")
    assert status() == 401
    made = api("admin").post("/api/v1/tokens", json={"name": "planner"}).json
    secret = made["token"]
    assert (made["role"], status()) == ("planner", 200)
    assert api("admin").delete(f"/api/v1/tokens/{made['id']}").json["revoked_at"] and status() == 401


def test_a_wall_link_is_shown_once_and_stops_when_revoked(plant, app, pages, api):
    add_lot(plant)
    urls = [shown_secret(pages("admin").post("/admin/wall-links", data={"name": "Shop 1", "mill": "M1"}))]
    urls.append(api("admin").post("/api/v1/wall-links", json={"name": "Office"}).json["url"])
    listed = api("admin").get("/api/v1/wall-links")
    assert [link["mill"] for link in listed.json["wall_links"]] == ["M1", None]
    assert "key=" not in listed.text + pages("admin").get("/admin/wall-links").text
    assert [app.test_client().get(url).status_code for url in urls] == [200, 200]
    pages("admin").post("/admin/wall-links/1/revoke")
    api("admin").delete("/api/v1/wall-links/2")
    assert [app.test_client().get(url).status_code for url in urls] == [404, 404]
