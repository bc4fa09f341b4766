"""What every subcommand shares: numbers with either decimal mark, and --json."""

import json
from typing import Any

import click

from qc_service.errors import InputError
from qc_service.spelling.numbers import parse_number


class _Number(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return parse_number(str(value))
        except InputError as error:
            self.fail(str(error), param, ctx)


NUMBER = _Number()

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")


def echo_json(value: dict[str, Any]) -> None:
    """Messages and dates become text; NaN is an error, because it is not JSON."""
    click.echo(json.dumps(value, default=str, allow_nan=False))
