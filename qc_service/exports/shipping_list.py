"""The PDF that goes with a shipment: the list of its lots, followed by their certificates as issued."""

from collections.abc import Sequence

from fpdf.fonts import FontFace

from qc_service.exports.pdf import LINE, MUTED, PANEL, Document, file_name, join_pdfs
from qc_service.language.i18n import _, grouped
from qc_service.lots.departures import day_in_words
from qc_service.lots.labels import is_conceded
from qc_service.lots.withdrawal import stored_pdf
from qc_service.plant import Plant
from qc_service.shipments.finding import Item, get_shipment, items_of, total_metres
from qc_service.store.tables.shipments import Shipment

_COLUMN_WIDTHS_MM = (9, 33, 23, 24, 34, 21, 33)
_ALIGNMENTS = ("RIGHT", "LEFT", "LEFT", "LEFT", "LEFT", "RIGHT", "LEFT")


def print_shipment(plant: Plant, shipment_id: int) -> tuple[bytes, str]:
    """Return the shipment's PDF as it stands today, and a name for the file. A cancelled one gets no certificates."""
    with plant.read() as session:
        shipment = get_shipment(session, shipment_id)
        items = items_of(session, shipment)
    certificates = [] if shipment.cancelled_at else [item.certificate for item in items if item.certificate]
    parts = [
        _list_of_lots(plant, shipment, items, len(certificates)),
        *(stored_pdf(plant, one) for one in certificates),
    ]
    return join_pdfs(parts), file_name(_("Shipment"), shipment.reference)


def _list_of_lots(plant: Plant, shipment: Shipment, items: Sequence[Item], attached: int) -> bytes:
    day, lines = str(day_in_words(shipment.shipped_on)), [item.line for item in items]
    waybill = _("Waybill {reference} of {day}", reference=shipment.reference, day=day)
    pdf = _List(waybill)
    if plant.settings.plant_name:
        pdf.paragraph(plant.settings.plant_name, 11, bold=True)
    pdf.paragraph(_("List of shipped lots"), 17, bold=True)
    pdf.paragraph(waybill, 10.5)
    pdf.paragraph(f"{_('Customer')}: {shipment.customer}", 10.5)
    pdf.ln(2)
    if shipment.cancelled_at:
        pdf.panel([(_("The shipment is cancelled."), 12, True)], "fail")
    elif uncleared := [line.lot.lot_number for line in lines if not line.lot.may_ship]:
        pdf.panel([(_("These lots are no longer cleared: {numbers}.", numbers=", ".join(uncleared)), 10, True)], "fail")
    if shipment.demo:
        pdf.panel([(_("This is a demo shipment. No real tubes have left."), 10, True)], "pending")
    headings = ["№", _("Lot"), _("Tube type"), _("Order"), _("Heats: tube / sleeve"), _("Length, m"), _("Certificate")]
    total = ["", _("In all"), "", "", "", grouped(total_metres(lines)), ""]
    pdf.ruled_table([headings, *(_row(place, item) for place, item in enumerate(items, 1)), total])
    pdf.ln(3)
    if unknown := sum(line.known_metres is None for line in lines):
        pdf.paragraph(_("Lots with no length, not counted: {count}", count=unknown), 9)
    pdf.paragraph(_("Certificates attached: {count} of {total}.", count=attached, total=len(items)), 9)
    pdf.keep_together(16)
    pdf.ln(10)
    if not shipment.cancelled_at:
        pdf.paragraph(f"{_('Signature and stamp')}  {'_' * 40}", 9, colour=MUTED)
    return bytes(pdf.output())


def _row(place: int, item: Item) -> list[str]:
    lot, metres = item.line.lot, item.line.known_metres
    length = _("the whole lot") if metres is None else grouped(metres)
    if metres != lot.metres:
        length += "\n" + _("of {metres:.10g}", metres=lot.metres)
    return [
        str(place),
        f"{lot.lot_number}\n{_('By concession')}" if is_conceded(lot) else lot.lot_number,
        lot.tube_type.name,
        lot.order or "—",
        f"{lot.tube_heat or '—'} / {lot.sleeve_heat or '—'}",
        length,
        item.certificate.number if item.certificate else str(item.lack),
    ]


class _List(Document):
    def ruled_table(self, rows: Sequence[Sequence[str]]) -> None:
        """Print a table whose first row is repeated on each page, and whose last row is the total."""
        self._style(8.5)
        self.set_draw_color(*LINE)
        self.set_fill_color(255)
        strong = FontFace(emphasis="BOLD", fill_color=PANEL)
        with self.table(
            align="LEFT",
            col_widths=_COLUMN_WIDTHS_MM,
            text_align=_ALIGNMENTS,
            headings_style=strong,
            line_height=4,
            padding=1.5,
        ) as table:
            for place, cells in enumerate(rows, 1):
                table.row([self._printable(cell) for cell in cells], style=strong if place == len(rows) else None)
