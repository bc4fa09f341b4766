"""The service under a path prefix. tests/whole/deploy has it behind nginx."""

import io
import re
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import parse_qs, urldefrag, urljoin, urlsplit
from zipfile import ZipFile

import pytest

from image_samples.forms import print_form
from qc_service.board.links import create_link
from qc_service.certificates.issuing import issue_certificate
from qc_service.errors import InputError
from qc_service.gauge.form.finding import find_form
from qc_service.journal.importing import keep_for_preview
from qc_service.settings import load_settings
from tests.support.full_plant import fill_plant
from tests.support.journal import table
from tests.support.lots import ADMIN, INSPECTOR, PASSWORD, add_lot
from tests.support.pdfs import address_on

PREFIX = "/plants/north"
PUBLIC_URL = f"https://plant.example{PREFIX}"
MONTH = "rolled_from=2026-03-01&rolled_to=2026-03-31"


@pytest.fixture
def overrides():
    return {"public_url": f"{PUBLIC_URL}/"}


@pytest.fixture
def app(app):
    """Its test clients send the prefix as SCRIPT_NAME, as waitress does, so they are given paths without it."""
    app.config["APPLICATION_ROOT"] = PREFIX
    return app


class Addresses(HTMLParser):
    """Collects the addresses of a page's links, forms, scripts and pictures, and any attribute that starts with "/"."""

    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        if ("name", "next") in attrs:  # the service adds the prefix when it redirects there
            return
        for name, value in attrs:
            if name in ("href", "src", "action", "formaction") or (value or "").startswith("/"):
                self.found.append(value)


class Crawler:
    """Follows every address from page to page, and notes those that leave the prefix or match no route."""

    def __init__(self, app):
        self.routes = app.url_map.bind("plant.example")
        self.seen, self.reached, self.faults = set(), set(), []

    def follow(self, client, url, source=None):
        if not url.startswith(f"{PUBLIC_URL}/"):
            self.faults.append(f"{source} leads outside the prefix: {url}")
            return
        address = urlsplit(urldefrag(url).url.removeprefix(PUBLIC_URL))
        methods = self.routes.allowed_methods(address.path)
        if not methods:
            self.faults.append(f"{source} leads to no route: {url}")
        # A query's values only choose what a page lists, so one of each kind is enough.
        kind = (client, address.path, *sorted(parse_qs(address.query)))
        if "GET" in methods and kind not in self.seen:
            self.seen.add(kind)
            endpoint, _values = self.routes.match(address.path)
            self.reached.add(endpoint)
            if not address.path.endswith((".pdf", ".jpg")):  # slow to make
                self.read(client, url, client.get(address.geturl()))

    def read(self, client, url, answer):
        with answer:
            if answer.status_code >= 400:
                self.faults.append(f"{url} answers {answer.status_code}")
            found = Addresses(answer.text).found if answer.mimetype == "text/html" else []
        for address in found:  # a redirect's page links to its target
            self.follow(client, urljoin(url, address), url)


@pytest.mark.slow
def test_no_address_on_any_page_leaves_the_prefix(plant, app, pages, isolated_gauge):
    fill_plant(plant, isolated_gauge)
    lot = add_lot(plant, "new", measured="pass")
    issue_certificate(plant, INSPECTOR, lot.id)
    journal = keep_for_preview(plant, INSPECTOR, table({}), "journal.csv")
    crawler, admin, stranger = Crawler(app), pages("admin"), pages(None)
    for path in (f"/report?{MONTH}", "/", "/admin/first-day", "/api/docs", f"/lots/import/{journal.id}"):
        crawler.follow(admin, PUBLIC_URL + path)
    crawler.follow(admin, f"{PUBLIC_URL}/lots/certificates?lots={lot.id}")  # a script adds the lots to this address
    crawler.follow(admin, address_on(admin.get(f"/lots/{lot.id}/label.pdf").data))
    for url in (f"{PUBLIC_URL}/lots", create_link(plant, ADMIN, "Yard")[1]):
        crawler.follow(stranger, url)
    limits, path = {"name": "BRT-49", "min_force_kn": "60"}, f"/admin/tube-types/{lot.tube_type_id}"
    preview = admin.post(path, data=limits | lot.tube_type.geometry)
    assert 'name="previewed"' in preview.text
    crawler.read(admin, PUBLIC_URL + path, preview)

    assert crawler.faults == []
    rules = [rule for rule in app.url_map.iter_rules() if "GET" in rule.methods and "/api/v1/" not in rule.rule]
    missed = {rule.endpoint for rule in rules} - crawler.reached
    assert missed == {"health.healthz", "health.metrics"}, "link to the new page, or start the crawl from it too"


def test_no_script_or_style_sheet_names_an_address_from_the_root_of_the_host(app):
    files = [file for file in Path(app.static_folder).rglob("*") if file.suffix in (".js", ".css")]
    assert files
    assert [
        file.name for file in files if re.search(r"""(["'`]|url\()/\w[\w/]""", file.read_text(encoding="utf-8"))
    ] == []


def test_a_log_in_returns_to_the_page_that_was_asked_for(pages):
    client = pages(None)
    assert client.get("/held").location == f"{PREFIX}/login?next=/held"
    form = {"name": "inspector", "password": PASSWORD}
    assert client.post("/login", data=form | {"next": "/held"}).location == f"{PREFIX}/held"
    assert client.post("/login", data=form | {"next": "//other.example"}).location == f"{PREFIX}/"


def test_cookies_are_sent_back_only_under_the_prefix(pages):
    client = pages(None)
    answers = [
        client.post("/login", data={"name": "inspector", "password": PASSWORD}),
        client.post("/language", data={"language": "ru"}),
    ]
    cookies = [cookie for answer in answers for cookie in answer.headers.getlist("Set-Cookie")]
    assert {cookie.partition("=")[0] for cookie in cookies} == {"qc_session", "qc_language"}
    assert all(f"Path={PREFIX}" in cookie.split("; ") for cookie in cookies)


def test_the_menu_and_the_tabs_mark_the_present_page(pages):
    page = pages("admin").get("/admin/mills").text
    assert re.findall(r'href="([^"]+)"[^>]* aria-current', page) == [f"{PREFIX}/admin", f"{PREFIX}/admin/mills"]


def test_the_api_gives_addresses_under_the_prefix(plant, api):
    lot = add_lot(plant, measured="fail")
    assert api().get("/api/openapi.json").json["servers"] == [{"url": PREFIX}]
    assert f'"{PUBLIC_URL}/lots/{lot.id}"' in api().get("/api/v1/alerts").text
    lists = re.findall(r'"url": ?"([^"?]+)', api().get(f"/api/v1/report?{MONTH}").text)
    assert set(lists) == {f"{PREFIX}/api/v1/lots"}


def test_reports_and_forms_carry_the_prefix_once_and_a_form_is_read_back(plant, pages):
    lot = add_lot(plant, measured="fail")
    assert f"({PUBLIC_URL}/lots?".encode() in pages().get(f"/report.pdf?{MONTH}").data
    with ZipFile(io.BytesIO(pages().get(f"/report.xlsx?{MONTH}").data)) as workbook:
        assert f'Target="{PUBLIC_URL}/lots?'.encode() in b"".join(map(workbook.read, workbook.namelist()))
    form = pages().get(f"/lots/{lot.id}/form.pdf").data
    code = find_form(print_form(form, 100)).code
    assert (code.lot_id, address_on(form)) == (lot.id, f"{PUBLIC_URL}/q/{code}")


@pytest.mark.parametrize("ending", ["/qc?plant=1", "?", "/qc#top", "/отк", "/q c", "/a%20b", "/a//b", "/a/../b"])
def test_a_public_url_that_cannot_start_a_link_is_refused(ending):
    with pytest.raises(InputError, match=r"QC_PUBLIC_URL is wrong: Give an address such as .* no “\?” or “#”"):
        load_settings(public_url=f"https://plant.example{ending}")


@pytest.mark.parametrize("url", [None, "http://[::1]:8000", "https://отк.example/"])
def test_an_address_without_a_path_gives_no_prefix(url):
    assert load_settings(public_url=url).path_prefix == ""
