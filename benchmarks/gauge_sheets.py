"""Simulated scans for the gauge's benchmarks, kept on disk once rendered, and the judging of a reading of one."""

import hashlib
import os
import pickle
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from image_samples.kinds import KINDS, OFFICE_KINDS, WORKSHOP_KINDS, random_sample
from image_samples.render import Sample
from qc_service.gauge import Measurement

ALL_KINDS = (*KINDS, *WORKSHOP_KINDS, *OFFICE_KINDS)

_ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Result:
    """`right` is within the sample's tolerances, `off` within twice them, and `wrong` beyond that."""

    outcome: Literal["right", "review", "off", "wrong"]
    psi_error: float = 0
    delta_error_mm: float = 0
    psi_u95: float = 0
    held: bool = False  # both intervals hold the truth


def rendered(kind: str, seed: int, wander_mm: float | None = None) -> Sample:
    """Return `random_sample`'s scan. Rendering takes longer than measuring, so it is kept in `.cache`."""
    path = _cache_folder() / f"{kind}-{seed}-{wander_mm}.pickle"
    if not path.exists():
        draft = path.with_suffix(f".{os.getpid()}")  # another benchmark may be rendering the same scan
        draft.write_bytes(pickle.dumps(random_sample(kind, seed, wander_mm)))
        draft.replace(path)
    return pickle.loads(path.read_bytes())


@cache
def _cache_folder() -> Path:
    """Return a folder named after the renderer's source, so that a change to it has the scans rendered again."""
    source = b"".join(path.read_bytes() for path in sorted((_ROOT / "image_samples").glob("*.py")))
    folder = _ROOT / ".cache" / hashlib.sha256(source).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def judge(got: Measurement, sample: Sample) -> Result:
    """Compare a reading with the sample's true values."""
    if got.status != "ok":
        return Result("review")
    true_delta, allowed = sample.truth.delta_mm or 0, sample.tolerance
    psi, delta = abs((got.psi_percent or 0) - sample.truth.psi_percent), abs((got.delta_mm or 0) - true_delta)
    held = psi <= (got.psi_u95 or 0) and delta <= (got.delta_u95_mm or 0)
    miss = max(psi / allowed.psi_points, delta / max(allowed.delta_floor_mm, allowed.delta_share * true_delta))
    return Result("right" if miss <= 1 else "off" if miss <= 2 else "wrong", psi, delta, got.psi_u95 or 0, held)
