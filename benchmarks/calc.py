"""CPU time of one call of each calculator, at its slowest, against 50 ms; and of one verdict, against 1 ms."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from statistics import median

from qc_service.errors import InputError
from qc_service.physics.brazed import BrazedCase
from qc_service.physics.bundle import BundleCase
from qc_service.physics.fouling import FoulingCase
from qc_service.physics.heater_duty import HeaterCase
from qc_service.physics.methods import METHODS, Joint, compare, sweep
from qc_service.physics.tubes import BUILT_IN_TUBES
from qc_service.quality.verdict import Evidence, Specimen, judge
from qc_service.web.plots.calc import PLOTS

TUBE = BUILT_IN_TUBES["BRT-49"]  # has no correlations of its own, so it takes the slower ESDU path
JOINT = Joint(0.6e-3, 0.3e-3, 1.2e-3, 0.13e-3)
CASES = (
    ("bundle", "bundle", BundleCase(fluid_c=110)),
    ("fouling", "fouling", FoulingCase(growth_mm_per_month=0.5)),
    ("heater", "heater", HeaterCase()),
    ("deep heater", "heater", HeaterCase(air_rise_c=70, water_out_c=80, opening_height_m=3, opening_width_m=3)),
    ("heater refused", "heater", HeaterCase(air_rise_c=90, water_out_c=62, opening_height_m=0.2)),
    ("brazed", "brazed", BrazedCase()),
)


def _milliseconds(call: Callable[[], object]) -> float:
    times = []
    for _run in range(15):
        start = time.process_time()
        with suppress(InputError):
            call()
        times.append(1000 * (time.process_time() - start))
    return median(times)


def _with_plots(name: str, case: object) -> None:
    list(PLOTS[name](TUBE, case, JOINT, compare(METHODS[name], TUBE, case, JOINT)))


def main() -> int:
    lot = Evidence(TUBE, 0.031, (50,), (Specimen(88.8, 0.147, 0.8, 0.002, 5),), crimping_discs=False)
    calls: list[tuple[str, Callable[[], object], float]] = [("verdict", partial(judge, lot), 1)]
    for label, name, case in CASES:
        calls.append((f"{label}: lot, interval and design", partial(compare, METHODS[name], TUBE, case, JOINT), 50))
        calls.append((f"{label}: with its page's plots", partial(_with_plots, name, case), 50))
        if METHODS[name].sweep:
            calls.append((f"{label}: sweep", partial(sweep, METHODS[name], TUBE, case, JOINT), 50))
    missed = False
    for label, call, target in calls:
        taken = _milliseconds(call)
        missed |= taken > target
        print(
            f"{label:42} {taken:6.2f} ms  {taken / target:.2f} of {target:g} ms{'  MISSED' if taken > target else ''}"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
