"""The gauge's errors by kind of input, on simulated scans. `python -m benchmarks.gauge_accuracy [SCANS_PER_KIND]`."""

import sys
from statistics import median

from image_samples.kinds import KINDS, random_sample
from qc_service.gauge import measure

_FIRST_SEED = 1000  # apart from the seeds that the tests use


def main(count: int = 4) -> int:
    print("| Kind | Right | Review | Wrong | Median error of ψ, points | Of δ, µm | Both intervals hold |")
    print("|---|---|---|---|---|---|---|")
    all_wrong = 0
    for kind in KINDS:
        psi, delta, held, wrong = [], [], 0, 0
        for seed in range(_FIRST_SEED, _FIRST_SEED + count):
            sample = random_sample(kind, seed)
            (got,), true_delta = measure(sample.data, sample.setup), sample.truth.delta_mm or 0
            if got.status == "ok":
                psi.append(abs((got.psi_percent or 0) - sample.truth.psi_percent))
                delta.append(abs((got.delta_mm or 0) - true_delta))
                held += psi[-1] <= (got.psi_u95 or 0) and delta[-1] <= (got.delta_u95_mm or 0)
                wrong += psi[-1] > 1.5 or delta[-1] > max(0.003, 0.05 * true_delta)
        errors = f"{median(psi):.2f} | {1000 * median(delta):.1f}" if psi else "— | —"
        print(f"| {kind} | {len(psi) - wrong} | {count - len(psi)} | {wrong} | {errors} | {held} of {len(psi)} |")
        all_wrong += wrong
    return int(all_wrong > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
