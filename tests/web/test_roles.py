"""Every route, with every role and with none."""

import re

import pytest

from tests.support.clients import page_client

pytestmark = pytest.mark.slow

ADMIN = set()
QC, OPERATOR, PLANNER = {"qc"}, {"operator"}, {"planner"}
LOGGED_IN = QC | OPERATOR | PLANNER
ANYONE = LOGGED_IN | {None}

# The first line that matches decides; a page and its API route share a line. An admin may do everything.
POLICY = [
    (r"GET /(login|healthz|metrics|wall|static/.*|api/docs.*|api/openapi.json)|POST /(login|logout|language)", ANYONE),
    (r"POST /(account(/name)?|calc/.*)", LOGGED_IN),
    (r"\w+ /(admin|users|tokens|wall-links).*|POST .*/(activate|merge)", ADMIN),
    (r"(POST|PATCH|DELETE) /(channels|media|mills|plant|tube-types)(/9)?", ADMIN),
    (r"POST /alerts/.*|\w+ /(alerts/(channels|log)|channels|deliveries).*", PLANNER),
    (r"(POST|PATCH) /orders.*|GET /orders/(new|9/edit)", PLANNER),
    (
        r"POST /(lots/9/disposition|(lots/)?dispositions)|GET /(alerts.*|held|calibration|calibration/versions/9)",
        QC | PLANNER,
    ),
    (r"POST /shipments.*|GET /shipments/new", QC | PLANNER),
    (r"POST .*/(disc-changes|action-done)", QC | OPERATOR),
    (r"GET /(lots/(new|9/edit|9/certificates/new|import.*|inbox.*)|imports|inbox.*|readings/9/(review|page.jpg))", QC),
    (r"GET /(calibration/.*|reassessment)|\w+ /shift(/.*)?", QC),
    (r"GET .*", LOGGED_IN),
    (r"\w+ /(lots|certificates|scans|readings|imports|inbox|checks|control|mills/9|disc-changes)(/.*)?", QC),
    (r"\w+ /(calibration|calorimeter-results|models|reassessment)(/.*)?", QC),
]


def requests_of(app):
    """No record has the id 9, so an allowed request ends as "not found" or "unusable" and changes nothing."""
    for rule in app.url_map.iter_rules():
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            yield method, re.sub(r"<[^>]+>", "9", rule.rule)


def who_may(method, path):
    line = f"{method} {path.removeprefix('/api/v1')}"
    allowed = next((roles for pattern, roles in POLICY if re.fullmatch(pattern, line)), None)
    assert allowed is not None, f"say in POLICY who may {line}"
    return allowed | {"admin"}


def outcome(answer):
    if answer.status_code == 401 or (answer.location or "").startswith("/login"):
        return "stranger"
    return {403: "forbidden"}.get(answer.status_code, "fault" if answer.status_code >= 500 else "let in")


@pytest.mark.parametrize("role", [None, "operator", "planner", "qc", "admin"])
def test_each_route_lets_in_exactly_the_roles_that_it_should(app, api, pages, people, role):
    wrong = []
    for method, path in requests_of(app):
        if path == "/logout":
            continue
        client = api(role) if role and path.startswith("/api/v1/") else pages(role)
        expected = "let in" if role in who_may(method, path) else "forbidden" if role else "stranger"
        if (found := outcome(client.open(path, method=method))) != expected:
            wrong.append(f"{method} {path}: {found}, not {expected}")
    assert wrong == []

    leaving = page_client(app, people.get(role))
    assert leaving.post("/logout").location == "/login"
    assert outcome(leaving.get("/lots")) == "stranger"


def test_every_page_that_changes_something_wants_its_csrf_token(app, pages):
    client = pages("admin")
    del client.environ_base["HTTP_X_CSRFTOKEN"]
    changing = [path for method, path in requests_of(app) if method != "GET" and not path.startswith("/api/v1/")]
    assert len(changing) > 40
    assert [path for path in changing if client.post(path).status_code != 400] == []
