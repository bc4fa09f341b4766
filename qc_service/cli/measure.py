"""`qc measure`: ψ and δ of scans, with no server."""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from qc_service import gauge
from qc_service.cli.common import NUMBER, echo_json, json_option
from qc_service.errors import InputError
from qc_service.gauge.files import MAX_BYTES, Picture, PointProfile, open_scan
from qc_service.gauge.model import GapSide, Measurement, Setup
from qc_service.language.i18n import _
from qc_service.language.messages import Message

if TYPE_CHECKING:
    from PIL.Image import Image

units_option = click.option("--units", help="Of a point file whose header names none: mm, or mm,um for x and y.")


def pages_of(path: Path, units: str | None) -> Iterator[Picture | PointProfile]:
    """A refusal names the file."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        yield from open_scan(data, units=units)
    except OSError as error:
        raise InputError(Message("{file}: {cause}", file=str(path), cause=error.strerror or str(error))) from error
    except InputError as error:
        raise InputError(Message("{file}: {cause}", file=str(path), cause=error.message), error.field) from error


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--pitch", "pitch_mm", type=NUMBER, required=True, metavar="MM", help="The fin pitch.")
@click.option("--magnification", type=NUMBER, default=20, show_default=True, help="Of the drawing; 1 for a cast.")
@click.option("--vertical-magnification", type=NUMBER, help="Where heights are drawn to another scale.")
@click.option("--dpi", type=NUMBER, help="The resolution, in place of the file's own tag.")
@click.option("--gap-side", type=click.Choice(get_args(GapSide)), default="auto", show_default=True)
@click.option(
    "--gap-edge",
    "gap_edge_mm",
    type=NUMBER,
    default=0.005,
    show_default=True,
    metavar="MM",
    help="The height at which a gap begins.",
)
@click.option(
    "--gap-depth",
    "gap_depth_mm",
    type=NUMBER,
    default=0.015,
    show_default=True,
    metavar="MM",
    help="The depth that a gap must reach.",
)
@units_option
@click.option(
    "--overlay",
    type=click.Path(path_type=Path),
    metavar="PNG",
    help="Save a picture of what was measured. Later pages get -2, -3 and so on.",
)
@click.option(
    "--explain",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Save a picture of each stage of the reading in this folder, to send in with a sheet that failed.",
)
@json_option
def measure(
    files: tuple[Path, ...], overlay: Path | None, explain: Path | None, as_json: bool, **settings: Any
) -> None:
    """Measure ψ and δ on profilograms, casts or point files. Each page is a specimen."""
    setup = Setup(**settings)
    gauge.check_setup(setup)
    refusals, count = [], 0
    for path in files:
        try:
            for page in pages_of(path, setup.units):
                result, stages = gauge.explain_page(page, setup) if explain else (gauge.measure_page(page, setup), {})
                count += 1
                if overlay:
                    name = overlay.name if count == 1 else f"{overlay.stem}-{count}{overlay.suffix}"
                    _save(gauge.render_overlay(page, result), overlay.parent / name, files)
                if explain:
                    for stage, picture in stages.items():
                        _save(picture, explain / f"{count}-{path.stem}-{stage}.png", files, make_folder=True)
                if as_json:
                    echo_json(_as_json(path, result))
                else:
                    click.echo(_as_text(path, result))
        except InputError as error:
            refusals.append(error)
    if explain and count and not as_json:
        click.echo(_("The pictures of the stages are in {folder}.", folder=str(explain)))
    # One bad file does not cost the results of the others.
    for refusal in refusals[:-1]:
        click.echo(f"qc: {refusal}", err=True)
    if refusals:
        raise refusals[-1]


def _save(picture: "Image", path: Path, scans: tuple[Path, ...], *, make_folder: bool = False) -> None:
    if path.resolve() in {scan.resolve() for scan in scans}:
        raise InputError(Message("The overlay would overwrite the scan {file}. Give it another name.", file=str(path)))
    try:
        if make_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        picture.save(path, "JPEG" if path.suffix.lower() in (".jpg", ".jpeg") else "PNG")
    except OSError as error:
        raise InputError(Message("{file}: {cause}", file=str(path), cause=error.strerror or str(error))) from error


def _as_json(path: Path, result: Measurement) -> dict[str, Any]:
    return {"file": str(path)} | {f.name: getattr(result, f.name) for f in fields(result) if f.repr}


def _as_text(path: Path, result: Measurement) -> str:
    witnesses = {
        "tag": _("the file's resolution"),
        "dpi": _("the stated resolution"),
        "grid": _("the grid"),
        "pitch": _("the fin pitch"),
        "file": _("the file's units"),
        "marks": _("the form's marks"),
    }
    name = click.format_filename(path)
    name = name if result.page == 1 else _("{file}, page {page}", file=name, page=result.page)
    lines = [_("{file}: measured", file=name) if result.status == "ok" else _("{file}: needs review", file=name)]
    lines += [f"! {reason}" for reason in result.reasons]
    if result.psi_percent is not None:
        lines.append(_("ψ = {psi:.1f} ± {u95:.1f} %", psi=result.psi_percent, u95=result.psi_u95))
    if result.delta_mm is not None:
        lines.append(_("δ = {delta:.4f} ± {u95:.4f} mm", delta=result.delta_mm, u95=result.delta_u95_mm))
    if result.scale_witnesses:
        used = ", ".join(witnesses[witness] for witness in result.scale_witnesses)
        lines.append(_("Pitches: {count}. Scale from: {witnesses}.", count=result.pitches, witnesses=used))
    if result.loose:
        lines.append(_("The trace never touches the ruled tube line: the shell is loose."))
    return "\n  ".join([*lines, *map(str, result.notes)])
