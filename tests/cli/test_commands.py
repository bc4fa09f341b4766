import io
import subprocess
import sys

import click
import pytest

from qc_service.accounts.logins import check_password
from qc_service.accounts.tokens import actor_for_token
from qc_service.cli import COMMANDS
from qc_service.cli import qc as group
from qc_service.roles import Actor
from tests.support.command import run_qc
from tests.support.service import environment


@pytest.fixture
def qc(plant, capsys, monkeypatch):
    for name, value in environment(plant.settings).items():
        monkeypatch.setenv(name, value)

    def run(line, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        return run_qc(line, capsys)

    return run


def test_a_user_is_added_with_a_password_from_standard_input_and_can_be_given_another(plant, qc):
    assert qc("user add Контролёр --role planner --password-stdin", "длинный пароль\n").code == 0
    assert check_password(plant, "контролёр", "длинный пароль").role == "planner"
    assert qc("user password Контролёр --password-stdin", "another one\r\n").code == 0
    assert check_password(plant, "Контролёр", "another one")


def test_token_create_prints_only_the_token(plant, qc, people):
    with plant.read() as session:
        assert actor_for_token(session, qc("token create planner").out.removesuffix("\n")) == Actor(
            "planner", "planner"
        )
    secret = qc("token create erp").out.strip()
    with plant.read() as session:
        assert actor_for_token(session, secret).role == "qc"
    assert qc("token revoke 2").code == 0
    assert qc("token list --json").json["name"] == "planner"


@pytest.mark.parametrize(
    "line", ["user add x --role boss", "user add x --password-stdin", "token revoke 9", "nonsense"]
)
def test_unusable_input_exits_2_with_one_line(qc, line):
    outcome = qc(line, "short\n")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)


def test_the_help_lists_every_command_as_click_would_after_importing_them(capsys):
    listed = run_qc("--help", capsys).out
    context = click.Context(group)
    click.Group.format_commands(group, context, expected := context.make_formatter())
    assert listed.endswith(expected.getvalue())
    assert all(f"  {name} " in listed for name in COMMANDS)


@pytest.mark.parametrize(
    ("line", "unused"),
    [
        ("--help", "numpy pydantic sqlalchemy PIL"),
        ("estimate --psi 88.8 --delta 0.147", "pydantic sqlalchemy PIL scipy"),
        ("measure --help", "pydantic sqlalchemy cv2 scipy"),
        ("worker --help", "numpy sqlalchemy"),  # the worker must set NumPy's threads before it is loaded
        ("token --help", "PIL cv2 scipy"),
    ],
)
def test_a_command_loads_only_what_it_uses(line, unused):
    command = [sys.executable, "-X", "importtime", "-m", "qc_service", *line.split()]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {row.rpartition("|")[2].strip() for row in report.splitlines()}
    assert "click" in loaded
    assert not loaded & {*unused.split(), "flask", "celery", "apprise", "fpdf"}
