"""The made-up lots of the demo's three mills, and what happens to each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from image_samples import samples
from qc_service.demo.wear import wearing_mill
from qc_service.lots.data import LotData
from qc_service.quality.verdict import Specimen
from qc_service.spelling.times import now

MIXED_MILL, WEARING_MILL, STEADY_MILL = "Demo A", "Demo B", "Demo C"

_CUSTOMERS = ("Demo Air Coolers", "Demo Refinery", "Demo Dry Kilns")
_LOTS_PER_ORDER = 10
_TUBE_LENGTH_M = 6
# The sample scan, tube type, crimping discs and push-out forces of the lots that show each verdict.
_SHOWCASE = (
    ("crimped", "BRT-49", True, (44.8,)),
    ("long-gaps", "BRT-49", False, (50.0, 48.6)),
    ("loose", "BRT-51", False, (0.0,)),
    ("too-short", "BRT-49", True, (43.1,)),
    ("crimped", "BRT-49", True, ()),
    ("crimped", "BRT-49", True, (45.3, 46.0)),
)
# The keys and items below are lots' indices.
_WEARING_MILL_SCANS = (44, 45, 46, 49)  # a scan is slow to make, so the other lots have a specimen entered by hand
_WEARING_MILL_DECISIONS = {47: "concession", 48: "released"}
_STEADY_MILL_LOTS = 50
_STEADY_MILL_SHIFTS_PER_LOT = 8  # so that its lots reach back over four months
_STEADY_MILL_DECISIONS = {6: "scrap", 13: "rework", 36: "rework"}  # these lots were rolled without discs
_STEADY_MILL_SHIPPED = range(38, 48)  # each with a certificate, which is slow to make


@dataclass(frozen=True)
class Plan:
    """A lot with its specimen, or with a function that makes its scan. Only a specimen gives a verdict at once."""

    data: LotData
    result: Specimen | Callable[[], bytes]
    verdict_at: datetime
    decision: str | None = None
    shipped: bool = False


def plans() -> list[Plan]:
    """Return the plan of every demo lot. The rolling times count back from now."""
    return [*_showcase(), *_wearing(), *_steady()]


def _showcase() -> Iterator[Plan]:
    for index, (sample, tube_type, discs, forces) in enumerate(_SHOWCASE):
        plan = _plan(MIXED_MILL, index, len(_SHOWCASE) - index, forces, samples()[sample].path.read_bytes)
        yield replace(plan, data=replace(plan.data, tube_type=tube_type, crimping_discs=discs))


def _wearing() -> Iterator[Plan]:
    lots = wearing_mill()
    for index, (psi_percent, delta_mm, force_kn) in enumerate(lots):
        scan = partial(_render, psi_percent, delta_mm, seed=index)
        result = scan if index in _WEARING_MILL_SCANS else Specimen(psi_percent, delta_mm)
        plan = _plan(WEARING_MILL, index, len(lots) - index, (force_kn,), result)
        yield replace(plan, decision=_WEARING_MILL_DECISIONS.get(index))


def _steady() -> Iterator[Plan]:
    """Yield the steady mill's lots. Their scatter is a short cycle, because chance would sometimes look like drift."""
    for index in range(_STEADY_MILL_LOTS):
        decision = _STEADY_MILL_DECISIONS.get(index)
        good = Specimen(14 + index * 3 % 7 * 0.7, round(0.046 + index * 2 % 5 * 0.002, 3))
        forces = (6.5,) if decision == "scrap" else tuple(43 + (index * 5 + turn * 3) % 11 / 2 for turn in range(3))
        shifts_ago = (_STEADY_MILL_LOTS - 1 - index) * _STEADY_MILL_SHIFTS_PER_LOT + 1
        plan = _plan(STEADY_MILL, index, shifts_ago, forces, Specimen(88.8, 0.147) if decision else good)
        data = replace(plan.data, crimping_discs=not decision)
        yield replace(plan, data=data, decision=decision, shipped=index in _STEADY_MILL_SHIPPED)


def _plan(
    mill: str, index: int, shifts_ago: int, forces_kn: tuple[float, ...], result: Specimen | Callable[[], bytes]
) -> Plan:
    """Return the plan of a crimped BRT-49 lot, whose verdict comes from one to two hours after its rolling."""
    letter, order, tubes = mill[-1], index // _LOTS_PER_ORDER, 150 + index * 3 % 5 * 25
    rolled_at = now().replace(minute=20, second=0, microsecond=0) - timedelta(hours=8 * shifts_ago - 5)
    data = LotData(
        lot_number=f"DEMO-{letter}{index + 1:02d}",
        tube_type="BRT-49",
        mill=mill,
        rolled_at=rolled_at,
        shift=str(-shifts_ago % 3 + 1),
        crimping_discs=True,
        push_out_force_kn=forces_kn,
        metres=tubes * _TUBE_LENGTH_M,
        tube_count=tubes,
        order=f"DEMO-{'ABC'.index(letter) + 1}{order + 1:02d}",
        customer=_CUSTOMERS[order % len(_CUSTOMERS)],
        tube_heat=f"DEMO-T{shifts_ago // 60 + 1}",
        sleeve_heat=f"DEMO-S{shifts_ago // 90 + 1}",
    )
    return Plan(data, result, rolled_at + timedelta(minutes=60 + index * 23 % 60))


def _render(psi_percent: float, delta_mm: float, *, seed: int) -> bytes:
    from image_samples.render import Shape, Sheet, render_sheet

    return render_sheet(Shape(psi_percent=psi_percent, delta_mm=delta_mm, pitch_mm=3.33), Sheet(), seed=seed).data
