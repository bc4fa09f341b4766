"""Random samples of each kind of input that the gauge should read."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from image_samples.canvas import PAPERS, PENS
from image_samples.marks import MARKS
from image_samples.office import OFFICE_KINDS, office_recipe
from image_samples.optics import Microscope, Projector
from image_samples.profiles import ROOFS
from image_samples.render import (
    Cast,
    Sample,
    Shape,
    Sheet,
    Stylus,
    render_cast,
    render_points,
    render_sheet,
    render_view,
)
from image_samples.workshop import HAND_DRAWN, WORKSHOP_KINDS, workshop_recipe

__all__ = ["HAND_DRAWN", "KINDS", "OFFICE_KINDS", "WORKSHOP_KINDS", "random_recipe", "random_sample"]

KINDS = (
    "plain",
    "grid",
    "ruled",
    "loose",
    "partial",
    "marked",
    "turned",
    "no-tag",
    "photocopy",
    "one-bit",
    "photo",
    "stretched",
    "strips",
    "cast",
    "points",
)


# A seed's sample must not change when a roof, paper or pen is added, so these kinds choose among the first ones only.
_ROOFS, _PAPERS, _PENS = list(ROOFS)[:6], list(PAPERS)[:9], list(PENS)[:6]


def random_sample(
    kind: str, seed: int, wander_mm: float | None = None, *, dpi: float | None = None, shape: Shape | None = None
) -> Sample:
    """A sample of one of `KINDS`, `WORKSHOP_KINDS` or `OFFICE_KINDS`.

    `wander_mm` applies to what a hand draws, and `dpi` to sheets. `shape` is drawn instead of a random tube.
    """
    shape, medium = random_recipe(kind, seed, shape)
    if isinstance(medium, Sheet):
        if medium.hand and wander_mm is not None:
            medium = replace(medium, hand=replace(medium.hand, wander_mm=wander_mm))
        return render_sheet(shape, replace(medium, dpi=dpi or medium.dpi), seed=seed)
    if isinstance(medium, Cast):
        return render_cast(shape, medium, seed=seed)
    if isinstance(medium, Microscope | Projector):
        return render_view(shape, medium, seed=seed)
    return render_points(shape, seed=seed, **asdict(medium or Stylus(gaps_down=bool(seed % 2))))


def random_recipe(
    kind: str, seed: int, shape: Shape | None = None
) -> tuple[Shape, Sheet | Cast | Stylus | Microscope | Projector | None]:
    if kind in OFFICE_KINDS:
        return office_recipe(kind, seed, shape)
    if kind in WORKSHOP_KINDS:
        return workshop_recipe(kind, seed, shape)
    if kind not in KINDS:
        raise ValueError(
            f"There is no kind {kind!r}. The kinds are {', '.join(KINDS + WORKSHOP_KINDS + OFFICE_KINDS)}."
        )
    own, medium = _recipe(kind, seed)
    return shape or own, medium


def _recipe(kind: str, seed: int) -> tuple[Shape, Sheet | Cast | None]:
    rng = np.random.default_rng([KINDS.index(kind), seed])

    def pick(options: Sequence[Any]) -> Any:
        return options[int(rng.integers(len(options)))]

    psi = rng.uniform(12, 88)
    shape = Shape(
        psi_percent=psi,
        delta_mm=(0.035 + 0.0013 * psi) * rng.uniform(0.85, 1.2),
        pitch_mm=pick((2.5, 2.8, 3.0, 3.33, 3.36)),
        pitches=pick((4, 5)),
        roof=pick(_ROOFS),
    )
    if kind == "points":
        return replace(shape, pitches=7), None
    if kind == "cast":
        return replace(shape, pitches=6), Cast(
            backlit=pick((False, True)),
            rotation_deg=pick((0, 90, 180, 270)) + rng.uniform(-12, 12),
            chips=pick((0, 0, 2)),
            shadow=pick((0.0, 0.35)),
        )
    sheet = Sheet(
        dpi=pick((200, 300)),
        paper=pick(_PAPERS),
        pen=pick(_PENS),
        pen_width_mm=rng.uniform(0.3, 0.6),
        ruled=pick((False, True)),
        slope_deg=rng.uniform(-1, 1),
        rotation_deg=rng.uniform(-2.5, 2.5),
    )
    copied = {"pen": "black", "dpi": 300}
    changes: dict[str, dict[str, Any]] = {
        "plain": {"paper": pick(("plain", "yellowed")), "ruled": False},
        "grid": {"paper": pick([name for name in _PAPERS if PAPERS[name].rulings]), "ruled": False},
        "ruled": {"ruled": True},
        "marked": {"marks": tuple(str(mark) for mark in rng.choice(list(MARKS), 3, replace=False))},
        "turned": {"rotation_deg": rng.uniform(0, 360), "mirrored": pick((False, True))},
        "no-tag": {"tag": pick((None, 72, 96))},
        "photocopy": {"capture": "photocopy", **copied},
        "one-bit": {"capture": "one-bit", "file_format": "TIFF", **copied},
        "photo": {"capture": "photo", "noise": 3.0},
        "stretched": {"vertical_magnification": pick((50, 100, 200))},
        "strips": {"strips": pick((2, 3))},
    }
    if kind == "loose":
        shape = replace(shape, loose_mm=rng.uniform(0.15, 0.5))
    if kind == "partial":
        shape = replace(shape, cut_ends=True, without_gap=pick(((), (1,), (2,))))
    return shape, replace(sheet, **changes.get(kind, {}))
