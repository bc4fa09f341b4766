"""The `qc` command. A subcommand's module is imported only when it runs, which keeps start-up short."""

import ast
import os
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import click

from qc_service.errors import ChildStartError, InputError
from qc_service.language.i18n import use_language
from qc_service.processes.system import spell_out_missing_letters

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

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """From the docstrings in the source, since to import every command would load every library."""
        width = formatter.width - 6 - max(map(len, COMMANDS))
        rows = []
        for command, place in COMMANDS.items():
            module, name = place.split(":")
            rows.append((command, click.Command(command, help=_docstrings(module)[name]).get_short_help_str(width)))
        with formatter.section("Commands"):
            formatter.write_dl(rows)


@cache
def _docstrings(module: str) -> dict[str, str | None]:
    source = ast.parse(Path(__file__).with_name(f"{module}.py").read_bytes())
    return {node.name: ast.get_docstring(node) for node in source.body if isinstance(node, ast.FunctionDef)}


@click.group(cls=_LazyGroup)
@click.version_option(package_name="finned-tube-qc")
def qc() -> None:
    """Quality control for bimetallic finned tubes. Set QC_LANGUAGE=ru for messages in Russian."""


def main() -> None:
    spell_out_missing_letters()
    # On Windows click expands *.jpg, as other systems' shells do. It would also turn $$ in an address's password to $.
    expand = sys.argv[1:2] != ["channel"]
    with use_language(os.environ.get("QC_LANGUAGE", "en")):
        try:
            sys.exit(qc.main(prog_name="qc", standalone_mode=False, windows_expand_args=expand))
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
        except (InputError, click.ClickException) as error:
            cause = error.format_message() if isinstance(error, click.ClickException) else str(error)
            click.echo(f"qc: {' '.join(cause.split())}", err=True)
            sys.exit(2)
        except ChildStartError as error:
            click.echo(f"{error}\nqc: {error.message}", err=True)
            sys.exit(1)
        except click.Abort:
            sys.exit(130)
