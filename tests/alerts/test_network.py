"""TLS with a plant's own authority, and proxies. Every receiver and proxy is the test's own, on loopback."""

import os
import ssl
import subprocess

import pytest

from qc_service.alerts.channels import add_channel, send_test
from qc_service.alerts.failures import diagnose
from qc_service.alerts.network import is_inside
from qc_service.settings import Settings
from tests.support.lots import ADMIN
from tests.support.receivers import Mailbox, Webhook
from tests.support.servers import free_port, need


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith(("_proxy", "_ca_bundle", "dnsdomain"))]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    """A folder with the authority's certificate, and two that it issued: `server` for 127.0.0.1, `other` for a name."""
    folder = tmp_path_factory.mktemp("authority")

    def issue(name, options):
        new = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key -out {name}.pem"
        line = [need("openssl"), *f"{new} -subj /CN={name} {options}".split()]
        subprocess.run(line, cwd=folder, check=True, capture_output=True)

    issue("plant", "-addext keyUsage=keyCertSign")
    for name, subject in {"server": "IP:127.0.0.1", "other": "DNS:other.example"}.items():
        issue(
            name, f"-CA plant.pem -CAkey plant.key -addext basicConstraints=CA:FALSE -addext subjectAltName={subject}"
        )
    (folder / "plant.cer").write_bytes(ssl.PEM_cert_to_DER_cert((folder / "plant.pem").read_text()))
    return folder


@pytest.fixture(params=["webhook", "starttls", "ssl"])
def receiver(request, authority):
    def make(certificate="server"):
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(authority / f"{certificate}.pem", authority / f"{certificate}.key")
        if request.param == "webhook":
            return Webhook(tls)
        options = {"ssl_context": tls} if request.param == "ssl" else {"tls_context": tls, "require_starttls": True}
        mailbox = Mailbox(**options)
        mailbox.url += f"&mode={request.param}"
        return mailbox

    return make


def failure(plant, url, **changes):
    """Why a test message did not arrive, or nothing."""
    plant.settings = plant.settings.model_copy(update=changes)
    cause = send_test(plant, ADMIN, add_channel(plant, ADMIN, url).id).cause
    return cause["text"] if cause else ""


def test_the_plants_authority_is_trusted_once_it_is_named_as_text_or_binary(plant, receiver, authority):
    with receiver() as one:
        assert "name its certificate in QC_CA_FILE" in failure(plant, one.url, ca_file=None)
        assert not one.heard
        assert [failure(plant, one.url, ca_file=authority / name) for name in ("plant.pem", "plant.cer")] == ["", ""]
        assert len(one.heard) == 2


def test_the_systems_authorities_are_trusted_even_beside_a_useless_file(plant, receiver, authority, monkeypatch):
    with receiver() as one:
        assert "holds no certificate" in failure(plant, one.url, ca_file=authority / "plant.key")
        monkeypatch.setenv("SSL_CERT_FILE", str(authority / "plant.pem"))  # where OpenSSL finds the system's
        assert failure(plant, one.url) == ""
        assert len(one.heard) == 1


def test_the_plants_authority_does_not_excuse_another_name(plant, receiver, authority):
    with receiver("other") as one:
        assert "is for another name" in failure(plant, one.url, ca_file=authority / "plant.pem")
        assert not one.heard


def test_a_proxy_gets_outside_addresses_and_inside_ones_only_when_asked(plant, monkeypatch):
    with Webhook() as proxy, Webhook() as hook:
        monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{proxy.port}")
        assert failure(plant, hook.url) == ""
        assert (len(hook.heard), proxy.heard) == (1, [])
        assert failure(plant, hook.url, proxy_inside=True) == ""
        monkeypatch.setattr("qc_service.alerts.network.is_inside", lambda *_: False)
        assert failure(plant, hook.url, proxy_inside=False) == ""
        assert (len(hook.heard), [heard.to for heard in proxy.heard]) == (1, [hook.url] * 2)

        monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{free_port()}")
        assert "The proxy server cannot be reached" in failure(plant, hook.url)
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        assert failure(plant, hook.url) == ""


def test_inside_is_told_from_the_name_alone(monkeypatch):
    monkeypatch.setattr("socket.gethostname", lambda: "qc1.works.example")
    monkeypatch.setenv("USERDNSDOMAIN", "OFFICE.EXAMPLE")
    settings = Settings(public_url="https://qc.plant.example")
    inside = "10.1.2.3 172.16.0.9 192.168.1.5 ::1 fd00::5 erp ERP.Zavod.Local. erp.plant.example plant.example"
    inside += " mes.works.example mail.office.example"
    outside = "172.32.0.1 2600::1 chat.example otherplant.example plant.example.org local.example"
    assert [host for host in f"{inside} {outside}".split() if is_inside(host, settings)] == inside.split()


def test_an_error_that_windows_words_in_russian_is_known_by_its_number():
    said = "Socket Exception: [WinError 10061] Подключение не установлено"
    assert "was refused" in str(diagnose([("DEBUG", said)]).cause)
