"""`qc backup` and `qc restore`."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import click

from qc_service.backup.archive import Manifest, open_checked
from qc_service.backup.folder import dated_name, prune
from qc_service.backup.restore import restore_plant
from qc_service.backup.save import back_up, backup_owner
from qc_service.certificates.issuing import series_name
from qc_service.cli.common import echo_json, json_option
from qc_service.errors import InputError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.plant import Plant
from qc_service.settings import Settings, load_settings
from qc_service.spelling.times import now


@click.command()
@click.argument("target", metavar="FILE")
@click.option(
    "--keep",
    type=click.IntRange(1),
    metavar="N",
    help="In a folder, keep only this plant's newest N dated backups.  [default: QC_BACKUPS_KEPT, or all]",
)
@json_option
def backup(target: str, keep: int | None, as_json: bool) -> None:
    """Save the database and the scans to FILE, while the service runs. Given a folder, it adds a dated file."""
    settings, file = load_settings(backups_kept=keep), Path(target)
    if in_folder := file.is_dir() or target.endswith(("/", os.sep)):
        file /= dated_name(backup_owner(settings))
    elif keep:
        raise InputError(Message("--keep needs a folder of dated backups, not a file."))
    manifest = back_up(settings, file)
    _report(_("Saved to {path}.", path=str(file)), file, manifest, as_json)
    if manifest.lost_files:
        sys.exit(1)  # so that a nightly job is seen to fail; the older backups may hold those files, so all stay
    try:
        removed = prune(file, settings.backups_kept) if in_folder and settings.backups_kept else []
    except InputError as error:
        click.echo(f"qc: {error}", err=True)
        sys.exit(1)  # 2 would say that no backup was made
    if removed and not as_json:
        click.echo(_("Old backups removed: {count}.", count=len(removed)))


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--check", is_flag=True, help="Only read the file and compare its checksums.")
@json_option
def restore(file: Path, check: bool, as_json: bool) -> None:
    """Load a backup into a new data folder or an empty database, SQLite or PostgreSQL."""
    if check:
        with open_checked(file) as (_archive, manifest):
            _report(_("The backup is whole."), file, manifest, as_json)
    else:
        settings = load_settings()
        _report(_("The backup is restored."), file, restore_plant(settings, file), as_json)
        for note in _notes_on_restore(settings):
            click.echo(note, err=as_json)


def _notes_on_restore(settings: Settings) -> Iterator[str]:
    """Yield what differs from the plant that was backed up: the certificates' numbers, and perhaps the time zone."""
    with closing(Plant(settings)) as plant, plant.read() as session:
        plant.refresh_settings()
        series = series_name(session, now().astimezone(plant.settings.zone).year)
        saved_zone, zone = plant.stored_settings().get("timezone"), plant.settings.timezone
    yield _(
        "Certificates are now numbered from {series}-0001, so that no number issued since the backup is used again.",
        series=series,
    )
    if saved_zone is None:
        yield _(
            "The backup names no time zone, so dates will be shown in {zone}. "
            "If the plant used another, choose it under Settings → Plant.",
            zone=zone,
        )
    elif saved_zone != zone:
        yield _(
            "The backup's time zone is {saved}, but QC_TIMEZONE sets {zone}, so dates may move by a day. "
            "To keep them, remove that variable before the first start.",
            saved=saved_zone,
            zone=zone,
        )


def _report(outcome: str, file: Path, manifest: Manifest, as_json: bool) -> None:
    if as_json:
        facts = manifest.model_dump(mode="json", include={"release", "revision", "made_at", "lost_files"})
        echo_json({"file": file, **facts, **manifest.counts})
    else:
        click.echo(f"{outcome} {_('Lots: {lots}. Scans: {scans}. Stored files: {files}.', **manifest.counts)}")
    if lost := manifest.lost_files:
        warning = _(
            "Stored files that were missing or damaged, and are not in the backup: {count} (the first is {name}). "
            "Check QC_FILES_URL and the disk.",
            count=len(lost),
            name=lost[0],
        )
        click.echo(warning, err=True)
