import json
import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from tests.support.command import run_qc
from tests.support.sheets import Drawn


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drawn = Drawn(paper="orange")
    picture = Image.fromarray(drawn.page().pixels)
    picture.save("фото.jpg", dpi=(200, 200), quality=90)
    picture.save("two.tif", dpi=(200, 200), save_all=True, append_images=[Image.new("RGB", (600, 400), "white")])
    return drawn


def test_each_page_gets_a_line_of_json_and_an_overlay(drawn, tmp_path, capsys):
    outcome = run_qc("measure two.tif --pitch 3,0 --overlay seen.png --json", capsys)
    first, second = map(json.loads, outcome.out.splitlines())
    assert (outcome.code, first["status"], first["pitches"], first["reasons"]) == (0, "ok", 4, [])
    assert abs(first["psi_percent"] - drawn.truth.psi_percent) <= first["psi_u95"]
    assert abs(first["delta_mm"] - drawn.truth.delta_mm) <= first["delta_u95_mm"]
    assert (second["status"], second["page"], second["psi_percent"]) == ("review", 2, None)
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["seen-2.png", "seen.png"]


def test_explain_writes_a_picture_of_each_stage_even_where_nothing_was_found(drawn, tmp_path, capsys):
    assert run_qc("measure two.tif --pitch 3 --explain why --json", capsys).code == 0
    pictures = sorted((tmp_path / "why").iterdir())
    assert [path.stem.rsplit("-", 1)[1] for path in pictures] == ["candidates", "fits", "choice"] * 2
    assert all(len(Image.open(path).getcolors(1 << 24)) > 2 for path in pictures)


def test_a_person_reads_the_result_in_russian(drawn, capsys):
    outcome = run_qc("measure фото.jpg --pitch 3", capsys, "ru")
    assert "фото.jpg: измерено" in outcome.out
    assert re.search(r"δ = 0,(099|100)\d ± 0,00\d\d мм", outcome.out)


def test_a_bad_file_is_named_and_does_not_cost_the_others(drawn, capsys):
    outcome = run_qc("measure gone.jpg фото.jpg --pitch 3 --json", capsys)
    assert (outcome.code, outcome.json["status"]) == (2, "ok")
    assert "gone.jpg" in outcome.err


def test_the_overlay_never_overwrites_a_scan(drawn, tmp_path, capsys):
    before = (tmp_path / "фото.jpg").read_bytes()
    assert run_qc("measure фото.jpg --pitch 3 --overlay фото.jpg", capsys).code == 2
    assert (tmp_path / "фото.jpg").read_bytes() == before


def test_trace_gives_the_centre_of_the_stroke_in_the_pictures_pixels(drawn, capsys):
    curve = run_qc("trace фото.jpg --json", capsys).json
    x, y = drawn.px(*drawn.trace.T)
    assert (curve["unit"], curve["grid_px"]) == ("px", pytest.approx(200 / 25.4, rel=0.003))
    assert np.ptp(curve["x"]) > 0.99 * np.ptp(x)
    assert np.percentile(np.abs(np.interp(curve["x"], x, y) - curve["y"]), 95) < 0.3


def test_trace_asks_for_the_units_of_bare_points(tmp_path, capsys):
    path = tmp_path / "points.txt"
    path.write_text("".join(f"{step * 10} {step % 7}\n" for step in range(100)))
    assert "units" in run_qc(f"trace {path}", capsys).err
    curve = run_qc(f"trace {path} --units um --json", capsys).json
    assert (curve["unit"], curve["x"][-1], max(curve["y"])) == ("mm", pytest.approx(0.99), pytest.approx(0.006))


def test_importing_the_gauge_is_light_and_a_forked_child_can_measure():
    script = """
import os, sys
from qc_service import gauge
assert not {"cv2", "scipy", "skimage"} & set(sys.modules)
from image_samples import samples
sample = samples()["long-gaps"]
def status():
    return gauge.measure(sample.path.read_bytes(), gauge.Setup(pitch_mm=sample.pitch_mm))[0].status
status()
if not os.fork():
    os._exit(status() != "ok")
sys.exit(os.wait()[1] != 0)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
