"""The systemd units, and the TLS proxy in front of a real web process."""

import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import requests
from playwright.sync_api import expect

from image_samples import samples
from qc_service.cli import qc
from qc_service.settings import Settings
from tests.support.browser import fill_new_lot, open_page, save_lot_of_new_mill
from tests.support.faults import SCANS, watched_service
from tests.support.lots import PASSWORD, add_people, lot_json
from tests.support.review_page import figures
from tests.support.servers import free_port, listening, need, wait_for

DEPLOY = Path(__file__).parents[3] / "deploy"
SITE = (DEPLOY / "nginx.conf").read_text()


def test_systemd_accepts_the_units_and_qc_accepts_their_commands_and_settings(tmp_path):
    units = [*DEPLOY.glob("systemd/*.service"), *DEPLOY.glob("systemd/*.timer")]
    lines = [line for unit in units for line in re.findall(r"^ExecStart=/opt/qc/bin/qc (.*)", unit.read_text(), re.M)]
    assert len(lines) == 3
    for name, *arguments in map(shlex.split, lines):
        qc.get_command(None, name).make_context(name, arguments)
    named = re.findall(r"^#?QC_(\w+)=", (DEPLOY / "systemd/qc.env").read_text(), re.M)
    assert {name.lower() for name in named} <= set(Settings.model_fields)
    for unit in units:
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/qc/bin", str(Path(sys.executable).parent)))
    line = [need("systemd-analyze"), "verify", "--man=no", *tmp_path.iterdir()]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not any(unit.name in done.stderr for unit in units)  # an unknown key is only a warning


def start_nginx(service, folder, port, site):
    """Start nginx on loopback with this text of deploy/nginx.conf. Return the file of its certificate."""
    nginx, openssl = need("nginx", folders=["/usr/sbin"]), need("openssl")
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=qc -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", "key.pem", "-out", "certificate.pem"]
    subprocess.run([openssl, *request.split(), *files], cwd=folder, check=True, capture_output=True)
    for theirs, ours in {
        "listen 80": f"listen 127.0.0.1:{free_port()}",
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8000": f"127.0.0.1:{service.plant.settings.port}",
        "/etc/ssl/qc": folder,
        "/var/log/nginx": folder,
    }.items():
        site = site.replace(theirs, str(ours))
    spools = "".join(f"{kind}_temp_path spool;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    main = f"daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {spools}\n{site} }}"
    (folder / "nginx.conf").write_text(main)
    proxy = service.run("-p", folder, "-c", "nginx.conf", "-e", "stderr", program=(nginx,))
    wait_for(lambda: proxy.poll() is not None or listening(port), "nginx")
    assert proxy.poll() is None
    return str(folder / "certificate.pem")


@contextmanager
def behind_nginx(folder, prefix="", site=SITE):
    """Yield a service that is not started yet, with nginx in front of it. Its client goes through nginx."""
    port = free_port()
    with watched_service(folder, trusted_proxy="127.0.0.1", public_url=f"https://127.0.0.1:{port}{prefix}") as service:
        add_people(service.plant)
        service.http.verify = start_nginx(service, folder, port, site.replace("location / {", f"location {prefix}/ {{"))
        yield service


@pytest.fixture
def proxied(tmp_path):
    with behind_nginx(tmp_path) as service:
        service.run("web")
        wait_for(service.health, "the web server")
        yield service


def test_behind_nginx_cookies_are_secure_large_scans_pass_and_keys_stay_out_of_its_log(proxied, tmp_path):
    with requests.Session() as browser:
        browser.trust_env, browser.verify = False, proxied.http.verify
        token = re.search(r'name="csrf_token" value="([^"]+)', browser.get(f"{proxied.url}/login").text)[1]
        form = {"csrf_token": token, "name": "inspector", "password": PASSWORD}
        page = browser.post(f"{proxied.url}/login", form, headers={"X-Forwarded-For": "192.0.2.1"})
        assert page.url == f"{proxied.url}/shift"
        assert [cookie.secure for cookie in browser.cookies if cookie.name == "qc_session"] == [True]
        assert "Strict-Transport-Security" in page.headers
        assert browser.get(f"{proxied.url}/metrics").status_code == 403
        browser.get(f"{proxied.url}/wall?key=some-wall-key")
    assert "192.0.2.1" not in proxied.log.read_text()  # only the proxy's own word about the address is believed

    lot_id = proxied.add_lot("L-1")
    assert proxied.upload(lot_id, SCANS["pass"] + bytes(30_000_000))["size"] > 30_000_000
    refusal = proxied.api("POST", f"/lots/{lot_id}/scans", files={"file": bytes(220_000_000)})
    assert (refusal.status_code, "200 MB" in refusal.json()["error"]) == (413, True)
    assert "GET /wall 404" in (tmp_path / "qc.log").read_text()
    assert "some-wall-key" not in (tmp_path / "qc.log").read_text()


def test_under_a_prefix_an_inspector_takes_a_lot_from_its_scans_to_the_board(tmp_path, browser):
    with behind_nginx(tmp_path, "/qc") as service:
        service.start()
        problems = []  # among them, any request that leaves the prefix
        page = open_page(browser, service.url, "qc", problems=problems, ignore_https_errors=True)
        page.on("response", lambda answer: answer.status < 400 or problems.append(f"{answer.status} {answer.url}"))
        with page.context:
            lot_url = inspect_a_lot(page)
            page.goto(f"{service.url}/help/cast")
            assert page.evaluate("document.images.length && [...document.images].every((one) => one.naturalWidth)")
            page.goto(f"{service.url}/api/docs")
            expect(page.get_by_text("Record a lot.")).to_be_visible()
            assert [(cookie["name"], cookie["path"]) for cookie in page.context.cookies()] == [("qc_session", "/qc")]
        assert problems == [f"409 {service.url}/lots/new"]  # the question about a new mill
        assert lot_url.startswith(f"{service.url}/lots/")
        wait_for(lambda: any(lot_url in heard.body for heard in service.hook.heard), "the alert")
        wait_for(lambda: f"The service is at {service.url} " in service.log.read_text(), "its own health check")


def inspect_a_lot(page):
    """Record a lot, upload its scan, open the review page and then the board. Return the address of the lot's page."""
    fill_new_lot(page, force="50")
    save_lot_of_new_mill(page)
    expect(page.locator("#verdict h3")).to_have_text("Verdict: Pending")
    lot_url = page.url
    page.wait_for_load_state()
    page.set_input_files(".dropzone [type=file]", samples()["long-gaps"].path)
    page.get_by_role("button", name="Upload").click()
    expect(page.locator("#verdict h3")).to_have_text("Verdict: Marginal")
    page.wait_for_function("() => document.querySelector('.specimen.ok img')?.naturalWidth > 500")

    page.locator(".specimen a[href$='/review']").first.click()
    assert figures(page)[0] == pytest.approx(samples()["long-gaps"].psi_percent, abs=2)
    page.get_by_role("link", name="Back to the lot").click()
    page.get_by_role("link", name="Board").click()
    expect(page.locator("main")).to_contain_text("12/Б-26")
    page.wait_for_load_state()
    return lot_url


@pytest.mark.parametrize("target", ["127.0.0.1:8000;", "127.0.0.1:8000/;"], ids=["passed on", "stripped"])
def test_the_proxy_may_pass_the_prefix_on_or_strip_it_and_the_metrics_stay_closed(tmp_path, target):
    with behind_nginx(tmp_path, "/qc", SITE.replace("127.0.0.1:8000;", target, 1)) as service:
        service.run("web")
        wait_for(service.health, "the web server")
        assert service.http.get(service.url).url == f"{service.url}/login?next=/"
        assert service.api("POST", "/lots", json=lot_json("L-1")).headers["Location"] == "/qc/api/v1/lots/1"
        for path in ("/metrics", "//metrics", "/qc/metrics"):
            assert service.http.get(service.url + path).status_code == 403
        assert service.http.get(f"http://127.0.0.1:{service.plant.settings.port}/metrics").ok
        assert service.run("web", "--check").wait() == 0
