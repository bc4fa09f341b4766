"""The `qc` command. A subcommand's module is imported only when it runs, which keeps start-up short."""

import os
import sys
from importlib import import_module

import click

from qc_service.errors import InputError
from qc_service.i18n import use_language

COMMANDS = {
    "measure": "measure:measure",
    "trace": "trace:trace",
    "check": "check:check",
    "estimate": "estimate:estimate",
    "calc": "calc:calc",
    "serve": "serve:serve",
    "worker": "serve:worker",
    "sweeper": "serve:sweeper",
    "web": "serve:web",
    "user": "accounts:user",
    "token": "accounts:token",
    "channel": "channel:channel",
    "import": "journal:import_journal",
    "undo-import": "journal:undo_import",
    "demo": "demo:demo",
    "backup": "backup:backup",
    "restore": "backup:restore",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, name = COMMANDS[cmd_name].split(":")
        return getattr(import_module(f"{__name__}.{module}"), name)


@click.group(cls=_LazyGroup)
@click.version_option(package_name="finned-tube-qc")
def qc() -> None:
    """Quality control for bimetallic finned tubes. Set QC_LANGUAGE=ru for messages in Russian."""


def main() -> None:
    with use_language(os.environ.get("QC_LANGUAGE", "en")):
        try:
            sys.exit(qc.main(prog_name="qc", standalone_mode=False))
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
        except (InputError, click.ClickException) as error:
            cause = error.format_message() if isinstance(error, click.ClickException) else str(error)
            click.echo(f"qc: {' '.join(cause.split())}", err=True)
            sys.exit(2)
        except click.Abort:
            sys.exit(130)
