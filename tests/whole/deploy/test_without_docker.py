"""The systemd units, and the TLS proxy in front of a real web process."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import requests

from qc_service.cli import qc
from qc_service.settings import Settings
from tests.support.faults import SCANS, watched_service
from tests.support.lots import PASSWORD, add_people
from tests.support.servers import free_port, listening, need, wait_for

DEPLOY = Path(__file__).parents[3] / "deploy"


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


@pytest.fixture
def proxied(tmp_path):
    nginx, openssl = need("nginx", folders=["/usr/sbin"]), need("openssl")
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=qc -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", "key.pem", "-out", "certificate.pem"]
    subprocess.run([openssl, *request.split(), *files], cwd=tmp_path, check=True, capture_output=True)
    with watched_service(tmp_path, trusted_proxy="127.0.0.1") as service:
        secure, site = free_port(), (DEPLOY / "nginx.conf").read_text()
        for theirs, ours in {
            "listen 80": f"listen 127.0.0.1:{free_port()}",
            "listen 443": f"listen 127.0.0.1:{secure}",
            "http://127.0.0.1:8000": service.url,
            "/etc/ssl/qc": tmp_path,
            "/var/log/nginx": tmp_path,
        }.items():
            site = site.replace(theirs, str(ours))
        spools = "".join(f"{kind}_temp_path spool;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        main = f"daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {spools}\n{site} }}"
        (tmp_path / "nginx.conf").write_text(main)
        add_people(service.plant)
        service.run("web")
        proxy = service.run("-p", tmp_path, "-c", "nginx.conf", "-e", "stderr", program=(nginx,))
        wait_for(lambda: proxy.poll() is not None or (listening(secure) and service.health()), "nginx")
        assert proxy.poll() is None
        service.url, service.http.verify = f"https://127.0.0.1:{secure}", str(tmp_path / "certificate.pem")
        yield service


def test_behind_nginx_cookies_are_secure_large_scans_pass_and_keys_stay_out_of_its_log(proxied, tmp_path):
    with requests.Session() as browser:
        browser.trust_env, browser.verify = False, proxied.http.verify
        token = re.search(r'name="csrf_token" value="([^"]+)', browser.get(f"{proxied.url}/login").text)[1]
        form = {"csrf_token": token, "name": "inspector", "password": PASSWORD}
        page = browser.post(f"{proxied.url}/login", form, headers={"X-Forwarded-For": "192.0.2.1"})
        assert page.url == f"{proxied.url}/lots"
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
