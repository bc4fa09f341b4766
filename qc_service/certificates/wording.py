"""A certificate's text, for its PDF and its page alike. A Message is given in each language; plain text, once."""

from dataclasses import dataclass
from datetime import date

from qc_service.language.i18n import current_language, grouped, number
from qc_service.language.messages import Message
from qc_service.lots.certificate_statement import Statement
from qc_service.lots.labels import BUILT_IN_MEDIA, FIELD_NAMES, loss_limits, show_forces, show_loss, show_rk
from qc_service.physics.tubes import TubeGeometry
from qc_service.store.tables.certificates import Certificate

EDITIONS = {"ru": ("ru",), "en": ("en",), "both": ("ru", "en")}
EDITION_NAMES = {"ru": Message("Russian"), "en": Message("English"), "both": Message("Russian and English")}
RESULT_HEADINGS = (Message("Characteristic"), Message("Result"), Message("Limit"), Message("Conformity"))
DEMO = Message("This is a demo lot with simulated scans. It certifies no real tubes.")

Text = Message | str

_PARTICULARS = ("customer", "order", "standard", "tube_heat", "sleeve_heat", "tube_count", "metres")
_CONFORMITY = {True: Message("Conforms"), False: Message("Does not conform")}
_ABOVE_WARNING = Message("Within the limit, above the warning level")
_NO_LIMIT = Message("not limited")


@dataclass(frozen=True)
class Wording:
    """`results` has rows under RESULT_HEADINGS. `blank` names the particulars that the lot does not have."""

    title: Message
    notices: list[Message]
    particulars: list[tuple[Message, Text]]
    dimensions: list[tuple[Message, Text]]
    results: list[tuple[Message, Text, Text, Text]]
    notes: list[Message]
    conclusion: list[Message]
    blank: list[Message]


def wording_of(certificate: Certificate) -> Wording:
    """Its bare numbers have the decimal mark of the language in use."""
    said, notices = Statement(**certificate.statement), []
    if said.demo:
        notices.append(DEMO)
    if certificate.replaces:
        notices.append(Message("It replaces the withdrawn No. {numbers}.", numbers=", ".join(certificate.replaces)))
    return Wording(
        Message("Quality certificate No. {number}", number=certificate.number),
        notices,
        _particulars(said, certificate),
        _dimensions(TubeGeometry(**said.geometry)),
        _results(said),
        _notes(said),
        _conclusion(said, certificate.language),
        [FIELD_NAMES[name] for name in _PARTICULARS if not getattr(said, name)],
    )


def show_day(day: date, edition: str) -> str:
    """01.03.2026 is January to some readers of English."""
    return f"{day:%d.%m.%Y}" if edition != "both" and current_language() == "ru" else day.isoformat()


def _particulars(said: Statement, certificate: Certificate) -> list[tuple[Message, Text]]:
    values: dict[str, Text] = {
        "customer": said.customer,
        "order": said.order,
        "standard": said.standard,
        "lot_number": said.lot_number,
        "tube_type": said.tube_type,
        "rolled_at": show_day(date.fromisoformat(said.rolled_at), certificate.language),
        "tube_heat": said.tube_heat,
        "sleeve_heat": said.sleeve_heat,
        "tube_count": str(said.tube_count or ""),
        "metres": grouped(said.metres) if said.metres else "",
    }
    if said.contact_medium != "air":
        values["contact_medium"] = BUILT_IN_MEDIA.get(said.contact_medium, said.contact_medium)
    labels = FIELD_NAMES | {"rolled_at": Message("Date of rolling"), "metres": Message("Total length, m")}
    return [(labels[name], value or "—") for name, value in values.items()]


def _dimensions(tube: TubeGeometry) -> list[tuple[Message, Text]]:
    wall_mm = (tube.tube_outer_mm - tube.tube_inner_mm) / 2
    return [
        (Message("Steel tube, diameter × wall"), f"{number(tube.tube_outer_mm)} × {number(wall_mm)}"),
        (Message("Diameter over fins"), number(tube.fin_diameter_mm)),
        (Message("Diameter at fin root"), number(tube.root_diameter_mm)),
        (Message("Fin height"), number(tube.fin_height_mm)),
        (Message("Fin pitch"), number(tube.fin_pitch_mm)),
        (Message("Mean fin thickness"), number(tube.fin_thickness_mm)),
    ]


def _results(said: Statement) -> list[tuple[Message, Text, Text, Text]]:
    limits, unmeasured = said.limits, Message("not measured")
    rows: list[tuple[Message, Text, Text, Text]] = [
        (
            FIELD_NAMES["push_out_force_kn"],
            show_forces(said.forces_kn, limits) if said.forces_kn else unmeasured,
            Message("above {limit:g}", limit=limits["min_force_kn"]),
            _CONFORMITY[min(said.forces_kn) > limits["min_force_kn"]] if said.forces_kn else "—",
        )
    ]
    if said.shell_bore_mm:
        widest_mm = round(said.geometry["tube_outer_mm"] + limits["loose_bore_excess_mm"], 6)
        bore = number(said.shell_bore_mm, ".10g")
        rows.append(
            (FIELD_NAMES["shell_bore_mm"], bore, _at_most(widest_mm), _CONFORMITY[said.shell_bore_mm <= widest_mm])
        )
    if said.loose:
        rows.append((Message("Fit of the sleeve"), Message("loose"), Message("tight"), _CONFORMITY[False]))
    loss, most = Message("Loss of heat transfer against design (estimate), %"), limits["fail_loss_percent"]
    measured = []
    if said.measured_loss_percent is not None:
        label = Message("Loss of heat transfer by calorimeter, %")
        measured.append(_loss_row(label, said.measured_loss_percent, limits))
    if said.loss_percent is None:
        return [*rows, (loss, unmeasured, _at_most(most), "—"), *measured]
    return [
        *rows,
        (Message("Relative gap length ψ, %"), number(said.psi_percent, ".1f"), _NO_LIMIT, "—"),
        (Message("Mean gap δ, mm"), number(said.delta_mm, ".3f"), _NO_LIMIT, "—"),
        (
            Message("Thermal contact resistance Rк (estimate), 10⁻³ m²·K/W"),
            show_rk(said.rk),
            Message("design value {rk:.3f}", rk=limits["rk_design"] * 1e3),
            "—",
        ),
        _loss_row(loss, said.loss_percent, limits),
        *measured,
    ]


def _loss_row(label: Message, loss: float, limits: dict[str, float]) -> tuple[Message, Text, Text, Text]:
    level, most = loss_limits(limits)
    conformity = _ABOVE_WARNING if level < loss <= most else _CONFORMITY[loss <= most]
    return label, show_loss(max(loss, 0), limits), _at_most(most), conformity


def _at_most(limit: float) -> Message:
    return Message("at most {limit:g}", limit=limit)


def _notes(said: Statement) -> list[Message]:
    if said.rk_low is None or said.rk_high is None:
        return [Message("ψ and δ have not been measured, so there is no estimate of Rк.")]
    estimate = Message(
        "Rк is an estimate from the measured gaps, not a measurement. "
        "Its 95 % interval is {low:.3f}·10⁻³ to {high:.3f}·10⁻³ m²·K/W.",
        low=said.rk_low * 1e3,
        high=said.rk_high * 1e3,
    )
    if len(said.specimens) == 1:
        return [estimate, Message("One specimen was measured.")]
    pooling = Message("ψ and δ are pooled over the specimens; Rк and the loss are those of the worst one.")
    return [estimate, Message("Specimens measured: {count}. {pooling}", count=len(said.specimens), pooling=pooling)]


def _conclusion(said: Statement, edition: str) -> list[Message]:
    if said.concession_on:
        day = show_day(date.fromisoformat(said.concession_on), edition)
        lines = [Message("The lot is cleared for shipment under a concession of {day}.", day=day)]
    elif said.status == "pass":
        lines = [Message("The joint of sleeve and tube meets the limits. The lot is cleared for shipment.")]
    else:
        lines = [Message("The lot is cleared for shipment by a decision of quality control.")]
    if said.status == "marginal":
        warning = said.limits["marginal_loss_percent"]
        loss = max(said.loss_percent or 0, said.measured_loss_percent or 0)
        if loss > warning:
            lines.append(
                Message("The loss is within its limit, but above the warning level of {level:g} %.", level=warning)
            )
        if loss <= warning or (said.loss_high or 0) > said.limits["fail_loss_percent"]:
            lines.append(Message("Given the uncertainty of the estimate, the loss may exceed its limit."))
    if said.round > 1:
        lines.append(Message("The lot was reworked. These results are of the inspection that followed."))
    elif said.sent_for_rework:
        lines.append(Message("The lot had been sent for rework."))
    return lines
