"""What a calculator's page says first: the answer in a sentence, and its few main figures."""

from typing import Any

from qc_service.language.messages import Message
from qc_service.physics.methods import Comparison

PURPOSES = {
    "bundle": Message("Heat transfer and pressure drop of a clean bundle, and how much the joint costs."),
    "fouling": Message("What dirt between the fins takes away, and when the tubes must be cleaned."),
    "heater": Message("Size a water-to-air heater or rate an existing one, and see whether a lot keeps its margin."),
    "brazed": Message("A brazed KP 20 assembly, which has no contact resistance, beside a rolled tube."),
}
MAIN_FIGURES = {
    "bundle": ("k", "contact_share_percent", "pressure_drop_pa"),
    "fouling": ("k", "k_clean", "cleaning_depth_mm", "months_between_cleanings"),
    "heater": ("air_rise_c", "power_kw", "total_length_m", "pressure_drop_pa"),
    "brazed": ("rolled_conductance_per_m", "conductance_per_m", "fin_efficiency"),
}


def headline(name: str, results: Comparison) -> tuple[str, list[Message]]:
    """The tone of a notice (good, warn, bad or none), and its sentences."""
    lot, design = results.lot, results.design
    if name == "heater":
        return _heater(lot, results.at_rk_high)
    if name == "brazed":
        share = lot.rolled_to_brazed_percent
        return "", [
            Message("Metre for metre, the rolled tube gives {share:.0f} % of the brazed one's heat.", share=share)
        ]
    if name == "fouling":
        loss = Message("This dirt takes away {loss:.1f} % of the heat transfer.", loss=lot.loss_percent)
        if lot.k <= lot.k_limit:
            return "warn", [loss, Message("Cleaning is due.")]
        if lot.months_left is None:
            return "", [loss]
        return "", [loss, Message("Months until the next cleaning: {months:.1f}.", months=lot.months_left)]
    loss_percent = 100 * (1 - lot.k / design.k)
    if loss_percent < 0.05:
        return "", [Message("Heat transfer is at or above its design value.")]
    return "", [Message("In this bundle, k is {loss:.1f} % below its design value.", loss=loss_percent)]


def _heater(lot: Any, worst: Any) -> tuple[str, list[Message]]:
    layout = Message(
        "Rows: {rows}; tubes: {tubes} of {length:.2f} m; water passes: {passes}.",
        rows=lot.rows,
        tubes=lot.tubes,
        length=lot.tube_length_m,
        passes=lot.passes,
    )
    if lot.keeps_margin and (worst is None or worst.keeps_margin):
        return "good", [Message("The heater keeps its margin."), layout]
    if lot.keeps_margin:
        return "warn", [
            Message("The heater keeps its margin, but not at the high end of Rк."),
            _remedy(worst),
            layout,
        ]
    if lot.meets_duty:
        return "warn", [Message("The heater meets its duty, but loses its margin."), _remedy(lot), layout]
    return "bad", [Message("The heater does not meet its duty."), _remedy(lot), layout]


def _remedy(result: Any) -> Message:
    metres, count = result.extra_length_m, result.extra_tubes
    if metres and count:
        return Message(
            "To restore the margin, lengthen the tubes by {metres:.1f} m in all, or add tubes: {count}.",
            metres=metres,
            count=count,
        )
    if metres:
        return Message("To restore the margin, lengthen the tubes by {metres:.1f} m in all.", metres=metres)
    if count:
        return Message("To restore the margin, add tubes: {count}.", count=count)
    return Message("No reasonable enlargement restores the margin.")
