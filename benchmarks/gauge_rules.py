"""What each rule and threshold of the gauge is worth: the outcomes that change when it is switched off or moved.

`python -m benchmarks.gauge_rules [PREFIX ...]` tries those whose path starts with a prefix, such as `paper.lines` or
`tube_line.MAX_PLAY_MM`. `tube_line.MAX_PLAY_MM=9` tries that one value. It is not part of `make bench`.
"""

import argparse
import ast
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial

from benchmarks.gauge_sheets import ALL_KINDS, Result, judge, rendered
from benchmarks.gauge_variants import StageCache, Variant, variants
from qc_service.gauge import measure_page
from qc_service.gauge.files import open_page
from tests.support.known_errors import KNOWN_ERRORS

ENOUGH_WORSE_SCANS = 2  # a variant that spoils this many has shown that the rule is needed, and is tried no further

_BEST_FIRST = ("right", "right, outside its interval", "review", "off", "wrong", "crash")


@dataclass
class Effect:
    """What one variant did to the scans that it was tried on."""

    tried: int = 0
    worse: list[str] = field(default_factory=list)
    better: list[str] = field(default_factory=list)


def _grade(result: Result) -> str:
    return _BEST_FIRST[1] if result.outcome == "right" and not result.held else result.outcome


def try_variants(wanted: list[Variant], scans: Iterable[tuple[str, int]]) -> dict[Variant, Effect]:
    """Measure each scan, given by kind and seed, with each variant whose code it reaches."""
    effects = {variant: Effect() for variant in wanted}
    for kind, seed in scans:
        sample, cache = rendered(kind, seed), StageCache()
        measure = partial(measure_page, open_page(sample.data, 1), sample.setup)
        with cache.installed():
            before = _grade(judge(cache.record(measure), sample))
            for variant, effect in effects.items():
                if variant.name not in cache.used or len(effect.worse) >= ENOUGH_WORSE_SCANS:
                    continue
                try:
                    after = _grade(judge(cache.replay(measure, variant), sample))
                except Exception:  # some rules guard the code that follows them
                    after = "crash"
                effect.tried += 1
                if after != before:
                    is_worse = _BEST_FIRST.index(after) > _BEST_FIRST.index(before)
                    (effect.worse if is_worse else effect.better).append(f"{kind} {seed}: {after}")
    return effects


def _chosen(prefixes: list[str]) -> list[Variant]:
    everything, chosen = list(variants()), []
    for prefix, _, value in (each.partition("=") for each in prefixes or [""]):
        found = [each for each in everything if (each.path == prefix if value else each.path.startswith(prefix))]
        if not found:
            raise SystemExit(f"No rule or threshold is called {prefix}.")
        chosen += [replace(found[0], value=ast.literal_eval(value), label=f"= {value}")] if value else found
    return chosen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefixes", nargs="*")
    parser.add_argument("--seeds", type=int, default=3, help="of each kind, from 0")
    parser.add_argument("--kinds", nargs="+", choices=ALL_KINDS, default=ALL_KINDS, metavar="KIND")
    options = parser.parse_args()
    scans = [(kind, seed) for seed in range(options.seeds) for kind in options.kinds]
    effects = try_variants(_chosen(options.prefixes), dict.fromkeys([*scans, *KNOWN_ERRORS]))
    print("| Rule or threshold | Variant | Scans tried | Worse | Better |\n|---|---|---|---|---|")
    for variant, effect in effects.items():
        cells = variant.path, variant.label, str(effect.tried), "; ".join(effect.worse), "; ".join(effect.better)
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
