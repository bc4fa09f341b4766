import io

import pytest
from sqlmodel import select

from qc_service.accounts.tokens import create_token, revoke_token
from qc_service.accounts.users import add_first_admin, add_user, change_user
from qc_service.errors import ConflictError, InputError
from qc_service.plant import Plant
from qc_service.store.tables.accounts import ApiToken, User
from qc_service.web.app import create_app
from tests.support.clients import api_client, page_client
from tests.support.lots import ADMIN, PASSWORD, add_lot


def log_in(client, name="inspector", password=PASSWORD, **fields):
    return client.post("/login", data={"name": name, "password": password, **fields})


def with_token(app, secret):
    return app.test_client().get("/api/v1/lots", headers={"Authorization": f"Bearer {secret}"}).status_code


def test_the_first_start_makes_an_admin_with_a_password_of_its_own_and_stores_only_a_hash(plant, app):
    name, password = add_first_admin(plant)
    assert add_first_admin(plant) is None
    assert log_in(page_client(app), name, password).status_code == 302
    with plant.read() as session:
        assert session.exec(select(User)).one().password_hash.startswith("scrypt:")


def test_a_wrong_password_and_an_unknown_name_get_the_same_answer(pages):
    answers = [log_in(pages(None), "inspector", "wrong"), log_in(pages(None), "nobody")]
    assert all(answer.status_code == 422 and "name or the password is wrong" in answer.text for answer in answers)


def test_five_bad_log_ins_behind_a_proxy_lock_out_only_that_name(app, pages):
    for _ in range(5):
        log_in(pages(None), password="wrong")
    refused = log_in(pages(None))
    assert refused.status_code == 429 and 0 < int(refused.headers["Retry-After"]) <= 60
    assert log_in(pages(None), "planner").status_code == 302
    elsewhere = page_client(app)
    elsewhere.environ_base["REMOTE_ADDR"] = "127.0.0.2"
    assert log_in(elsewhere).status_code == 302


@pytest.mark.parametrize(
    ("asked", "given"),
    [
        ("/lots?page=2", "/lots?page=2"),
        ("//x.example", "/"),
        ("/\\x.example", "/"),
        ("/\t/x.example", "/"),
        ("http://x.example", "/"),
    ],
)
def test_a_log_in_leads_only_to_the_services_own_pages(pages, asked, given):
    assert log_in(pages(None), next=asked).location == given


def test_a_copied_cookie_is_worthless_after_logging_out(app, pages):
    copy = app.test_client()
    copy.set_cookie("qc_session", pages().get_cookie("qc_session").value)
    assert copy.get("/lots").status_code == 200
    pages().post("/logout")
    assert copy.get("/lots").status_code == 302


@pytest.mark.parametrize("change", [{"password": "a new password"}, {"active": False}])
def test_a_new_password_or_a_switched_off_account_ends_its_log_ins(plant, pages, people, change):
    assert pages().get("/lots").status_code == 200
    change_user(plant, ADMIN, people["qc"].id, **change)
    assert pages().get("/lots").status_code == 302
    assert log_in(pages(None)).status_code == 422


def test_a_person_changes_their_own_password_by_giving_the_present_one(pages):
    fields = {"password": "a new password", "repeated": "a new password"}
    assert pages().post("/account", data=fields | {"present": "wrong"}).status_code == 422
    assert pages().post("/account", data=fields | {"present": PASSWORD}).status_code == 302
    assert pages().get("/lots").status_code == 200
    assert log_in(pages(None), password="a new password").status_code == 302


def test_a_token_is_stored_as_a_hash_and_can_be_revoked(plant, app):
    token, secret = create_token(plant, ADMIN, "erp")
    with plant.read() as session:
        assert secret not in str(session.exec(select(ApiToken)).one().model_dump())
    assert with_token(app, secret) == 200
    revoke_token(plant, ADMIN, token.id)
    assert with_token(app, secret) == 401


def test_a_users_token_ends_with_their_account(plant, app, people):
    _token, secret = create_token(plant, ADMIN, "planner")
    assert with_token(app, secret) == 200
    change_user(plant, ADMIN, people["planner"].id, active=False)
    assert with_token(app, secret) == 401


def test_the_last_admin_cannot_be_removed_and_passwords_cannot_be_short(plant, people):
    with pytest.raises(ConflictError, match="last administrator"):
        change_user(plant, ADMIN, people["admin"].id, role="qc")
    with pytest.raises(InputError, match="8 to 200"):
        add_user(plant, ADMIN, "second", "qc", "1234")


def test_a_cookie_does_not_open_the_api_and_a_token_does_not_open_the_pages(pages, api):
    assert (pages().get("/api/v1/lots").status_code, api().get("/lots").status_code) == (401, 302)


def test_a_form_without_its_csrf_token_changes_nothing(plant, pages, api):
    lot = add_lot(plant)
    del pages().environ_base["HTTP_X_CSRFTOKEN"]
    assert pages().post(f"/lots/{lot.id}/disposition", data={"disposition": "scrap", "reason": "x"}).status_code == 400
    assert api().get(f"/api/v1/lots/{lot.id}").json["disposition"] == "none"


def test_cookies_are_safe_and_pages_carry_a_strict_policy(app):
    plain, secure = (app.test_client().get("/login", base_url=f"{scheme}://localhost") for scheme in ("http", "https"))
    assert all(flag in plain.headers["Set-Cookie"] for flag in ("HttpOnly", "SameSite=Lax"))
    assert "Secure" in secure.headers["Set-Cookie"] and "Secure" not in plain.headers["Set-Cookie"]
    policy = plain.headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy and "unsafe" not in policy


def test_an_uploaded_page_is_never_served_as_one(plant, pages):
    page = (io.BytesIO(b"<script>document.title = 1</script>"), "скан.html", "text/html")
    pages().post(f"/lots/{add_lot(plant).id}/scans", data={"file": page})
    answer = pages("operator").get("/scans/1/file")
    assert (answer.mimetype, answer.headers["X-Content-Type-Options"]) == ("application/octet-stream", "nosniff")
    assert answer.headers["Content-Disposition"].startswith("attachment")
    assert "filename*=UTF-8''%D1%81%D0%BA%D0%B0%D0%BD.html" in answer.headers["Content-Disposition"]


def test_the_rate_limit_is_named_and_holds_back_only_the_one_who_reached_it(plant):
    limited = Plant(plant.settings.model_copy(update={"requests_per_minute": 3}))
    app = create_app(limited)
    eager, other = api_client(app, "qc"), api_client(app, "planner")
    answers = [eager.get("/api/v1/lots") for _ in range(4)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
    assert "3 requests a minute" in answers[-1].json["error"]
    assert other.get("/api/v1/lots").status_code == 200
    limited.close()


def test_an_oversized_request_is_refused_by_its_stated_length_with_the_limit_named(plant, api):
    url = f"/api/v1/lots/{add_lot(plant).id}/scans"
    huge = {"CONTENT_LENGTH": str(300_000_000)}
    answer = api().post(url, data={"file": (io.BytesIO(b"x"), "x.jpg")}, environ_overrides=huge)
    assert answer.status_code == 413 and "200 MB" in answer.json["error"]
    answer = api().post("/api/v1/lots", json={"note": "x" * 1_100_000})
    assert answer.status_code == 413 and "1 MB" in answer.json["error"]


def test_the_service_listens_on_loopback_unless_told_otherwise(plant):
    assert plant.settings.host == "127.0.0.1"
