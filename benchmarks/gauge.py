"""The gauge's speed and memory on one core, against Pillow's decoding of the same file.

`python -m benchmarks.gauge [FOLDER]` takes sheets from the cases.json of the folder's `workshop` and `office`.
By default that is the folder of the acceptance scans. Where it is absent, the sheets are simulated.
"""

import json
import pickle
import subprocess
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import decode, least_seconds
from image_samples.kinds import OFFICE_KINDS, WORKSHOP_KINDS, random_sample
from image_samples.render import A4, Sample, Shape, Sheet, render_sheet
from qc_service.gauge import Setup, measure

_ACCEPTANCE = Path(__file__).parents[2] / "shared" / "acceptance"

# Linux hands a parent's peak on to its child, so the child's own is read from /proc.
_PEAK_MEMORY = """
import pickle, re, sys
from qc_service.gauge import measure
for data, setup in pickle.load(sys.stdin.buffer):
    measure(data, setup)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def _a4(dpi: float) -> Sample:
    sheet = Sheet(dpi=dpi, size_mm=A4, paper="orange", pen="pencil", ruled=True, rotation_deg=1.5)
    return render_sheet(Shape(psi_percent=88, delta_mm=0.147), sheet)


def _sheets(folder: Path, kinds: Sequence[str]) -> list[tuple[bytes, Setup]]:
    """Return the folder's magnified JPEG pictures, or else four simulated sheets of each kind at 300 dpi."""
    if not folder.is_dir():
        kinds = [kind for kind in kinds if not kind.endswith(("cast", "stylus", "microscope"))]
        samples = [random_sample(kind, seed, dpi=300) for kind in kinds for seed in range(4)]
        return [(sample.data, sample.setup) for sample in samples]
    sheets = []
    for case in json.loads((folder / "cases.json").read_text(encoding="utf-8")):
        names = [flag[2:].replace("-", "_").replace("pitch", "pitch_mm") for flag in case["args"][::2]]
        setup = Setup(**dict(zip(names, map(json.loads, case["args"][1::2]), strict=True)))
        if setup.magnification > 1 and case["file"].endswith(".jpg"):
            sheets.append(((folder / case["file"]).read_bytes(), setup))
    return sheets


def _peak_megabytes(sheets: list[tuple[bytes, Setup]]) -> float:
    command = [sys.executable, "-c", _PEAK_MEMORY]
    return int(subprocess.run(command, input=pickle.dumps(sheets), capture_output=True, check=True).stdout) / 1024


def _measure(sample: Sample) -> None:
    (result,) = measure(sample.data, sample.setup)
    if result.status != "ok" or abs((result.psi_percent or 0) - sample.truth.psi_percent) > 1:
        raise SystemExit(f"The benchmark's sheet was misread: {result}")


def _over_decoding(sheets: list[tuple[bytes, Setup]]) -> list[float]:
    """Return the median and the 95th percentile of the time to measure a sheet over the time to decode it."""
    times = [least_seconds([partial(measure, data, setup), partial(decode, data)], 3) for data, setup in sheets]
    return np.percentile([ours / theirs for ours, theirs in times], (50, 95)).tolist()


def main(folder: Path = _ACCEPTANCE) -> int:
    usual, large = _a4(300), _a4(300 * 10**0.5)
    decoding, measuring = least_seconds([partial(decode, usual.data), partial(_measure, usual)], 15)
    (tenfold,) = least_seconds([partial(_measure, large)], 3)
    sheets, office = _sheets(folder / "workshop", WORKSHOP_KINDS), _sheets(folder / "office", OFFICE_KINDS)
    median, high = _over_decoding(sheets)
    rows = [
        (f"A4 at 300 dpi, {measuring * 1000:.0f} ms, over Pillow's {decoding * 1000:.0f} ms", measuring / decoding, 3),
        (f"Ten times the pixels, {tenfold * 1000:.0f} ms, over A4 at 300 dpi", tenfold / measuring, 12),
        (f"{len(sheets)} workshop sheets, each over its decoding: the median", median, 6),
        ("The 95th percentile", high, 15),
        (
            "Peak memory of a process that measures them all, MB",
            _peak_megabytes([(usual.data, usual.setup), *sheets, *office]),
            400,
        ),
    ]
    for name, value, most in rows:
        print(f"{'ok  ' if value <= most else 'MISS'} {name}: {value:.2f} (at most {most})")
    median, high = _over_decoding(office)
    print(f"     {len(office)} office pictures, which have no target: median {median:.2f}, 95th percentile {high:.2f}")
    return int(any(value > most for _, value, most in rows))


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:2])))
