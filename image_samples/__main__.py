"""Remake the stored samples, which are simulated scans, or write them to another folder."""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path

from image_samples import FOLDER, INDEX
from image_samples.render import Cast, Sample, Shape, Sheet, render_cast, render_points, render_sheet

_LONG = Shape(psi_percent=88.0, delta_mm=0.147)
_CRIMPED = Shape(psi_percent=15.0, delta_mm=0.05)
_WORN = Shape(psi_percent=48.0, delta_mm=0.085, roof="skewed")
_SHEET = Sheet(noise=0, quality=70)
_NEED_REVIEW = ("too-short", "other-pitch")


def make_samples() -> dict[str, tuple[str, Sample]]:
    other_pitch = render_sheet(replace(_CRIMPED, pitch_mm=2.8), replace(_SHEET, paper="green"), seed=5)
    return {
        "long-gaps": (
            "Rolled without crimping discs; millimetre paper with a ruled tube line",
            render_sheet(_LONG, replace(_SHEET, paper="orange", ruled=True, rotation_deg=0.8), seed=1),
        ),
        "crimped": (
            "Rolled with crimping discs; blue pen on plain paper",
            render_sheet(_CRIMPED, replace(_SHEET, pen="blue", rotation_deg=-1.1), seed=2),
        ),
        "loose": (
            "A loose shell: the trace never touches the ruled tube line",
            render_sheet(Shape(pitch_mm=3.36, loose_mm=0.44), replace(_SHEET, rotation_deg=0.5), seed=3),
        ),
        "too-short": (
            "Two pitches, too few for a verdict",
            render_sheet(replace(_WORN, pitches=2), _SHEET, seed=4),
        ),
        "other-pitch": (
            "A crimped tube of pitch 2.8 mm, handed in as one of 3.33 mm",
            replace(other_pitch, setup=replace(other_pitch.setup, pitch_mm=3.33)),
        ),
        "photocopy": (
            "A 1-bit photocopy with specks and a broken line, upside down",
            render_sheet(_WORN, Sheet(dpi=300, capture="one-bit", file_format="TIFF", rotation_deg=181), seed=6),
        ),
        "cast": (
            "The cast itself on a flatbed, at 2400 dpi",
            render_cast(replace(_WORN, pitches=5), Cast(rotation_deg=3, noise=1, quality=75), seed=7),
        ),
        "stylus": ("A stylus instrument's point file", render_points(_CRIMPED, seed=8, step_um=10)),
    }


def main(folder: Path = FOLDER) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    index = {}
    for name, (description, sample) in make_samples().items():
        path = folder / f"{name}.{sample.suffix}"
        path.write_bytes(sample.data)
        truth = {key: round(v, 5) if isinstance(v, float) else v for key, v in asdict(sample.truth).items()}
        index[name] = {
            "file": path.name,
            "description": description,
            "pitch_mm": sample.setup.pitch_mm,
            "magnification": sample.setup.magnification,
            **truth,
            "needs_review": name in _NEED_REVIEW,
        }
        print(path)
    (folder / INDEX.name).write_text(json.dumps(index, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m image_samples", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER)
    main(parser.parse_args().folder)
