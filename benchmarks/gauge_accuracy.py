"""The gauge's errors on simulated scans, by kind and as a hand grows less steady.

`python -m benchmarks.gauge_accuracy [SCANS_PER_KIND [FIRST_SEED]]`
"""

import sys
from collections import Counter
from statistics import median

from benchmarks.gauge_sheets import ALL_KINDS, Result, judge, rendered
from qc_service.gauge import measure

_FIRST_SEED = 5000  # apart from the seeds that the tests use, and that the gauge was developed on
_WANDERS_MM = 0.05, 0.1, 0.2, 0.3
_WANDERING = "freehand", "freehand-ruled"
_OUTCOMES = "right", "review", "off", "wrong"
_HEADINGS = *map(str.capitalize, _OUTCOMES), "Error of ψ", "Of δ, µm", "± of ψ", "Intervals hold"


def _judge(kind: str, seed: int, wander_mm: float | None = None) -> Result:
    sample = rendered(kind, seed, wander_mm)
    (got,) = measure(sample.data, sample.setup)
    result = judge(got, sample)
    if result.outcome == "wrong":
        print(f"Wrong: {kind}, seed {seed}: {got} for {sample.truth}", file=sys.stderr)
    return result


def _table(first: str) -> None:
    print("\n|", " | ".join([first, *_HEADINGS]), "|\n|" + "---|" * (1 + len(_HEADINGS)))


def _row(name: str, results: list[Result]) -> None:
    counts: Counter[str] = Counter(each.outcome for each in results)
    read = [each for each in results if each.outcome != "review"]
    cells = [name, *(str(counts[outcome]) for outcome in _OUTCOMES)]
    if read:
        cells += [
            f"{median(each.psi_error for each in read):.2f}",
            f"{1000 * median(each.delta_error_mm for each in read):.1f}",
            f"{median(each.psi_u95 for each in read):.1f}",
            f"{100 * sum(each.held for each in read) / len(read):.0f} %",
        ]
    print("|", " | ".join(cells), "|", flush=True)


def main(count: int = 3, first_seed: int = _FIRST_SEED) -> int:
    seeds = range(first_seed, first_seed + count)
    shaky_seeds = range(first_seed + 2000, first_seed + 2000 + count)
    everything: list[Result] = []
    _table("Kind")
    for kind in ALL_KINDS:
        _row(kind, results := [_judge(kind, seed) for seed in seeds])
        everything += results
    _row("All", everything)
    _table("Wander, mm")
    for wander_mm in _WANDERS_MM:
        _row(str(wander_mm), results := [_judge(kind, seed, wander_mm) for kind in _WANDERING for seed in shaky_seeds])
        everything += results
    return int(any(each.outcome == "wrong" for each in everything))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3])))
