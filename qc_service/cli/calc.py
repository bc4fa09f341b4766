"""`qc calc`: what a tube with a given Rк does in a bundle, under dirt, in a heater, and beside brazed fins."""

import re
from typing import Any

import click

from qc_service.cli.common import NUMBER, echo_json, json_option
from qc_service.cli.tube_options import echo_table, tube_options
from qc_service.language.i18n import _, number
from qc_service.physics.methods import METHODS, Comparison, Joint, Method, compare, result_json, sweep
from qc_service.physics.quantities import inputs_of, shown_figures
from qc_service.physics.tubes import TubeGeometry

_HELP = {
    "bundle": "Nusselt and Euler numbers, pressure drop, k and the share of each resistance.",
    "fouling": "k with dirt between the fins, and the time until cleaning.",
    "heater": "Size an air heater, or rate one given by --rows, --tubes, --passes and --tube-length.",
    "brazed": "A brazed KP 20 assembly, and a rolled tube beside it.",
}
_SWEPT_FIGURES = {
    "bundle": ("reynolds", "nusselt", "euler", "pressure_drop_pa", "k", "contact_share_percent"),
    "fouling": ("theta", "k", "loss_percent"),
    "brazed": ("fin_efficiency", "alpha_reduced", "conductance_per_m", "rolled_conductance_per_m"),
}
# Without their unit these flags would not say that they are temperatures.
_FLAGS = {"air_c": "--air-temperature", "fluid_c": "--fluid-temperature", "water_c": "--water-temperature"}


@click.group()
def calc() -> None:
    """Heat-transfer calculators. A value left out is that of the published example."""


def _add_command(name: str, method: Method) -> None:
    def run(tube: TubeGeometry, as_json: bool, swept: bool = False, **values: Any) -> None:
        joint = Joint(**{item.name: values.pop(item.name) for item in inputs_of(Joint)})
        case = method.case_type(**values)
        if swept and method.sweep:
            _show_sweep(method.sweep[0], sweep(method, tube, case, joint), _SWEPT_FIGURES[name], as_json)
        elif as_json:
            echo_json(compare(method, tube, case, joint).to_json())
        else:
            _show(compare(method, tube, case, joint), joint)

    command = json_option(tube_options(method.example_tube)(run))
    if method.sweep:
        click.option("--sweep", "swept", is_flag=True, help=f"Tabulate against {_flag(method.sweep[0])}.")(command)
    for item in reversed((*inputs_of(method.case_type), *inputs_of(Joint))):
        click.option(
            _flag(item.name),
            item.name,
            type=NUMBER,
            default=item.default,
            show_default=True,
            help=str(item.quantity.label),
        )(command)
    calc.command(name, help=_HELP[name])(command)


def _flag(name: str) -> str:
    return _FLAGS.get(name) or "--" + re.sub(r"_(c|m|mm|pa|mpa|mm_per_month)$", "", name).replace("_", "-")


def _show(comparison: Comparison, joint: Joint) -> None:
    ends = [_("Low Rк"), _("High Rк")] if joint.interval else []
    values = (joint.rk, *(joint.interval or ()), joint.rk_design)
    columns = len(values) if len(set(values)) > 1 else 1
    rows = [(_("Rк, 10⁻³ m²·K/W"), [number(1000 * rk, ".3f") for rk in values])]
    rows += [(str(label), texts) for _name, label, texts in comparison.rows()]
    heading = [["", _("This lot"), *ends, _("Design")]] if columns > 1 else []
    echo_table(heading + [[label, *texts[: columns if len(set(texts)) > 1 else 1]] for label, texts in rows])
    click.echo()
    for note in comparison.lot.notes:
        click.echo(note)
    for warning in comparison.lot.warnings:
        click.echo(f"! {warning}")


def _show_sweep(swept: str, results: list[tuple[float, Any]], figures: tuple[str, ...], as_json: bool) -> None:
    if as_json:
        for value, result in results:
            echo_json(result_json(result) | {swept: value})
        return
    rows = [
        [number(value), *(shown_figures(result)[name][1] for name in figures), "!" if result.warnings else ""]
        for value, result in results
    ]
    echo_table([[swept, *figures], *rows])
    if any(result.warnings for _value, result in results):
        click.echo("\n! " + _("Has a warning; run that value alone to read it."))


for _name, _method in METHODS.items():
    _add_command(_name, _method)
