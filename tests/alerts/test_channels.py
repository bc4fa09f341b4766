import logging
import threading

import pytest

from qc_service.alerts import sending
from qc_service.alerts.addresses import MailAccount, destination_of, mail_url, open_address
from qc_service.alerts.channels import ChannelOptions, send_test
from qc_service.errors import InputError
from qc_service.language.messages import Message
from tests.support.alerts import deliver, listen
from tests.support.command import run_qc
from tests.support.lots import PLANNER, add_lot
from tests.support.receivers import Mailbox

PASSWORD = "p@ss:w/ord%41 #?&+"


def cause_of(plant, receiver):
    cause = send_test(plant, PLANNER, listen(plant, receiver).id).cause
    return cause and str(Message.from_json(cause))


def account(mailbox, **fields):
    usual = {"sender": "qc@plant.example", "recipients": "a+qc@plant.example", "security": "insecure"}
    return mail_url(MailAccount(**{"host": "127.0.0.1", "port": mailbox.port, **usual, **fields}))


def test_a_plain_webhook_address_is_called_exactly_as_it_was_given(plant, hook):
    rest = "/a:b@c/%2Fd/?sig=x%2By%3D&format=zip&user=7"
    assert cause_of(plant, hook.url + rest) is None
    assert hook.heard[0].to == f"/hooks/{hook.SECRET}{rest}"


def test_mail_arrives_through_a_log_in_with_any_password_and_a_wrong_one_is_named(plant):
    with Mailbox(login=("qc@plant.example", PASSWORD)) as mailbox:
        assert cause_of(plant, account(mailbox, user="qc@plant.example", password=PASSWORD)) is None
        assert "password (SMTP 535)" in cause_of(plant, account(mailbox, user="qc", password="wrong"))
        assert "password (SMTP 530)" in cause_of(plant, account(mailbox))
    assert [one.to for one in mailbox.heard] == [["a+qc@plant.example"]]


@pytest.mark.parametrize(
    ("status", "words"), [(302, "another address"), (401, "password or token"), (404, "this address"), (500, "error")]
)
def test_a_webhooks_refusal_is_explained(plant, hook, status, words):
    hook.answer = lambda heard: status
    assert f"{words} (HTTP {status})" in cause_of(plant, hook)


def test_a_closed_port_the_wrong_encryption_and_silence_are_told_apart(plant, hook, mailbox, monkeypatch):
    assert "encryption" in cause_of(plant, account(mailbox, security="starttls"))
    assert "encryption" in cause_of(plant, hook.url.replace("http:", "https:"))
    release = threading.Event()
    hook.answer = lambda heard: release.wait(60) and 200
    with monkeypatch.context() as patch:
        patch.setattr(sending, "PATIENCE_S", 0.3)
        assert "in time" in cause_of(plant, hook)
    release.set()
    hook.stop()
    mailbox.stop()
    assert "connection was refused" in cause_of(plant, hook.url + "/ssl-certificate")
    assert "connection was refused" in cause_of(plant, mailbox)


def test_no_secret_reaches_the_log_at_any_level(plant, hook, caplog):
    root, lines = logging.getLogger(), []
    handler = logging.Handler()
    handler.emit = lambda record: lines.append(record.getMessage())
    caplog.set_level(logging.DEBUG)
    root.addHandler(handler)
    with pytest.raises(InputError) as refusal:
        listen(plant, f"unknown://{hook.SECRET}")
    listen(plant, hook)
    add_lot(plant, "1", measured="fail")
    deliver(plant)
    hook.stop()
    add_lot(plant, "2", measured="fail")
    deliver(plant)
    root.removeHandler(handler)
    assert any("was sent" in line for line in lines) and any("refused" in line for line in lines)
    assert not [line for line in [*lines, str(refusal.value)] if hook.SECRET in line]


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://user:secret@erp.example:8443/secret?k=secret", "https://erp.example:8443/…"),
        ("json://127.0.0.1/secret", "http://127.0.0.1/…"),
        ("mailtos://qc:secret@plant.example?to=a@plant.example", "a@plant.example (plant.example)"),
        ("tgram://123456789:secret/42", "Telegram"),
    ],
)
def test_only_a_harmless_part_of_an_address_is_kept_for_showing(url, shown):
    assert destination_of(open_address(url)) == shown


@pytest.mark.parametrize("url", ["", "erp.example/hook", "http://", "http://a:99999/", "http://[", "json://a\nb"])
def test_an_unusable_address_is_refused(url):
    with pytest.raises(InputError, match="neither a webhook"):
        open_address(url)


@pytest.mark.parametrize(
    ("field", "value"), [("host", "mail:25"), ("sender", "qc"), ("recipients", "a@b.example c"), ("recipients", "")]
)
def test_a_mistake_in_the_mail_fields_is_pinned_to_its_field(field, value):
    with pytest.raises(InputError) as refusal:
        account(Mailbox(), **{field: value})
    assert refusal.value.field == field


@pytest.mark.parametrize("options", [{"digest_at": "24:00"}, {"repeat_after_min": 0}, {"severities": ()}])
def test_options_that_cannot_work_are_refused(options):
    with pytest.raises(InputError) as refusal:
        ChannelOptions(**options)
    assert refusal.value.field in options


def test_users_text_stays_text_in_mail_and_its_headers(plant, mailbox):
    listen(plant, mailbox)
    listen(plant, mailbox.url + "&format=html")
    add_lot(plant, "<b>{0}</b> =?utf-8?q?x?=\nBcc: x@y.example", measured="fail", order="<img src=x>")
    deliver(plant)
    plain, html = sorted(mailbox.heard, key=lambda one: one.raw.is_multipart())
    assert plain.title.replace("\u200b", "") == "Lot <b>{0}</b> =?utf-8?q?x?= Bcc: x@y.example has failed"
    assert (plain.to, plain.raw["Bcc"], plain.raw.get_content_type()) == (["planner@plant.example"], None, "text/plain")
    markup = html.raw.get_body(("html",)).get_content()
    assert "Order: <img src=x>" in plain.body and "&lt;img" in markup and "<img" not in markup


def test_the_command_adds_lists_tests_and_removes_a_channel_without_showing_its_secret(
    plant, hook, capsys, monkeypatch
):
    monkeypatch.setenv("QC_DATA_DIR", str(plant.settings.data_dir))
    monkeypatch.setenv("QC_DATABASE_URL", plant.settings.database_url or "")
    lines = [f"add {hook.url}", f"add {hook.url}", "test 1", "list", "list --json", "remove 1", "list", "add x://y"]
    outcomes = [run_qc(f"channel {line}", capsys) for line in lines]
    assert [outcome.code for outcome in outcomes] == [0] * 7 + [2]
    assert (outcomes[4].json["mills"], outcomes[4].json["severities"]) == (
        None,
        ["fail", "marginal", "drift", "notice"],
    )
    assert (hook.titles, outcomes[6].out) == (["Test message"], "")
    assert not any(hook.SECRET in outcome.out + outcome.err for outcome in outcomes)
