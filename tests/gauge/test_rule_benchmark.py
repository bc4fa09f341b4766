"""The benchmark of the gauge's rules reports what a variant really does, although it reuses earlier stages."""

from dataclasses import replace
from functools import partial

import pytest

from benchmarks.gauge_variants import StageCache, variants
from qc_service.gauge import measure_page
from tests.support.sheets import LANDS, LEFT, RIGHT, SETUP, Drawn


@pytest.mark.parametrize(
    ("path", "value"),
    [("tube_line.MAX_SURE_PLAY_MM", 0.1), ("paper.lines.MAX_LINE_PENS", 0.1), ("tube.budget.COVERAGE_FACTOR", 50.0)],
)
def test_a_variant_gives_the_same_from_the_cache_as_from_the_start(path, value):
    drawn = Drawn() if path.startswith("tube.") else Drawn().line((LEFT - 3, LANDS + 6), (RIGHT + 3, LANDS + 6))
    measure, cache = partial(measure_page, drawn.page(), SETUP), StageCache()
    variant = replace(next(each for each in variants() if each.path == path), value=value)
    with variant.applied():
        expected = measure()
    with cache.installed():
        unchanged = cache.record(measure)
        assert cache.replay(measure, variant) == expected != unchanged
    assert variant.name in cache.used
    assert measure() == unchanged
