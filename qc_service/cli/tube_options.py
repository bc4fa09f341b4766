"""The flags that choose a tube, and the table that the calculating commands print."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import wraps
from typing import Any

import click

from qc_service.cli.common import NUMBER
from qc_service.physics.quantities import inputs_of
from qc_service.physics.tubes import BUILT_IN_TUBES, TubeGeometry, built_in_tube


def tube_options(default: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add --tube-type and a flag for each size; the command receives the resulting `tube`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def with_tube(tube_type: str, **options: Any) -> None:
            sizes = {item.name: options.pop(item.name) for item in inputs_of(TubeGeometry)}
            given = {name: size for name, size in sizes.items() if size is not None}
            command(tube=replace(built_in_tube(tube_type), **given), **options)

        for item in reversed(inputs_of(TubeGeometry)):
            flag = "--" + item.name.removesuffix("_mm").replace("_", "-")
            click.option(flag, item.name, type=NUMBER, help=f"{item.quantity.label}, if not the type's.")(with_tube)
        return click.option("--tube-type", default=default, show_default=True, help=", ".join(BUILT_IN_TUBES))(
            with_tube
        )

    return decorate


def echo_table(rows: Iterable[Iterable[object]]) -> None:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(len(row[i]) for row in cells if i < len(row)) for i in range(max(map(len, cells), default=0))]
    for row in cells:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=False)).rstrip())
