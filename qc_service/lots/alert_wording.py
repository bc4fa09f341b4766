"""What an alert says."""

from typing import Any

from qc_service.language.messages import Message
from qc_service.lots.labels import STATUS_NAMES, loss_limits, shipping_word, standing_name
from qc_service.quality.standing import step_for
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.lots import Assessment, Lot

# What a channel can choose to hear of. A verdict that gets better goes to those who heard the worse one.
SEVERITY_NAMES = {
    "fail": Message("Failed lots"),
    "marginal": Message("Marginal lots"),
    "drift": Message("Drift of a mill"),
    "notice": Message("Imports and other notices"),
}

_FIGURES = ("status", "psi_percent", "delta_mm", "loss_percent", "loss_low", "loss_high", "rk_low", "rk_high")


def verdict_title(lot: Lot, status: str, previous: str | None) -> Message:
    if status == "pass" and not lot.may_ship:
        return Message("Lot {lot} now passes, but must not ship yet", lot=lot.lot_number)
    if status == "pass":
        return Message("All clear: lot {lot} now passes", lot=lot.lot_number)
    if status == "fail":
        return Message("Lot {lot} has failed", lot=lot.lot_number)
    if previous == "fail":
        return Message("Lot {lot} no longer fails, but is marginal", lot=lot.lot_number)
    return Message("Lot {lot} is marginal", lot=lot.lot_number)


def verdict_lines(lot: Lot, assessment: Assessment, previous: str | None) -> list[Message]:
    missing = Message("not given")
    lines = [
        Message("{standing}. {shipping}.", standing=standing_name(lot), shipping=shipping_word(lot.may_ship)),
        Message(
            "Order: {order}. Length: {length}. Mill: {mill}. Tube type: {tube_type}.",
            order=lot.order or missing,
            length=missing if lot.metres is None else Message("{metres:.10g} m", metres=lot.metres),
            mill=lot.mill.name,
            tube_type=lot.tube_type.name,
        ),
        _loss(assessment),
        *(Message("Reason: {reason}", reason=Message.from_json(reason)) for reason in assessment.reasons),
        *_figures(lot, assessment),
    ]
    if previous:
        lines.append(Message("The verdict before this one: {status}.", status=STATUS_NAMES[previous]))
    return [*lines, next_step(lot, assessment)]


def next_step(lot: Lot, assessment: Assessment) -> Message:
    verdict_step = Message.from_json(assessment.next_step)
    return step_for(lot.standing, assessment.status, lot.disposition, verdict_step, history=lot.history)


def verdict_facts(lot: Lot, assessment: Assessment, previous: str | None) -> dict[str, Any]:
    return {
        "lot_id": lot.id,
        "lot_number": lot.lot_number,
        "standing": lot.standing,
        "may_ship": lot.may_ship,
        "order": lot.order,
        "metres": lot.metres,
        "mill": lot.mill.name,
        "tube_type": lot.tube_type.name,
        "previous_status": previous,
        "rk_m2k_per_w": assessment.rk,
        **{name: getattr(assessment, name) for name in _FIGURES},
    }


def title_of(alert: Alert, reminder: int = 0) -> Message:
    title = Message.from_json(alert.title)
    if reminder:
        title = Message("Reminder {count}, not yet acknowledged: {title}", count=reminder, title=title)
    return Message("[Demo] {title}", title=title) if alert.demo else title


def _loss(assessment: Assessment) -> Message:
    if assessment.loss_percent is None:
        return Message("Predicted loss of heat transfer: unknown, since no specimen is measured.")
    return Message(
        "Predicted loss of heat transfer: {loss:.1f} % (95 %: {low:.1f} to {high:.1f}).",
        loss=assessment.loss_percent,
        low=assessment.loss_low,
        high=assessment.loss_high,
        limits=loss_limits(assessment.limits),
    )


def _figures(lot: Lot, assessment: Assessment) -> list[Message]:
    lines = []
    if assessment.rk is not None:
        lines.append(
            Message(
                "ψ = {psi:.1f} %, δ = {delta:.3f} mm, Rк = {rk:.3g}·10⁻³ m²·K/W.",
                psi=assessment.psi_percent,
                delta=assessment.delta_mm,
                rk=assessment.rk * 1000,
            )
        )
    if lot.push_out_force_kn:
        force, limit = min(lot.push_out_force_kn), assessment.limits["min_force_kn"]
        lines.append(Message("Lowest push-out force: {force:.1f} kN.", force=force, limits=[limit]))
    return lines
