import math
from xml.etree import ElementTree

import numpy as np
import pytest

from qc_service.language.i18n import use_language
from qc_service.language.messages import Message
from qc_service.web.plots.charts import Axis, Band, Event, Limit, Line, Points, chart, stacked
from qc_service.web.plots.scales import fit_scale


def parts(markup, kind):
    return [node for node in ElementTree.fromstring(str(markup)).iter() if kind in node.get("class", "").split()]


def labels(axis, values):
    return [label for _, label in fit_scale(axis, values, margin=0).ticks]


def test_users_text_stays_text_in_every_place():
    text = '<b>"12/Б" & {0}</b>'
    layers = Line([0, 1], [0, 1], text), Points([1], [1], Message("{x}", x=text), tips=[text], links=['/?a="&'])
    markup = chart(*layers, Limit(1, text), Event(0, text), title=text, x=Axis(text, ticks=[(0, text)]), y=Axis(text))
    root = ElementTree.fromstring(str(markup))
    assert not list(root.iter("b"))
    assert sum(piece == text for piece in root.itertext()) == 10
    assert next(root.iter("a")).get("href") == '/?a="&'
    assert not any("style" in node.attrib for node in root.iter())


def test_points_land_where_their_values_say_on_even_and_log_axes():
    markup = chart(Points([2.5], [10]), title="", x=Axis(low=0, high=10), y=Axis(log=True, low=1, high=1000))
    (marker,) = parts(markup, "chart-marker")
    assert (marker.get("x"), marker.get("y")) == ("25.00%", "66.67%")


def test_a_missing_value_breaks_the_line():
    (line,) = parts(chart(Line(range(7), [1, 2, None, 2, 3, math.nan, 1]), title=""), "chart-line")
    assert line.get("d").count("M") == 3


@pytest.mark.parametrize("values", [[], [0], [5, 5], [-3], [None], [1e-9, 2e-9], np.array([1.0, math.inf])])
@pytest.mark.parametrize("axis", [Axis(), Axis(log=True), Axis(low=0), Axis(whole=True), Axis(low=10), Axis(high=-9)])
def test_empty_or_flat_data_still_draw(values, axis):
    markup = chart(Line(values, values), Points(values, values), Band(values, values, values), title="", x=axis, y=axis)
    assert parts(markup, "chart-tick")
    assert "nan" not in markup
    assert "inf" not in markup


def test_ticks_are_round_and_use_the_readers_decimal_mark():
    with use_language("ru"):
        assert labels(Axis(), [0.03, 0.52]) == ["0,1", "0,2", "0,3", "0,4", "0,5"]
    assert labels(Axis(whole=True), [1, 3]) == ["1", "2", "3"]
    assert labels(Axis(log=True), [0.1, 10]) == ["0.1", "0.2", "0.5", "1", "2", "5", "10"]


def test_shares_are_piled_on_one_another():
    lower, upper = stacked([0, 1], [("a", [30, 40]), ("b", [70, 60])])
    assert (lower.high, upper.low, upper.high) == ([30, 40], [30, 40], [100, 100])
