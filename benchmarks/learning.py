"""Seeded simulations of the drift alert and of calibration, against their targets."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from qc_service.control.baselines import DEFAULT_SIZE
from qc_service.physics.contact import ARTICLE_MODEL, MEDIA, ContactModel
from qc_service.quality.calibration import Joint, Score, predict, refit, score
from qc_service.quality.control import broken_rules, estimate_limits
from qc_service.quality.drift import RULES, episodes, running_average, share_of_alert_limit

ALERTING = [metric for metric, rule in RULES.items() if rule.alerts]
NOISE = 0.07


def alerted_lots(values: dict[str, np.ndarray]) -> list[int]:
    """Which lots after the baseline, counted from 1, set off an alert. The limits come from the baseline itself."""
    pressures = []
    for metric, column in values.items():
        limits = estimate_limits(column[:DEFAULT_SIZE].tolist())
        averages = running_average(column.tolist(), limits)[DEFAULT_SIZE:]
        pressures.append([share_of_alert_limit(average, limits, RULES[metric]) for average in averages])
    return [episode.start + 1 for episode in episodes(np.max(pressures, axis=0).tolist())]


def steady_mill(random: np.random.Generator, lots: int, *, skew: float = 0) -> dict[str, np.ndarray]:
    """Independent metrics, which is the worst case for false alerts. `skew` is the σ of a log-normal ψ and δ."""
    values = {metric: random.standard_normal(DEFAULT_SIZE + lots) for metric in ALERTING}
    return values | {metric: np.exp(skew * values[metric]) for metric in ("psi", "delta") if skew}


def false_alerts_in_200(mills: int, *, skew: float = 0) -> list[int]:
    random = np.random.default_rng(1)
    return [len(alerted_lots(steady_mill(random, 200, skew=skew))) for _mill in range(mills)]


def lots_to_alert(mills: int, shift: float) -> list[int]:
    """ψ alone shifts, straight after the baseline. No run is cut short: the slow ones weigh on the mean."""
    random, delays = np.random.default_rng(2), []
    for _mill in range(mills):
        values = steady_mill(random, 40)
        values["psi"][DEFAULT_SIZE:] += shift
        while not (alerts := alerted_lots(values)):
            more = steady_mill(random, len(values["psi"]))
            values = {metric: np.append(values[metric], more[metric] + shift * (metric == "psi")) for metric in values}
        delays.append(alerts[0])
    return delays


def western_electric_signals_in_200(mills: int) -> float:
    """On ψ alone, counting a run of marked lots once."""
    random, counts = np.random.default_rng(3), []
    for _mill in range(mills):
        psi = steady_mill(random, 200)["psi"].tolist()
        marked = [bool(rules) for rules in broken_rules(psi, estimate_limits(psi[:DEFAULT_SIZE]))]
        counts.append(sum(marked[lot] and not marked[lot - 1] for lot in range(DEFAULT_SIZE, len(psi))))
    return fmean(counts)


@dataclass(frozen=True)
class Trial:
    """On unseen tubes: against their calorimeter results, against their true Rк, and with no calibration."""

    measured: Score
    true: Score
    uncalibrated: Score


def random_joints(random: np.random.Generator, count: int) -> list[Joint]:
    """Half crimped, four in ten not, and one in ten loose; three in four with air in the gaps."""
    spans = (((10, 40), (0.03, 0.06)), ((50, 95), (0.1, 0.2)), ((100, 100), (0.2, 0.5)))
    media = random.choice([MEDIA["air"], MEDIA["oil"]], count, p=[0.75, 0.25])
    return [
        Joint(random.uniform(*spans[kind][0]), random.uniform(*spans[kind][1]), 3.33, float(medium))
        for kind, medium in zip(random.choice(3, count, p=[0.5, 0.4, 0.1]), media, strict=True)
    ]


def calibrate_plants(plants: int, results: int) -> list[Trial]:
    """Each true constant is half as large again as ours, or half of it; the plants take the eight ways in turn."""
    random, trials = np.random.default_rng(4), []
    for plant in range(plants):
        r0, exponent, g0 = (1.5 if plant >> bit & 1 else 0.5 for bit in range(3))
        ours = ARTICLE_MODEL
        truth = ContactModel("true", r0=ours.r0 * r0, exponent=ours.exponent * exponent, g0=ours.g0 * g0, sigma=0)
        tested, unseen = random_joints(random, results), random_joints(random, 500)
        found, met = ((predict(truth, some) * random.normal(1, NOISE, len(some))).tolist() for some in (tested, unseen))
        model = refit(tested, found, used_on=unseen[:200])
        predicted = predict(model, unseen).tolist()
        trials.append(
            Trial(
                score(predicted, model.sigma, met),
                score(predicted, model.sigma, predict(truth, unseen).tolist()),
                score(predict(ours, unseen).tolist(), ours.sigma, met),
            )
        )
    return trials


def _report(label: str, values: Sequence[float], target: tuple[float, float] | None = None) -> bool:
    """Prints the mean, with the 5th and 95th percentiles. Returns whether the mean misses its target."""
    mean, (low, high) = fmean(values), np.percentile(values, [5, 95])
    missed = target is not None and not target[0] <= mean <= target[1]
    against = f"  target {target[0]:g} to {target[1]:g}" if target else ""
    spread = f"({low:.3g} to {high:.3g})" if len(values) > 1 else ""
    print(f"{label:62} {mean:6.2f} {spread:16}{against}{'  MISSED' if missed else ''}")
    return missed


def main() -> int:
    missed = _report("lots until a 1.5 σ shift in ψ is alerted", lots_to_alert(10_000, 1.5), (1, 8))
    missed |= _report("false alerts in 200 steady lots, all metrics", false_alerts_in_200(5000), (0, 1))
    for shift in (2, 3):
        _report(f"lots until a {shift} σ shift in ψ is alerted", lots_to_alert(2000, shift))
    _report("false alerts in 200 lots, ψ and δ log-normal with σ = 0.25", false_alerts_in_200(2000, skew=0.25))
    _report("false alerts in 200 lots if the Western Electric rules alerted", [western_electric_signals_in_200(500)])
    for results in (2, 10, 30):
        trials, judged = calibrate_plants(200, results), results == 30
        errors = [trial.measured.error_percent for trial in trials]
        coverage = [trial.measured.coverage_percent for trial in trials]
        missed |= _report(f"{results} results: median error on unseen tubes, %", errors, (0, 10) if judged else None)
        missed |= _report(f"{results} results: coverage of the interval, %", coverage, (90, 99) if judged else None)
    _report("30 results: median error against the true Rк, %", [trial.true.error_percent for trial in trials])
    _report("no results: median error, %", [trial.uncalibrated.error_percent for trial in trials])
    _report("no results: coverage of the interval, %", [trial.uncalibrated.coverage_percent for trial in trials])
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
