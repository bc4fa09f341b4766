"""Simulated scans with exact answers.

`samples()` lists the few that ship with the package. `image_samples.render` makes any number more; it is not imported
here because it needs OpenCV.
"""

import json
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).parent / "scans"
INDEX = FOLDER / "samples.json"


@dataclass(frozen=True, kw_only=True)
class StoredSample:
    name: str
    path: Path
    description: str
    pitch_mm: float
    magnification: float
    psi_percent: float
    delta_mm: float | None
    pitches: int
    loose: bool
    needs_review: bool  # the right answer is to ask a person; the figures are those of what was drawn


def samples() -> dict[str, StoredSample]:
    entries = json.loads(INDEX.read_text(encoding="utf-8"))
    return {name: StoredSample(name=name, path=FOLDER / entry.pop("file"), **entry) for name, entry in entries.items()}
