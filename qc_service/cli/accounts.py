"""`qc user` and `qc token`."""

import sys

import click

from qc_service.accounts import tokens, users
from qc_service.cli.common import echo_json, json_option
from qc_service.errors import NotFoundError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.plant import open_plant
from qc_service.roles import COMMAND_LINE, EVERYONE, QC

_stdin_option = click.option("--password-stdin", is_flag=True, help="Read the password from standard input.")


@click.group()
def user() -> None:
    """Manage users."""


@user.command("add")
@click.argument("name")
@click.option("--role", type=click.Choice(EVERYONE), default=QC, show_default=True)
@click.option("--full-name", default="", help="As it stands under a certificate.")
@_stdin_option
@json_option
def add_user(name: str, role: str, full_name: str, password_stdin: bool, as_json: bool) -> None:
    """Add a user."""
    added = users.add_user(open_plant(), COMMAND_LINE, name, role, _password(password_stdin), full_name=full_name)
    if as_json:
        echo_json({"id": added.id, "name": added.name, "role": added.role})
    else:
        click.echo(_("Added {name} with the role {role}.", name=added.name, role=added.role))


@user.command("password")
@click.argument("name")
@_stdin_option
def set_password(name: str, password_stdin: bool) -> None:
    """Set a user's password, for one who is locked out."""
    plant = open_plant()
    with plant.read() as session:
        found = users.find_user(session, name)
    if found is None:
        raise NotFoundError(Message("There is no such user."))
    users.change_user(plant, COMMAND_LINE, found.id, password=_password(password_stdin))
    click.echo(_("The password is changed."))


@click.group()
def token() -> None:
    """Manage API tokens."""


@token.command("create")
@click.argument("name")
@click.option("--role", type=click.Choice(EVERYONE), help="[default: that of the user NAME if there is one, or qc]")
@json_option
def create_token(name: str, role: str | None, as_json: bool) -> None:
    """Print a new token, and nothing else."""
    created, secret = tokens.create_token(open_plant(), COMMAND_LINE, name, role)
    if as_json:
        echo_json({"id": created.id, "name": created.name, "role": created.role, "token": secret})
    else:
        click.echo(secret)


@token.command("list")
@json_option
def list_tokens(as_json: bool) -> None:
    """List the tokens that are in force."""
    with open_plant().read() as session:
        for item in tokens.all_tokens(session):
            if item.revoked_at:
                continue
            if as_json:
                echo_json(item.model_dump(mode="json", include={"id", "name", "role", "created_at"}))
            else:
                click.echo(f"{item.id:>4}  {item.role:<9} {item.name}")


@token.command("revoke")
@click.argument("token_id", type=click.IntRange(1, 2**31 - 1))
def revoke_token(token_id: int) -> None:
    """Revoke a token by its number in the list."""
    tokens.revoke_token(open_plant(), COMMAND_LINE, token_id)


def _password(from_stdin: bool) -> str:
    if from_stdin:
        return sys.stdin.readline().rstrip("\r\n")
    return click.prompt(_("Password"), hide_input=True, confirmation_prompt=True, err=True)
