"""Correct the magnification of all of a lot's scans at once, when the gauge has found that it was stated wrongly."""

from qc_service.errors import ConflictError
from qc_service.gauge.model import Setup
from qc_service.language.messages import Message
from qc_service.lots.change import change_lot
from qc_service.lots.readings import readings_of
from qc_service.lots.scans import checked_options, queue_again, scans_of
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.store.tables.scans import Reading, Scan


def suggested_magnification(reading: Reading) -> float | None:
    """Return the usual magnification at which the reading's gaps would match the fin pitch, if the gauge found one."""
    found = (reason["params"].get("suggested_magnification") for reason in reading.reasons)
    return next(filter(None, found), None)


def contradicting_scans(readings: list[Reading], magnification: float) -> set[int | None]:
    """Return the ids of the scans with a page that counts, or whose gaps repeat at a period that rules this out."""

    def contradicts(reading: Reading) -> bool:
        has_period = "pitch" in reading.scale_witnesses or any("found" in one["params"] for one in reading.reasons)
        return reading.status == "ok" or (has_period and suggested_magnification(reading) != magnification)

    return {reading.scan_id for reading in readings if reading.current and contradicts(reading)}


def set_magnification(plant: Plant, actor: Actor, lot_id: int, magnification: float) -> list[Scan]:
    """Queue the scans of the lot's present inspection to be measured at this magnification, and return them.

    A scan that contradicts it is left alone, since a lot may have sheets of several magnifications. A rejected page
    stays rejected. Raise ConflictError if no scan is left to change.
    """
    actor.require(QC)
    wanted = checked_options({"magnification": magnification})
    with plant.write() as session, change_lot(plant, session, lot_id, actor) as change:
        kept = contradicting_scans(readings_of(session, lot_id), magnification)
        scans = [scan for scan in scans_of(session, lot_id) if scan.round == change.lot.round and scan.id not in kept]
        if not scans:
            raise ConflictError(Message("No scan of this lot is waiting for this magnification."))
        for scan in scans:
            # Heights that were not stretched follow the new magnification. A stated stretch keeps its own figure.
            unstretched = Setup(pitch_mm=1, **scan.options).stretch == 1
            heights = {"vertical_magnification": None} if unstretched else {}
            scan.options = checked_options(scan.options | wanted | heights)
            queue_again(session, scan, ("review",))
            entry = Message(
                "{file} was sent to be measured at magnification {value:g}.", file=scan.filename, value=magnification
            )
            change.note("scan", entry)
        change.occasion.scan_queued = True
    plant.waker.wake(len(scans))
    return scans
