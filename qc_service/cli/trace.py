"""`qc trace`: the bare curve of a picture or a point file."""

from pathlib import Path

import click

from qc_service.cli.common import echo_json, json_option
from qc_service.cli.measure import pages_of, units_option
from qc_service.errors import InputError
from qc_service.language.i18n import _
from qc_service.language.messages import Message


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@units_option
@click.option("--points", "show_points", is_flag=True, help="List x and y after each summary, separated by tabs.")
@json_option
def trace(file: Path, units: str | None, show_points: bool, as_json: bool) -> None:
    """Give each line of a picture in its pixels, or of a point file in mm."""
    from qc_service.gauge.curve import trace_page

    blank, number = None, 0
    for page in pages_of(file, units):
        try:
            curves = trace_page(page)
        except InputError as error:
            blank = InputError(
                Message(
                    "{file}: {cause}", file=_("{file}, page {page}", file=file, page=page.page), cause=error.message
                )
            )
            continue
        for curve in curves:
            number += 1
            x, y = curve.x.tolist(), curve.y.tolist()
            if as_json:
                echo_json({"x": x, "y": y, "unit": curve.unit, "grid_px": curve.grid_px, "page": curve.page})
                continue
            summary = _(
                "Line {number}, page {page}. Points: {count}; x from {left:.6g} to {right:.6g}, "
                "y from {low:.6g} to {high:.6g}; unit: {unit}.",
                number=number,
                page=curve.page,
                count=len(x),
                left=min(x),
                right=max(x),
                low=min(y),
                high=max(y),
                unit=curve.unit,
            )
            click.echo(summary + (" " + _("Grid: {cell:.2f} px.", cell=curve.grid_px) if curve.grid_px else ""))
            if show_points:
                click.echo("\n".join(f"{along:.9g}\t{height:.9g}" for along, height in zip(x, y, strict=True)))
    if blank:
        raise blank
