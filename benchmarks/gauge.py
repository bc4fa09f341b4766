"""The gauge's speed and memory on one core, against Pillow's decoding of the same file."""

import io
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

from PIL import Image

from image_samples.render import A4, Sample, Shape, Sheet, render_sheet
from qc_service.gauge import measure

# Linux hands a parent's peak on to its child, so the child's own is read from /proc.
_PEAK_MEMORY = """
import re, sys
from qc_service.gauge import Setup, measure
measure(sys.stdin.buffer.read(), Setup(pitch_mm=3.33))
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def _a4(dpi: float) -> Sample:
    sheet = Sheet(dpi=dpi, size_mm=A4, paper="orange", pen="pencil", ruled=True, rotation_deg=1.5)
    return render_sheet(Shape(psi_percent=88, delta_mm=0.147), sheet)


def _decode(sample: Sample) -> None:
    Image.open(io.BytesIO(sample.data)).load()


def _measure(sample: Sample) -> None:
    (result,) = measure(sample.data, sample.setup)
    if result.status != "ok" or abs((result.psi_percent or 0) - sample.truth.psi_percent) > 1:
        raise SystemExit(f"The benchmark's sheet was misread: {result}")


def _least_seconds(jobs: list[Callable[[], None]], rounds: int) -> list[float]:
    """CPU time. The jobs take turns, so that a busy spell falls on them all."""
    least = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = time.process_time()
            job()
            least[index] = min(least[index], time.process_time() - start)
    return least


def main() -> int:
    usual, large = _a4(300), _a4(300 * 10**0.5)
    decoding, measuring = _least_seconds([partial(_decode, usual), partial(_measure, usual)], 15)
    (tenfold,) = _least_seconds([partial(_measure, large)], 3)
    child = subprocess.run([sys.executable, "-c", _PEAK_MEMORY], input=usual.data, capture_output=True, check=True)
    rows = [
        (f"A4 at 300 dpi, {measuring * 1000:.0f} ms, over Pillow's {decoding * 1000:.0f} ms", measuring / decoding, 3),
        (f"Ten times the pixels, {tenfold * 1000:.0f} ms, over A4 at 300 dpi", tenfold / measuring, 12),
        ("Peak memory of the process for A4 at 300 dpi, MB", int(child.stdout) / 1024, 400),
    ]
    for name, value, most in rows:
        print(f"{'ok  ' if value <= most else 'MISS'} {name}: {value:.2f} (at most {most})")
    return int(any(value > most for _, value, most in rows))


if __name__ == "__main__":
    sys.exit(main())
