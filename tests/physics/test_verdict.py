import json
import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qc_service.errors import InputError
from qc_service.language.i18n import use_language
from qc_service.language.messages import Message
from qc_service.physics.contact import MEDIA
from qc_service.physics.tubes import BUILT_IN_TUBES
from qc_service.quality.verdict import Evidence, Limits, Provisional, Specimen, judge
from tests.support.command import run_qc

LONG_GAP, SHORT_GAP, RING = Specimen(88.8, 0.147), Specimen(15.5, 0.05), Specimen(100, 0.5)


def lot(*specimens, forces=(45,), tube="BRT-49", medium="air", **more):
    return Evidence(BUILT_IN_TUBES[tube], MEDIA[medium], forces, specimens, **more)


def text(messages):
    return " ".join(map(str, messages))


def test_a_high_push_out_force_does_not_rescue_a_long_gap():
    verdict = judge(lot(LONG_GAP, forces=(50,)))
    assert verdict.status == "marginal"
    assert verdict.loss_percent == pytest.approx(3.8, abs=0.05)
    assert verdict.apparent_conductivity == pytest.approx(0.668, rel=0.01)
    assert judge(lot(LONG_GAP, forces=(100,))) == verdict


def test_the_crimped_tube_passes():
    verdict = judge(lot(SHORT_GAP, forces=(44.8,), crimping_discs=True))
    assert (verdict.status, verdict.advice, verdict.provisional) == ("pass", (), None)


@pytest.mark.parametrize("medium", ["air", "oil"])
@pytest.mark.parametrize("forces", [(0,), (50,), ()])
def test_a_loose_shell_fails_whatever_the_medium_and_force(medium, forces):
    verdict = judge(lot(RING, forces=forces, tube="BRT-51", medium=medium))
    assert (verdict.status, verdict.joint_sound) == ("fail", False)
    assert "Loose shell" in text(verdict.reasons)


def test_one_force_at_the_limit_fails_a_good_scan_and_casts_doubt_on_its_rk():
    verdict = judge(lot(SHORT_GAP, forces=(45, 10)))
    assert verdict.status == "fail"
    assert "can miss a loose shell" in text(verdict.advice)
    assert judge(lot(SHORT_GAP, forces=(10.01,))).status == "pass"


@pytest.mark.parametrize(
    ("evidence", "status"),
    [
        (lot(forces=()), "pending"),
        (lot(), "pending"),
        (lot(SHORT_GAP, forces=()), "pending"),
        (lot(LONG_GAP, scans_waiting=1), "pending"),
        (lot(SHORT_GAP, scans_waiting=1, review_reasons=(Message("Blank."),)), "review"),
        (lot(forces=(3,), review_reasons=(Message("Blank."),)), "fail"),
        (lot(Specimen(99.8, 0.3), scans_waiting=1), "fail"),
        (lot(Specimen(15, 0.05, pitches=2)), "review"),
        (lot(Specimen(0, None, pitches=3)), "pass"),
    ],
)
def test_the_first_rule_that_applies_decides(evidence, status):
    verdict = judge(evidence)
    assert verdict.status == status
    assert verdict.reasons


@pytest.mark.parametrize(
    ("specimen", "status"),
    [
        (Specimen(15, 0.05, 4, 0.008), "pass"),
        (Specimen(30, 0.05, 30, 0.05), "pass"),
        (Specimen(0, None, 6), "pass"),
        (Specimen(90, 0.147, 1, 0.01), "marginal"),
        (Specimen(83, 0.147, 4, 0.01), "review"),
        (Specimen(88, 0.147, 6, 0.01), "review"),
        (Specimen(96, 0.147, 4, 0.01), "review"),
        (Specimen(99.8, 0.3, 60, 0.3), "fail"),
    ],
)
def test_a_person_is_asked_only_when_the_ends_of_the_interval_give_different_statuses(specimen, status):
    verdict = judge(lot(specimen))
    assert verdict.status == status
    assert ("Within the uncertainty" in text(verdict.reasons)) == (status == "review")


def test_an_interval_asks_nothing_where_another_specimen_or_a_missing_force_gives_both_ends_one_status():
    unsure = Specimen(83, 0.147, 4, 0.01)
    assert judge(lot(unsure, LONG_GAP)).status == "marginal"
    assert judge(lot(unsure, forces=())).status == "pending"


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(80, 100), st.floats(0.05, 0.5), st.floats(0, 50), st.floats(0, 0.3), st.floats(-1, 1))
def test_a_failing_tube_never_passes_on_a_reading_whose_interval_holds_it(psi, delta, psi_u95, delta_u95, off):
    read = Specimen(min(100, psi + off * psi_u95), max(1e-3, delta + off * delta_u95), psi_u95, delta_u95)
    assert judge(lot(Specimen(psi, delta))).status != "fail" or judge(lot(read)).status in ("fail", "review")


def test_a_wide_interval_that_a_person_accepted_makes_a_lot_marginal_even_beside_a_slightly_worse_sure_specimen():
    sure, unsure = Specimen(76, 0.1), Specimen(75, 0.1, psi_u95=40)
    assert judge(lot(sure)).status == "pass"
    assert judge(lot(sure, unsure)).status == "review"
    verdict = judge(lot(sure, unsure, reviewed=(unsure,)))
    assert verdict.status == "marginal"
    assert verdict.loss_percent < 3
    assert "chance" in text(verdict.reasons)


def test_the_worst_specimen_decides_and_the_gaps_are_pooled_by_length():
    verdict = judge(lot(replace(LONG_GAP, pitches=3), replace(SHORT_GAP, pitches=6), Specimen(0, None, pitches=3)))
    assert verdict.rk == judge(lot(LONG_GAP)).rk
    assert verdict.psi_percent == pytest.approx((3 * 88.8 + 6 * 15.5) / 12)
    assert verdict.delta_mm == pytest.approx((3 * 88.8 * 0.147 + 6 * 15.5 * 0.05) / (3 * 88.8 + 6 * 15.5))


def test_a_wide_bore_makes_the_shell_loose_and_adds_half_its_excess_once():
    verdict = judge(lot(SHORT_GAP, shell_bore_mm=25.9))
    assert (verdict.status, verdict.psi_percent, verdict.delta_mm) == ("fail", 100, pytest.approx(0.5))
    assert judge(lot(RING, shell_bore_mm=25.9)).delta_mm == 0.5
    assert judge(lot(SHORT_GAP, shell_bore_mm=25.04)).status == "pass"
    unscanned = judge(lot(shell_bore_mm=25.05, crimping_discs=True))
    assert (unscanned.status, unscanned.rk, unscanned.provisional) == ("fail", None, None)


def test_the_discs_give_a_provisional_range_only_until_a_scan_is_measured():
    crimped, plain = (judge(lot(crimping_discs=discs)).provisional for discs in (True, False))
    assert crimped.rk_low < 0.13e-3 < crimped.rk_high
    assert crimped.rk < plain.rk == pytest.approx(0.22e-3, rel=0.01)
    assert judge(lot()).provisional is None
    history = Provisional(0.15e-3, 0.1e-3, 0.2e-3, Message("From this mill."))
    assert judge(lot(crimping_discs=True, provisional=history)).provisional == history
    assert judge(lot(SHORT_GAP, provisional=history)).provisional is None


@pytest.mark.parametrize("specimen", [Specimen(41, 0.05), Specimen(20, 0.09)])
def test_crimped_lots_with_long_or_deep_gaps_point_at_the_discs_while_they_still_pass(specimen):
    verdict = judge(lot(specimen, crimping_discs=True))
    assert verdict.status == "pass"
    assert "0.15–0.5 mm" in text(verdict.advice)
    assert "Inspect" in str(verdict.next_step)


def test_a_flagged_uncrimped_lot_shows_what_crimping_would_gain():
    assert "about 4 % more" in text(judge(lot(LONG_GAP, crimping_discs=False)).advice)


def test_a_loss_just_over_the_limit_does_not_read_as_equal_to_it():
    reason = judge(lot(Specimen(83.6, 0.147)), Limits(marginal_loss_percent=0)).reasons[0]
    limit = math.floor(judge(lot(Specimen(83.6, 0.147))).loss_percent * 100) / 100
    tight = judge(lot(Specimen(83.6, 0.147)), Limits(marginal_loss_percent=limit)).reasons[0]
    assert reason.params["loss"] == round(reason.params["loss"], 1)
    assert tight.params["loss"] > limit


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda: lot(forces=(-1,)), "push_out_force_kn"),
        (lambda: lot(shell_bore_mm=250), "shell_bore_mm"),
        (lambda: Specimen(101, 0.1), "psi_percent"),
        (lambda: Specimen(20, None), "delta_mm"),
        (lambda: Specimen(20, 147), "delta_mm"),
        (lambda: Limits(marginal_loss_percent=11), "marginal_loss_percent"),
        (lambda: Limits(rk_design=0.13), "rk_design"),
    ],
)
def test_impossible_evidence_names_its_field(make, field):
    with pytest.raises(InputError) as refusal:
        make()
    assert refusal.value.field == field


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.builds(Specimen, st.floats(0, 100), st.floats(1e-6, 10), st.floats(0, 100), st.floats(0, 5)), max_size=3
    ),
    st.lists(st.floats(0, 100), max_size=2),
    st.sampled_from([True, False, None]),
    st.none() | st.floats(24, 27),
)
def test_any_verdict_is_finite_storable_and_readable_in_russian(specimens, forces, discs, bore):
    verdict = judge(lot(*specimens, forces=tuple(forces), crimping_discs=discs, shell_bore_mm=bore))
    assert all(math.isfinite(value) for value in vars(verdict).values() if isinstance(value, float))
    assert verdict.status != "pass" or (specimens and min(forces) > 10)
    assert not specimens or verdict.rk_low <= verdict.rk <= verdict.rk_high
    for message in (*verdict.reasons, verdict.next_step, *verdict.advice):
        stored = Message.from_json(json.loads(json.dumps(message.to_json(), allow_nan=False)))
        with use_language("ru"):
            russian = str(stored)
        assert russian != str(stored)


def test_the_estimate_command_prints_the_fixed_keys(capsys):
    result = run_qc("estimate --psi 88,8 --delta 0.147 --medium air --force 50 --tube-type BRT-49 --json", capsys).json
    assert result["rk_low"] < result["rk_m2k_per_w"] == pytest.approx(0.22e-3, rel=0.01)
    assert result["rk_high"] > 0.4e-3
    assert (result["status"], round(result["loss_percent"], 1)) == ("marginal", 3.8)
    assert "3.8 %" in result["reasons"][0]


def test_the_estimate_command_speaks_russian_and_never_passes_without_a_force(capsys):
    assert "Усилие выпрессовки не введено" in run_qc("estimate --psi 0", capsys, "ru").out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--medium water", "water"), ("--force -5", "-5"), ("--tube-type X", "BRT-49"), ("--fin-pitch 0,5", "do not fit")],
)
def test_the_estimate_command_refuses_in_one_line(flags, cause, capsys):
    outcome = run_qc(f"estimate --psi 20 --delta 0.05 --json {flags}", capsys)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err
