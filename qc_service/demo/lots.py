"""Add the demo lots, and take them away again."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial

from sqlmodel import col, delete, exists, select

from image_samples import samples
from qc_service.demo.wear import wearing_mill
from qc_service.lots.data import LotData
from qc_service.lots.lookup import by_name, lock_rules
from qc_service.lots.record import record_lot
from qc_service.lots.scans import attach_scan, scans_of
from qc_service.lots.tally import update_held_total
from qc_service.plant import Plant
from qc_service.roles import QC, Actor
from qc_service.spelling.names import name_key
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert, AlertLot
from qc_service.store.tables.catalogue import Mill
from qc_service.store.tables.lots import METRES_LEFT, Lot
from qc_service.store.tables.shipments import Shipment

MIXED_MILL, WEARING_MILL = "Demo A", "Demo B"

_DEMO = Actor("demo", QC)
# The sample scan, tube type, crimping discs and push-out forces of the lots that show each verdict.
_SHOWCASE = (
    ("crimped", "BRT-49", True, (44.8,)),
    ("long-gaps", "BRT-49", False, (50.0, 48.6)),
    ("loose", "BRT-51", False, (0.0,)),
    ("too-short", "BRT-49", True, (43.1,)),
    ("crimped", "BRT-49", True, ()),
    ("crimped", "BRT-49", True, (45.3, 46.0)),
)

DemoLot = tuple[LotData, Callable[[], bytes]]


def add_demo(plant: Plant) -> int:
    """Returns how many scans it added. A second call adds only what an interrupted first one left out."""
    added = 0
    for data, make_scan in (*_showcase(), *_wearing()):
        with plant.read() as session:
            lot = by_name(session, Lot, data.lot_number)
            if lot and (not lot.demo or scans_of(session, lot.id)):
                continue
        lot = lot or record_lot(plant, _DEMO, data, demo=True)
        attach_scan(plant, _DEMO, lot.id, make_scan(), f"simulated-{data.lot_number}.jpg")
        added += 1
    return added


def remove_demo(plant: Plant) -> int:
    """Returns how many lots it removed. Their mills go too, unless a real lot was recorded on one."""
    with plant.write() as session:
        lock_rules(session, to_change=True)  # no lot changes meanwhile
        update_held_total(
            session, removed=session.exec(select(METRES_LEFT).where(Lot.demo, Lot.standing == "held")).all()
        )
        session.exec(delete(Shipment).where(col(Shipment.demo)))
        removed = session.exec(delete(Lot).where(col(Lot.demo))).rowcount
        demo_mills = col(Mill.key).in_([name_key(MIXED_MILL), name_key(WEARING_MILL)])
        unused = set(session.exec(select(Mill.id).where(demo_mills, ~exists().where(col(Lot.mill_id) == Mill.id))))
        session.exec(delete(Mill).where(col(Mill.id).in_(unused) | col(Mill.merged_into).in_(unused)))
        emptied = ~exists().where(col(AlertLot.alert_id) == Alert.id)
        session.exec(delete(Alert).where(col(Alert.demo), col(Alert.mill_id).is_(None), emptied))
    return removed


def _showcase() -> Iterator[DemoLot]:
    for index, (sample, tube_type, discs, forces) in enumerate(_SHOWCASE):
        data = LotData(
            lot_number=f"DEMO-A{index + 1:02d}",
            tube_type=tube_type,
            mill=MIXED_MILL,
            rolled_at=_shifts_ago(len(_SHOWCASE) - index),
            shift=str(index % 3 + 1),
            crimping_discs=discs,
            push_out_force_kn=forces,
            metres=900 + 150 * index,
            order=f"DEMO-{101 + index // 3}",
        )
        yield data, samples()[sample].path.read_bytes


def _wearing() -> Iterator[DemoLot]:
    lots = wearing_mill()
    for index, (psi_percent, delta_mm, force_kn) in enumerate(lots):
        data = LotData(
            lot_number=f"DEMO-B{index + 1:02d}",
            tube_type="BRT-49",
            mill=WEARING_MILL,
            rolled_at=_shifts_ago(len(lots) - index),
            shift=str(index % 3 + 1),
            crimping_discs=True,
            push_out_force_kn=(force_kn,),
            metres=1200,
            order=f"DEMO-{201 + index // 12}",
        )
        yield data, partial(_render, psi_percent, delta_mm, seed=index)


def _render(psi_percent: float, delta_mm: float, *, seed: int) -> bytes:
    from image_samples.render import Shape, Sheet, render_sheet

    return render_sheet(Shape(psi_percent=psi_percent, delta_mm=delta_mm, pitch_mm=3.33), Sheet(), seed=seed).data


def _shifts_ago(count: int) -> datetime:
    return now().replace(minute=30, second=0, microsecond=0) - timedelta(hours=8 * count - 7)
