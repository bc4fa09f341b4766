"""`qc check`: print the check sheet, and judge a printer and a scanner by its scan."""

from contextlib import closing
from pathlib import Path

import click

from qc_service.cli.common import NUMBER, echo_json, json_option
from qc_service.errors import InputError
from qc_service.gauge.files import MAX_BYTES
from qc_service.gauge_checks.examining import examine
from qc_service.gauge_checks.figures import Known, Outcome
from qc_service.gauge_checks.summary import headline, lines_of
from qc_service.language.i18n import LANGUAGES, _, current_language, use_language
from qc_service.language.messages import Message


@click.group()
def check() -> None:
    """Check a printer and a scanner on profiles of known ψ and δ."""


@check.command()
@click.argument("out", metavar="OUT.pdf", type=click.Path(path_type=Path))
@click.option("--language", type=click.Choice(list(LANGUAGES)), help="By default, QC_LANGUAGE.")
@json_option
def sheet(out: Path, language: str | None, as_json: bool) -> None:
    """Save the check sheet, to be printed on A4 at actual size."""
    from qc_service.gauge_checks.sheet import check_sheet

    try:
        with use_language(language or current_language()):
            out.write_bytes(check_sheet())
    except OSError as error:
        raise InputError(Message("{file}: {cause}", file=str(out), cause=error.strerror or str(error))) from error
    if as_json:
        echo_json({"file": str(out)})
    else:
        click.echo(_("Saved to {path}.", path=click.format_filename(out)))


@check.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--bar-a", "bar_a_mm", type=NUMBER, metavar="MM", help="Bar A of the print, by a steel rule.")
@click.option("--bar-b", "bar_b_mm", type=NUMBER, metavar="MM", help="Bar B likewise.")
@click.option("--dpi", type=NUMBER, help="The resolution, in place of the file's own tag.")
@click.option("--devices", default="", help="Which printer and scanner these are, for the record.")
@click.option("--keep/--no-keep", default=True, help="Keep the result in the plant's data, if there is a plant.")
@json_option
def scan(file: Path, devices: str, keep: bool, as_json: bool, **given: float | None) -> None:
    """Say whether the printer and the scanner that made FILE are fit. A failed check exits 0, like a passed one."""
    known = Known(**given)
    try:
        with file.open("rb") as source:
            data = source.read(MAX_BYTES + 1)
        outcome = next(filter(None, examine(data, known)))
    except OSError as error:
        raise InputError(Message("{file}: {cause}", file=str(file), cause=error.strerror or str(error))) from error
    except InputError as error:
        raise InputError(Message("{file}: {cause}", file=str(file), cause=error.message)) from error
    check_id = _keep(outcome, data, file.name, devices) if keep and outcome.scanned else None
    if as_json:
        verdict = {name: getattr(outcome, name) for name in ("passed", "causes", "reasons", "notes")}
        echo_json({"file": str(file), **verdict, **outcome.figures.model_dump(), "id": check_id})
    else:
        _describe(outcome, check_id)


def _keep(outcome: Outcome, data: bytes, filename: str, devices: str) -> int | None:
    """Checking a scanner on a laptop should not leave a new plant in whatever folder it was run from."""
    from sqlalchemy.exc import DBAPIError

    from qc_service.gauge_checks.records import keep_check
    from qc_service.plant import open_plant
    from qc_service.roles import COMMAND_LINE
    from qc_service.settings import load_settings
    from qc_service.store.database import first_line

    try:
        settings = load_settings()
        if not ({"data_dir", "database_url"} & settings.model_fields_set or settings.data_dir.exists()):
            return None
        with closing(open_plant(settings)) as plant:
            return keep_check(plant, COMMAND_LINE, outcome, data, filename, devices).id
    except (InputError, OSError, DBAPIError) as error:
        click.echo(f"qc: {_('The result was not kept: {cause}', cause=first_line(error))}", err=True)
        return None


def _describe(outcome: Outcome, check_id: int | None) -> None:
    click.echo(f"{headline(outcome.causes)}.")
    for reason in outcome.reasons:
        click.echo(f"! {reason}")
    lines = list(lines_of(outcome.figures))
    width = max(len(line.label) for line in lines)
    click.echo()
    for line in lines:
        click.echo(f"{' ' if line.within else '!'} {line.label:<{width}} {line.value:>7}   {line.limit}")
    click.echo()
    for note in outcome.notes:
        click.echo(str(note))
    click.echo(_("Kept as check {number}.", number=check_id) if check_id else _("The result is not kept."))
