import json

import pytest

from qc_service.physics.methods import METHODS
from tests.support.command import run_qc


@pytest.mark.parametrize("flags", ["", "--tube-type BRT-55 --fill 0,5 --conductivity 0.35 --alpha-air 60 --rk 0.00022"])
def test_fouling_has_the_fixed_flags_keys_and_defaults(flags, capsys):
    result = run_qc(f"calc fouling {flags} --json", capsys).json
    assert [result["k"], result["k_clean"], result["theta"]] == pytest.approx([22.265, 28.148, 0.90841], rel=1e-4)


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--tube-type BRT-54 --air-flow 10 --air-in 50 --air-rise 24 --pressure-drop 240 --water-in 150 --water-out 70",
    ],
)
def test_the_heater_has_the_fixed_flags_keys_and_defaults(flags, capsys):
    result = run_qc(f"calc heater {flags} --json", capsys).json
    assert (result["rows"], result["passes"]) == (4, 8)
    assert result["tubes"] * result["tube_length_m"] == pytest.approx(168, rel=0.08)
    assert result["air_rise_c"] == pytest.approx(25.1, rel=0.05)


@pytest.mark.parametrize("name", METHODS)
def test_each_command_sets_the_lot_beside_the_design_in_russian(name, capsys):
    out = run_qc(f"calc {name} --rk 0,0003 --rk-low 0,0002 --rk-high 0,0005", capsys, "ru").out
    assert out.splitlines()[1].split()[-4:] == ["0,300", "0,200", "0,500", "0,220"]
    assert "W/(m" not in out


def test_a_sweep_prints_one_object_a_line(capsys):
    rows = [json.loads(line) for line in run_qc("calc bundle --sweep --json", capsys).out.splitlines()]
    assert [row["air_speed"] for row in rows] == list(range(2, 21))
    assert len(run_qc("calc fouling --sweep", capsys).out.splitlines()) == 12


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("bundle --fin-thickness 3,5", "do not fit a pitch"),
        ("bundle --tube-pitch 50", "fins overlap"),
        ("bundle --row-pitch 30", "fins overlap"),
        ("bundle --rows 2,5", "whole number"),
        ("bundle --air-speed nan", "not a number"),
        ("bundle --rk 0.22", "outside the range"),
        ("bundle --rk-low 0.0001", "both ends"),
        ("fouling --fill 1.2", "deeper than the fin"),
        ("fouling --film 1.1", "closes the space"),
        ("fouling --deposit 10.5", "closes the tube's bore"),
        ("heater --water-out 45", "colder than the air enters"),
        ("heater --water-out 160", "must leave colder"),
        ("heater --air-rise 100", "hotter than the water"),
        ("heater --air-flow 40", "does not fit: it needs a front of 10.1"),
        ("heater --air-rise 90 --water-out 62", "even 16 rows"),
        ("heater --rows 4", "rows, tubes, passes and tube length"),
        ("brazed --size 5", "outside the range 1 to 4"),
    ],
)
def test_impossible_input_exits_2_with_its_cause(line, cause, capsys):
    outcome = run_qc(f"calc {line} --json", capsys)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err
