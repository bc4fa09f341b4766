"""`qc estimate`: Rк, the loss of heat transfer and the verdict, from ψ and δ."""

import click

from qc_service.cli.common import NUMBER, echo_json, json_option
from qc_service.cli.tube_options import echo_table, tube_options
from qc_service.errors import InputError
from qc_service.language.i18n import _, number
from qc_service.language.messages import Message
from qc_service.physics.contact import ARTICLE_MODEL, MEDIA
from qc_service.physics.tubes import TubeGeometry
from qc_service.quality.verdict import DEFAULT_LIMITS, Evidence, Limits, Specimen, Verdict, judge

_RUSSIAN_MEDIA = {"воздух": "air", "масло": "oil", "смазка": "grease"}


@click.command()
@click.option("--psi", type=NUMBER, required=True, help="Relative gap length ψ, %.")
@click.option("--delta", type=NUMBER, help="Mean gap δ, mm. Not needed when ψ is 0.")
@click.option("--psi-u95", type=NUMBER, default=0, help="Half-width of the 95 % interval of ψ, points.")
@click.option("--delta-u95", type=NUMBER, default=0, help="Half-width of the 95 % interval of δ, mm.")
@click.option("--medium", default="air", show_default=True, help=f"What fills the gaps: {', '.join(MEDIA)}.")
@click.option("--medium-conductivity", type=NUMBER, help="For any other medium, W/(m·K).")
@click.option("--force", type=NUMBER, multiple=True, help="Push-out force, kN; may be repeated. Needed for a pass.")
@click.option("--discs/--no-discs", default=None, help="Whether the lot was rolled with crimping discs.")
@click.option("--bore", type=NUMBER, help="Measured bore of the shell, mm.")
@click.option("--rk-design", type=NUMBER, default=DEFAULT_LIMITS.rk_design, show_default=True, help="m²·K/W.")
@json_option
@tube_options("BRT-49")
def estimate(
    tube: TubeGeometry,
    psi: float,
    delta: float | None,
    psi_u95: float,
    delta_u95: float,
    medium: str,
    medium_conductivity: float | None,
    force: tuple[float, ...],
    discs: bool | None,
    bore: float | None,
    rk_design: float,
    as_json: bool,
) -> None:
    """Estimate Rк and judge a lot from ψ and δ, with no server."""
    conductivity = _conductivity_of(medium) if medium_conductivity is None else medium_conductivity
    evidence = Evidence(tube, conductivity, force, (Specimen(psi, delta, psi_u95, delta_u95),), discs, bore)
    verdict = judge(evidence, Limits(rk_design=rk_design))
    if as_json:
        figures = {name: value for name, value in vars(verdict).items() if name not in ("rk", "provisional")}
        echo_json({"rk_m2k_per_w": verdict.rk, **figures, "model_version": ARTICLE_MODEL.version})
    else:
        _show(verdict)


def _conductivity_of(medium: str) -> float:
    name = medium.strip().casefold()
    try:
        return MEDIA[_RUSSIAN_MEDIA.get(name, name)]
    except KeyError:
        raise InputError(
            Message("There is no contact medium “{name}”. Built in: {known}.", name=medium, known=", ".join(MEDIA)),
            "contact_medium",
        ) from None


def _show(verdict: Verdict) -> None:
    words = {"pass": _("pass"), "marginal": _("marginal"), "fail": _("fail"), "pending": _("pending")}
    words["review"] = _("needs review")
    rk, low, high = (1000 * (value or 0) for value in (verdict.rk, verdict.rk_low, verdict.rk_high))
    loss = _(
        "{value:.1f} (95 %: {low:.1f} to {high:.1f})",
        value=verdict.loss_percent,
        low=verdict.loss_low,
        high=verdict.loss_high,
        limits=DEFAULT_LIMITS.losses,
    )
    echo_table(
        [
            (_("Verdict"), words[verdict.status]),
            (_("Rк, 10⁻³ m²·K/W"), _("{value:.3f} (95 %: {low:.3f} to {high:.3f})", value=rk, low=low, high=high)),
            (_("Loss of heat transfer, %"), loss),
            (_("Apparent conductivity δ/Rк, W/(m·K)"), number(verdict.apparent_conductivity, ".3f")),
        ]
    )
    click.echo()
    for line in (*verdict.reasons, verdict.next_step):
        click.echo(line)
    click.echo()
    for line in verdict.advice:
        click.echo(f"- {line}")
    click.echo(f"- {_('The model is fitted to four tubes, and misses a fifth by a factor of 1.8.')}")
