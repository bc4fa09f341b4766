"""The text and the data of alerts about a lot."""

from collections.abc import Sequence
from typing import Any

from qc_service.language.messages import Message
from qc_service.lots.labels import STATUS_NAMES, loss_limits, shipping_word, standing_name
from qc_service.quality.standing import step_after_shipping, step_for
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.lots import Assessment, Lot
from qc_service.store.tables.shipments import ShipmentLine

# The severities that a channel can subscribe to. An improved verdict goes to the channels that got the worse one.
SEVERITY_NAMES = {
    "fail": Message("Failed lots"),
    "marginal": Message("Marginal lots"),
    "drift": Message("Drift of a mill"),
    "notice": Message("Imports and other notices"),
}

_FIGURES = ("status", "psi_percent", "delta_mm", "loss_percent", "loss_low", "loss_high", "rk_low", "rk_high")


def verdict_title(lot: Lot, status: str, previous: str | None) -> Message:
    """Return the title of an alert about a verdict that has changed from `previous` to `status`."""
    if status == "pass" and not lot.may_ship:
        return Message("Lot {lot} now passes, but must not ship yet", lot=lot.lot_number)
    if status == "pass":
        return Message("All clear: lot {lot} now passes", lot=lot.lot_number)
    if status == "fail":
        return Message("Lot {lot} has failed", lot=lot.lot_number)
    if status != "marginal":
        return Message("Lot {lot} no longer fails, but has no verdict yet", lot=lot.lot_number)
    if previous == "fail":
        return Message("Lot {lot} no longer fails, but is marginal", lot=lot.lot_number)
    return Message("Lot {lot} is marginal", lot=lot.lot_number)


def verdict_lines(lot: Lot, assessment: Assessment, previous: str | None) -> list[Message]:
    """Return the body of an alert about the lot. The first line is its standing, and the last is the next step."""
    missing = Message("not given")
    lines = [
        Message("{standing}. {shipping}.", standing=standing_name(lot), shipping=shipping_state(lot)),
        Message(
            "Order: {order}. Length: {length}. Mill: {mill}. Tube type: {tube_type}.",
            order=lot.order or missing,
            length=missing if lot.metres is None else Message("{metres:.10g} m", metres=lot.metres),
            mill=lot.mill.name,
            tube_type=lot.tube_type.name,
        ),
        _loss_line(assessment),
        *(Message("Reason: {reason}", reason=Message.from_json(reason)) for reason in assessment.reasons),
        *_figure_lines(lot, assessment),
    ]
    if previous:
        lines.append(Message("The verdict before this one: {status}.", status=STATUS_NAMES[previous]))
    return [*lines, next_step(lot, assessment)]


def shipping_state(lot: Lot) -> Message:
    """Return "May ship" or "Must not ship", or "Already shipped" for a lot that has wholly left."""
    return Message("Already shipped") if lot.has_left else shipping_word(lot.may_ship)


def next_step(lot: Lot, assessment: Assessment) -> Message:
    """Return what to do next with the lot, given its verdict, people's decisions and its shipments."""
    verdict_step = Message.from_json(assessment.next_step)
    step = step_for(lot.standing, assessment.status, lot.disposition, verdict_step, history=lot.history)
    return step_after_shipping(lot.standing, step, wholly=lot.has_left) if lot.has_shipped else step


def verdict_facts(lot: Lot, assessment: Assessment, previous: str | None) -> dict[str, Any]:
    """Return the lot's data and its verdict's figures, which an alert carries for programs to read."""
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


def shipping_facts(lot: Lot, departures: Sequence[ShipmentLine]) -> dict[str, Any]:
    """Return what an alert carries about the lot's shipments: the metres, and each waybill with its customer."""
    named = (f"{line.shipment.reference} ({line.shipment.customer})" for line in departures)
    return {"shipped_metres": lot.shipped_metres, "shipments": "; ".join(named)}


def title_of(alert: Alert, reminder: int = 0) -> Message:
    """Return the alert's title, with a prefix if it is a demo or a reminder. `reminder` counts from 1."""
    title = Message.from_json(alert.title)
    if reminder:
        title = Message("Reminder {count}, not yet acknowledged: {title}", count=reminder, title=title)
    return Message("[Demo] {title}", title=title) if alert.demo else title


def _loss_line(assessment: Assessment) -> Message:
    if assessment.loss_percent is None:
        return Message("Predicted loss of heat transfer: unknown, since no specimen is measured.")
    return Message(
        "Predicted loss of heat transfer: {loss:.1f} % (95 %: {low:.1f} to {high:.1f}).",
        loss=assessment.loss_percent,
        low=assessment.loss_low,
        high=assessment.loss_high,
        limits=loss_limits(assessment.limits),
    )


def _figure_lines(lot: Lot, assessment: Assessment) -> list[Message]:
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
