"""The product on Linux, without what Windows lacks and with its output in Windows-1251."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import psutil
import pytest

from image_samples import samples
from qc_service.health.liveness import alive
from tests.support.faults import gone
from tests.support.main_job import check_main_job
from tests.support.servers import wait_for
from tests.support.service import environment

ROOT = Path(__file__).parents[2]
WINDOWS = {
    "PYTHONPATH": os.pathsep.join([str(ROOT / "tests/support/as_windows"), str(ROOT)]),
    "PYTHONIOENCODING": "cp1251",
    "PYTHONWARNDEFAULTENCODING": "1",
    "PYTHONTZPATH": "",
}


def python(*arguments, variables=os.environ):
    done = subprocess.run([sys.executable, *map(str, arguments)], env={**variables, **WINDOWS}, capture_output=True)
    return done.returncode, (done.stdout + done.stderr).decode("cp1251")


def test_scans_become_verdicts_and_alerts_and_the_service_stops_in_order(service, tmp_path):
    scans = [samples()[name].path for name in ("long-gaps", "crimped", "loose")]
    serve = check_main_job(service, scans, None, **WINDOWS)

    for name, kind in {"forms.js": "text/javascript", "base.css": "text/css", "logo.svg": "image/svg+xml"}.items():
        assert service.http.get(f"{service.url}/static/{name}").headers["Content-Type"].startswith(kind)
    assert service.api("GET", "/lots/1/certificate.pdf").content.startswith(b"%PDF")
    here = environment(service.plant.settings)
    assert python("-m", "qc_service", "backup", tmp_path / "копия.zip", variables=here)[0] == 0

    family = psutil.Process(serve.pid).children(recursive=True)
    serve.send_signal(signal.SIGINT)  # to it alone, so the parts can only learn of it from their lifelines
    assert serve.wait(60) == 0
    wait_for(lambda: all(map(gone, family)), "every process to end")
    with service.plant.read() as session:
        assert alive(session) == {}
    assert not re.search("Traceback|ERROR|starting it again", service.log.read_text())


def test_a_workbook_is_read_in_its_child_and_reported_in_russian(tmp_path):
    plant = {**os.environ, "QC_DATA_DIR": str(tmp_path), "QC_LANGUAGE": "ru"}
    line = ("-m", "qc_service", "import", ROOT / "tests/journal/journal.ods", "--dry-run")
    status, said = python(*line, variables=plant)
    assert (status, "Traceback" in said, "парти" in said.lower()) == (0, False, True), said


def test_greek_letters_are_spelt_out_and_russian_is_kept():
    line = ("-m", "qc_service", "measure", samples()["crimped"].path, "--pitch", samples()["crimped"].pitch_mm)
    status, said = python(*line, variables={**os.environ, "QC_LANGUAGE": "ru"})
    assert status == 0
    assert re.search(r"psi = [\d,]+ ± .*delta = [\d,]+ ± [\d,]+ мм", said, re.DOTALL), said
    assert "Measure psi and delta" in python("-m", "qc_service", "--help")[1]


def test_no_sign_changes_its_meaning_when_it_is_spelt_out():
    program = "import qc_service.processes.system as system; system.spell_out_missing_letters(); print({!a})"
    said = python("-c", program.format("Rк ≤ 2,2×10⁻⁴ м²·К/Вт, −5 °C, Δ, 管"))[1]
    assert said == "Rк <= 2,2x10^-4 м^2·К/Вт, -5 °C, Delta, \\u7ba1\n"


def test_a_file_is_stored_once_whoever_held_its_name_open_has_let_go(tmp_path):
    program = f"""
import threading
from pathlib import Path
from qc_service.store.files import writing_durably

path = Path({str(tmp_path / "scan")!r})
with writing_durably(path) as file:
    file.write(b"whole")
    threading.Timer(0.2, path.open("wb").close).start()
"""
    assert python("-c", program) == (0, "")
    assert (tmp_path / "scan").read_bytes() == b"whole"


@pytest.mark.parametrize(
    "program",
    [
        "import os; os.nice(1)",
        "import fcntl",
        "import os; os.open('.', os.O_RDONLY)",
        "import os, sys; file = open(sys.argv[1], 'wb'); os.remove(file.name)",
        "import sys; __name__ = 'qc_service.x'; open(sys.argv[1], 'w')",
        "print('\\u03c8')",
    ],
)
def test_the_imitation_refuses_what_fails_on_windows(program, tmp_path):
    status, said = python("-c", program, tmp_path / "file")
    assert status == 1
    assert re.search("on Windows|PermissionError|EncodingWarning|UnicodeEncodeError", said)


def test_the_source_has_no_name_date_format_or_way_to_start_a_child_that_windows_refuses():
    files = [path for top in ("qc_service", "workers", "image_samples") for path in (ROOT / top).rglob("*")]
    assert len({str(path).lower() for path in files}) == len(files)
    assert not [path for path in files if PureWindowsPath(path.name).is_reserved() or set(path.name) & set('<>:"|?*')]
    refused = re.compile(r"%-[dmHIMSjy]\b|pass_fds|preexec_fn|start_new_session|\"fork(server)?\"")
    assert not [path for path in files if path.suffix in (".py", ".html") and refused.search(path.read_text())]
