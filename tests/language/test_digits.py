"""Figures show the digits that they deserve, and never seem to lie on the wrong side of a limit."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qc_service.journal.comparing import Difference
from qc_service.language.digits import rounded_force, written
from qc_service.language.i18n import _, number, use_language
from qc_service.language.messages import Message
from qc_service.lots.history import lot_history
from qc_service.lots.record import correct_lot
from qc_service.quality.verdict import Specimen
from tests.support.lots import INSPECTOR, add_lot
from tests.support.pdfs import opened, words

FROM_KGF = 43.14926  # 4400 kgf


def side(value, limit):
    return (value > limit) - (value < limit)


@given(st.integers(0, 5000), st.integers(-200_000, 200_000), st.sampled_from([".0f", ".1f", ".3g", "g"]))
def test_a_figure_reads_on_the_same_side_of_its_limit_as_it_lies(hundredths, millionths, spec):
    limit = hundredths / 100
    value = limit + millionths / 1e6
    assert side(float(written(value, spec, [limit])), limit) == side(value, limit)
    assert side(rounded_force(value, [limit]), limit) == side(value, limit)


def test_digits_are_added_only_beside_a_limit():
    assert [number(loss, ".1f", [3, 10]) for loss in (4.94, 10.04, 2.9996, 3.0)] == ["4.9", "10.04", "2.9996", "3.0"]
    assert _("k = {k:.1f}; required {required:g}", k=19.97, required=20.0) == "k = 19.97; required 20"


def test_a_zero_has_no_minus_sign_and_an_ordinary_figure_no_exponent():
    assert [number(-0.01, ".1f"), number(-0.0), number(-0.1, ".1f"), number(None)] == ["0.0", "0", "-0.1", "—"]
    assert [number(0.00005), number(1e6), number(1234.0, ".3g"), number(1e30)] == [
        "0.00005",
        "1000000",
        "1230",
        "1e+30",
    ]


def test_a_typed_force_keeps_its_digits_and_a_converted_one_does_not():
    assert [rounded_force(force, [10]) for force in (44.85, FROM_KGF, 10.002783)] == [44.85, 43.1, 10.003]


@pytest.mark.parametrize(("force", "shown"), [(FROM_KGF, "43.1"), (9.9929764, "9.99"), (10.002783, "10.003")])
def test_a_force_reads_the_same_everywhere_and_is_edited_whole(plant, pages, force, shown):
    lot = add_lot(plant, measured="marginal", push_out_force_kn=(force,))
    texts = [pages().get(path).text for path in ("/lots", f"/lots/{lot.id}", "/alerts")]
    for text in (*texts, words(opened(pages().get(f"/lots/{lot.id}/certificate.pdf")))):
        figures = re.findall(r"\d+\.\d+", re.sub(r"<[^>]*>", " ", text))
        assert {one for one in figures if abs(float(one) - force) < 0.06} == {shown}
    assert f'value="{force}"' in pages().get(f"/lots/{lot.id}/edit").text


def test_a_loss_just_past_its_limit_does_not_read_as_the_limit(plant, pages):
    lot = add_lot(plant, measured=Specimen(84.5, 0.1))
    assert 3 < lot.loss_percent < 3.05
    for path in ("/lots", f"/lots/{lot.id}", "/alerts", "/lots/export.csv"):
        text = pages().get(path).text
        assert f"{lot.loss_percent:.2f}" in text and not re.search(r"\b3\.0\b", text), path


def test_a_correction_shows_enough_digits_to_tell_the_two_apart(plant):
    lot = add_lot(plant, push_out_force_kn=(FROM_KGF, 45.11059))
    correct_lot(plant, INSPECTOR, lot.id, {"push_out_force_kn": (43.1,)}, version=None)
    with plant.read() as session, use_language("ru"):
        lines = [str(Message.from_json(event.message)) for event in lot_history(session, lot.id)]
    assert "Усилие выпрессовки, кН: «43,15; 45,1» заменено на «43,1»." in lines
    assert Difference("push_out_force_kn", "43.1493", "43.1", False).in_brief() == {"ours": [43.15], "theirs": [43.1]}


def test_only_the_whole_metres_of_a_length_are_grouped():
    with use_language("ru"):
        written = [_("{metres:.10g} m", metres=metres) for metres in (0.0625, 999, 1234567.1234)]
    assert written == ["0,0625 м", "999 м", "1\xa0234\xa0567,123 м"]
