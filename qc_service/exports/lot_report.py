"""A lot as it stands now, for the plant's own use. What goes to the customer is in qc_service.certificates."""

from dataclasses import dataclass
from functools import partial
from zoneinfo import ZoneInfo

from qc_service.exports.pdf import MUTED, Document, Line, file_name
from qc_service.language.i18n import _, grouped, number
from qc_service.language.messages import Message
from qc_service.lots.alert_wording import next_step, shipping_state
from qc_service.lots.assess import latest_assessment
from qc_service.lots.disposition import latest_decision
from qc_service.lots.history import lot_history
from qc_service.lots.labels import (
    DISPOSITION_NAMES,
    FIELD_NAMES,
    STATUS_NAMES,
    lot_tone,
    medium_name,
    model_name,
    show_forces,
    show_loss,
    show_rk,
    standing_name,
    yes_or_no,
)
from qc_service.lots.lookup import get_lot
from qc_service.lots.readings import readings_of, repeat_notes, specimen_name
from qc_service.lots.rounds import past_rounds
from qc_service.lots.withdrawal import certificates_of
from qc_service.physics.quantities import ALPHA_INSIDE, REYNOLDS
from qc_service.plant import Plant
from qc_service.roles import Actor
from qc_service.spelling.times import now, show_time
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Assessment, Lot, LotEvent, PastRound
from qc_service.store.tables.scans import Reading

_NO_VERDICT = ("pending", "review")
_CORRECTIONS = ("corrected", "calorimeter", "round", "reason")


@dataclass(frozen=True)
class _Specimen:
    title: str
    reading: Reading
    repeat_note: Message | None


def print_lot_report(plant: Plant, actor: Actor, lot_id: int) -> tuple[bytes, str]:
    """Return the internal report as a PDF, and a name for its file."""
    with plant.read() as session:
        lot, assessment = get_lot(session, lot_id), latest_assessment(session, lot_id)
        decision = latest_decision(session, lot_id)
        readings = sorted(readings_of(session, lot_id), key=lambda one: (one.scan_id is None, one.scan_id, one.page))
        repeats = repeat_notes(session, readings)
        specimens = [
            _Specimen(str(specimen_name(session, reading)), reading, repeats.get(reading.id))
            for reading in readings
            if reading.current and reading.round == lot.round
        ]
        history, rounds = lot_history(session, lot_id), past_rounds(session, lot_id)
        certificates = certificates_of(session, lot_id)
    zone, name = plant.settings.zone, _("Lot {number}", number=lot.lot_number)
    marks = [
        _("Internal report"),
        name,
        str(standing_name(lot)),
        str(STATUS_NAMES[assessment.status]),
        *([_("Demo")] if lot.demo else []),
    ]
    issued = _("Printed {time} ({zone}) by {name}", time=show_time(now(), zone), zone=zone.key, name=actor.name)
    pdf = Document(" · ".join([*marks, issued]))
    pdf.set_title(f"{_('Internal report')}: {name}")
    pdf.paragraph(plant.settings.plant_name or _("Finned-tube QC"), 10, colour=MUTED)
    pdf.paragraph(_("Internal report"), 19, bold=True)
    pdf.paragraph(_("Bimetallic finned tubes. Lot {number}", number=lot.lot_number), 12)
    pdf.paragraph(_("It holds internal remarks, and is not for the customer."), 9, colour=MUTED)
    pdf.ln(2)
    if lot.demo:
        warning = _("This is a demo lot with simulated scans. It certifies no real tubes.")
        pdf.panel([(warning, 11, True)], "review")
    _verdict(pdf, lot, assessment)
    _decision(pdf, lot, decision, zone)
    _certificates(pdf, certificates, zone)
    _rolling_data(pdf, lot, assessment.limits, zone)
    _basis(pdf, assessment, zone)
    # Before the specimens, which may run on: the signature belongs on the page with the verdict.
    pdf.keep_together(10)
    pdf.ln(4)
    pdf.paragraph(_("For quality control (name, signature, date):") + " " + "_" * 44, 9, colour=MUTED)
    _left_out(pdf, history, rounds, zone)
    _specimens(pdf, plant, specimens)
    return bytes(pdf.output()), file_name(_("Internal report"), lot.lot_number)


def _verdict(pdf: Document, lot: Lot, verdict: Assessment) -> None:
    status = STATUS_NAMES[verdict.status]
    lines: list[Line] = [
        (f"{standing_name(lot)}. {shipping_state(lot)}", 15, True),
        (str(next_step(lot, verdict)), 9.5, False),
    ]
    if verdict.status in _NO_VERDICT:
        lines += [
            (_("No verdict yet ({status})", status=status), 11, True),
            (_("The inspection is not finished. This document does not certify the lot."), 9.5, True),
        ]
    else:
        lines.append((_("Verdict: {status}.", status=status).rstrip("."), 11, True))
    lines += [(str(Message.from_json(reason)), 9.5, False) for reason in verdict.reasons]
    if lot.round > 1:
        lines.append((_("This is inspection {number}, after rework.", number=lot.round), 9.5, False))
    pdf.panel(lines, lot_tone(lot), signed=True)
    if verdict.rk is None:
        pdf.paragraph(_("ψ and δ have not been measured, so there is no estimate of Rк."), colour=MUTED)
        return
    if verdict.status in _NO_VERDICT:
        pdf.paragraph(_("The figures so far, from the specimens that are measured:"), colour=MUTED)
    loss = partial(show_loss, limits=verdict.limits)
    pdf.figures(
        [
            (_("Gap length ψ"), f"{number(verdict.psi_percent, '.1f')} %", ""),
            (_("Mean gap δ"), f"{number(verdict.delta_mm, '.3f')} {_('mm')}", ""),
            (_("Rк, 10⁻³ m²·K/W"), show_rk(verdict.rk), _interval(show_rk(verdict.rk_low), show_rk(verdict.rk_high))),
            (
                _("Loss of heat transfer"),
                f"{loss(verdict.loss_percent)} %",
                _interval(loss(verdict.loss_low), loss(verdict.loss_high)),
            ),
        ]
    )
    pooling = _("ψ and δ are pooled over the specimens; Rк and the loss are those of the worst one.")
    pdf.paragraph(pooling, 8, colour=MUTED)


def _interval(low: str, high: str) -> str:
    return _("95 %: {low} to {high}", low=low, high=high)


def _decision(pdf: Document, lot: Lot, decision: LotEvent | None, zone: ZoneInfo) -> None:
    if decision is None:
        pdf.heading(_("Decision"))
        pdf.paragraph(_("No decision has been recorded."))
        return
    pdf.heading(f"{_('Decision')}: {DISPOSITION_NAMES[lot.disposition]}")
    said = Message.from_json(decision.message)
    pdf.paragraph(f"{_('Reason')}: {said.params['reason']}" if "reason" in said.params else str(said))
    pdf.paragraph(f"{decision.actor or _('The service')}, {show_time(decision.at, zone)}", 8, colour=MUTED)


def _certificates(pdf: Document, certificates: list[Certificate], zone: ZoneInfo) -> None:
    if certificates:
        pdf.heading(_("Certificates"))
    for one in certificates:
        state = f"{_('Withdrawn')}. {Message.from_json(one.withdrawn_for)}" if one.withdrawn_for else _("Valid")
        pdf.paragraph(f"{one.number} ({one.issued_by}, {show_time(one.issued_at, zone)}): {state}", 9)


def _left_out(pdf: Document, history: list[LotEvent], rounds: list[PastRound], zone: ZoneInfo) -> None:
    """Earlier inspections, and from the history whatever could have taken evidence away, with the reasons given."""
    pdf.heading(_("Left out or corrected, and why"), room_mm=6)
    for past in rounds:
        verdict = past.assessment
        name = f"{_('Inspection {number}', number=past.number)}: {STATUS_NAMES[verdict.status]}."
        pdf.paragraph(" ".join([name, *(str(Message.from_json(reason)) for reason in verdict.reasons)]), 9)
    events = [one for one in history if one.kind in _CORRECTIONS or _is_rejection(one)]
    for event in events:
        who = f"{event.actor or _('The service')}, {show_time(event.at, zone)}"
        pdf.paragraph(f"{Message.from_json(event.message)} ({who})", 9)
    if not events:
        pdf.paragraph(_("Nothing was left out or corrected."), 9)


def _is_rejection(event: LotEvent) -> bool:
    return event.kind == "reading" and "reason" in event.message["params"]


def _rolling_data(pdf: Document, lot: Lot, limits: dict[str, float], zone: ZoneInfo) -> None:
    values = {
        "tube_type": lot.tube_type.name,
        "mill": lot.mill.name,
        "rolled_at": show_time(lot.rolled_at, zone),
        "shift": lot.shift,
        "order": lot.order,
        "metres": lot.metres and grouped(lot.metres),
        "crimping_discs": yes_or_no(lot.crimping_discs),
        "contact_medium": medium_name(lot.medium.name),
        "push_out_force_kn": show_forces(lot.push_out_force_kn, limits),
        "shell_bore_mm": lot.shell_bore_mm and number(lot.shell_bore_mm),
        "tube_count": lot.tube_count,
    }
    pdf.heading(_("Rolling data"))
    pdf.facts([(str(FIELD_NAMES[name]), str(value)) for name, value in values.items() if value])
    for name in ("customer", "standard", "tube_heat", "sleeve_heat", "note"):
        if text := getattr(lot, name):
            pdf.paragraph(f"{FIELD_NAMES[name]}: {text}", 9)


def _basis(pdf: Document, verdict: Assessment, zone: ZoneInfo) -> None:
    limits, version = verdict.limits, verdict.contact_model["version"]
    pdf.heading(_("What this verdict rests on"))
    pdf.facts(
        [
            (_("Warning level of loss, %"), number(limits["marginal_loss_percent"])),
            (_("Loss limit, %"), number(limits["fail_loss_percent"])),
            (_("Accepted chance of a failing loss, %"), number(limits["fail_chance_percent"])),
            (_("Push-out force limit, kN"), number(limits["min_force_kn"])),
            (_("Bore excess of a loose shell, mm"), number(limits["loose_bore_excess_mm"])),
            (_("Design Rк, 10⁻³ m²·K/W"), show_rk(limits["rk_design"])),
            (str(REYNOLDS.label), number(limits["reynolds"])),
            (str(ALPHA_INSIDE.label), number(limits["alpha_inside"])),
            (_("Model of Rк"), str(model_name(version))),
            (_("Assessed"), show_time(verdict.created_at, zone)),
        ],
        label_share=0.67,
    )
    if version == "article":
        caveat = _(
            "Rк is calculated, not measured. The built-in model was fitted to only four tubes "
            "(Sukhotski and Kuntysh, 2025), and missed a fifth by a factor of 1.8."
        )
    else:
        caveat = _("Rк is calculated, not measured. The model was refitted to this plant's calorimeter results.")
    pdf.paragraph(caveat, 8.5)


def _specimens(pdf: Document, plant: Plant, specimens: list[_Specimen]) -> None:
    count = sum(not specimen.repeat_note for specimen in specimens)
    for place, specimen in enumerate(specimens, 1):
        reading, overlay = specimen.reading, None
        notes = [_origin(reading, plant.settings.zone)]
        notes += [str(specimen.repeat_note)] if specimen.repeat_note else []
        if reading.overlay_sha256 and reading.status != "rejected":
            try:
                overlay = plant.files.get(reading.overlay_sha256)
            except FileNotFoundError:
                notes.append(_("The picture is missing from the file store."))
        room_mm = 16 + (pdf.picture_size(overlay)[1] if overlay else 0)
        if place == 1:
            pdf.heading(_("Specimens: {count}", count=count), room_mm=room_mm + 5)
            if any(one.reading.overlay_sha256 for one in specimens):
                pdf.paragraph(
                    _("In the pictures the trace is blue, the tube line green and the gaps red."), 8, colour=MUTED
                )
        pdf.keep_together(room_mm)
        pdf.paragraph(f"{place}. {specimen.title}: {_result(reading)}", bold=True)
        notes += [str(Message.from_json(note)) for note in (*reading.reasons, *reading.notes)]
        pdf.paragraph(" ".join(notes), 8, colour=MUTED)
        if overlay:
            pdf.picture(overlay)
        pdf.ln(1.5)


def _result(reading: Reading) -> str:
    if reading.status != "ok":
        return _("Does not count") if reading.status == "rejected" else str(STATUS_NAMES["review"])
    psi = number(reading.psi_percent, ".1f") + (f" ± {number(reading.psi_u95, '.1f')}" if reading.psi_u95 else "")
    delta = number(reading.delta_mm, ".3f")
    if reading.delta_u95_mm:
        delta += f" ± {number(max(reading.delta_u95_mm, 0.001), '.3f')}"
    pitches = [_("pitches: {count}", count=reading.pitches)] if reading.pitches else []
    return " · ".join([f"ψ {psi} %", f"δ {delta} {_('mm')}", *pitches])


def _origin(reading: Reading, zone: ZoneInfo) -> str:
    if reading.status == "rejected":
        who = _("Rejected by {name}", name=reading.created_by)
    elif reading.source == "corrected":
        who = _("Reviewed by {name}", name=reading.created_by)
    elif reading.source == "manual":
        who = _("Entered by {name}", name=reading.created_by)
    else:
        who = _("Measured automatically")
    return f"{who}, {show_time(reading.created_at, zone)}."
