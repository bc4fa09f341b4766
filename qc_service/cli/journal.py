"""`qc import` and `qc undo-import`."""

from contextlib import closing
from pathlib import Path

import click

from qc_service.cli.common import echo_json, json_option
from qc_service.errors import InputError
from qc_service.journal import importing, undoing
from qc_service.journal.dates import ORDERS
from qc_service.journal.figures import MARKS
from qc_service.journal.headings import IGNORE, SPECIMEN, TARGETS
from qc_service.journal.model import MAX_FILE_BYTES, Choices, Remark, parse_name_values
from qc_service.journal.plan import Plan
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.plant import open_plant
from qc_service.roles import COMMAND_LINE

_MOST_LINES = 50


@click.command(epilog=f"FIELD is one of: {', '.join(TARGETS)}, {SPECIMEN}, {IGNORE}.")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path))
@click.option("--dry-run", is_flag=True, help="Check the file and store nothing.")
@click.option("--history", is_flag=True, help="The new lots have left the plant: hold none, and alert nobody.")
@click.option("--column", "columns", multiple=True, metavar="HEADING=FIELD", help="Say what a column holds.")
@click.option("--set", "values", multiple=True, metavar="FIELD=VALUE", help="For rows that give none, e.g. mill=2.")
@click.option("--sheet", "sheets", multiple=True, metavar="NAME", help="Read only this sheet.")
@click.option("--date-order", type=click.Choice(ORDERS), help="How to read 01/02/2026.")
@click.option("--decimal-mark", type=click.Choice(list(MARKS)), help="How to read 1,234 and 1.234.")
@json_option
def import_journal(
    file: Path,
    dry_run: bool,
    history: bool,
    columns: tuple[str, ...],
    values: tuple[str, ...],
    sheets: tuple[str, ...],
    date_order: str | None,
    decimal_mark: str | None,
    as_json: bool,
) -> None:
    """Import the lab's journal from CSV, xlsx, xls or ods: add its new lots, and fill blanks of known ones."""
    choices = Choices(
        columns=parse_name_values(columns),
        values=parse_name_values(values),
        sheets=sheets,
        date_order=date_order,
        decimal_mark=decimal_mark,
    )
    with closing(open_plant()) as plant:
        try:
            with click.open_file(file, "rb") as source:
                data = source.read(MAX_FILE_BYTES + 1)
            if dry_run:
                plan = importing.preview(plant, COMMAND_LINE, data, choices, history=history)
            else:
                plan = importing.import_journal(plant, COMMAND_LINE, data, file.name, choices, history=history)
        except InputError as error:
            if as_json:
                echo_json(
                    {"lots": [], "errors": [importing.described(Remark(error.message))], "warnings": [], "added": 0}
                )
            raise
    if as_json:
        echo_json(importing.report(plan, plant.settings.zone, dry_run=dry_run))
    else:
        _describe(plan, dry_run=dry_run)
    if plan.errors:
        first = _with_flag(plan, plan.errors[0])
        raise InputError(
            Message("{cause} Errors in all: {count}. Nothing was imported.", cause=first, count=len(plan.errors))
        )


@click.command()
@click.argument("number", type=click.IntRange(1, 2**31 - 1))
@click.option("--reason", default="", help="For the lots' history.")
@json_option
def undo_import(number: int, reason: str, as_json: bool) -> None:
    """Undo an import, except for the lots that someone has worked on since."""
    with closing(open_plant()) as plant:
        undoing.undo_import(plant, COMMAND_LINE, number, reason)
        with plant.read() as session:
            outcome = undoing.outcome_of_undoing(session, number)
    if as_json:
        echo_json(outcome.described())
        return
    for lot, why in outcome.kept_lots:
        click.echo(f"{lot.lot_number}: {why}")
    click.echo(outcome.summary)


def _describe(plan: Plan, *, dry_run: bool) -> None:
    columns = {column.heading: column for table in plan.journal.tables for column in table.columns}
    for heading, column in columns.items():
        unread = _("Specimen's number") if column.target == SPECIMEN else _("Not imported")
        click.echo(f"{heading} → {TARGETS[column.target].label if column.field else unread}")
    for remark in plan.journal.skipped[:_MOST_LINES]:
        click.echo(_("Left out. {cause}", cause=remark.message))
    for remark in plan.journal.warnings[:_MOST_LINES]:
        click.echo(_("Warning. {cause}", cause=remark.message))
    if len(plan.journal.warnings) > _MOST_LINES:
        click.echo(_("Warnings: {count}", count=len(plan.journal.warnings)))
    for conflict in plan.conflicts[:_MOST_LINES]:
        click.echo(_("Conflict. {cause}", cause=conflict.remark.message))
    for error in plan.errors[:_MOST_LINES]:
        click.echo(_with_flag(plan, error))
    if plan.new_mills:
        click.echo(_("New mills: {names}.", names=", ".join(plan.new_mills)))
    for dispute in plan.holds[:_MOST_LINES]:
        click.echo(dispute.message)
    if plan.holds:
        click.echo(_("Lots that this file holds until QC decides: {count}.", count=len(plan.holds)))
    if plan.errors:
        return
    if dry_run:
        click.echo(
            _("No errors. New lots: {new}. Already recorded: {known}.", new=len(plan.new), known=len(plan.known))
        )
    else:
        click.echo(_("Lots added: {new}. Already recorded: {known}.", new=len(plan.new), known=len(plan.known)))
    if plan.fills and dry_run:
        click.echo(_("Lots with blanks to fill: {count}.", count=len(plan.fills)))
    elif plan.fills:
        click.echo(_("Lots whose blanks were filled: {count}.", count=len(plan.fills)))
    if plan.conflicts:
        click.echo(_("Conflicts, in which the recorded value stays: {count}.", count=len(plan.conflicts)))
    if plan.import_id and (plan.new or plan.fills):
        click.echo(_("To undo it: qc undo-import {number}", number=str(plan.import_id)))


def _with_flag(plan: Plan, error: Remark) -> Message:
    if error.choice is None:
        return error.message
    if doubt := plan.journal.questions.get(error.choice):
        flags = "; ".join(f"--{error.choice.replace('_', '-')} {name} ({text})" for name, text in doubt.answers.items())
    else:
        flags = f'--column "{error.column}=FIELD"' if error.column else "--column HEADING=FIELD, --set FIELD=VALUE"
    return Message("{cause} Answer with {flags}.", cause=error.message, flags=flags)
