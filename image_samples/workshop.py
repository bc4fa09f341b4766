"""Random recipes for what a real workshop hands in: each difficulty alone, and several at once."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from image_samples.canvas import PAPERS, PENS
from image_samples.clutter import CLUTTER
from image_samples.profiles import ROOFS
from image_samples.render import A3, A4, Cast, Hand, Shape, Sheet, Stylus

HAND_DRAWN = (
    "freehand",
    "freehand-ruled",
    "plotted",
    "pencil",
    "ballpoint",
    "steep-cropped",
    "freehand-loose",
    "freehand-mixed",
)
_GAPS = ("vee", "two-start", "lifted-land")
_PAPERWORK = ("dimensioned", "shaded", "section", "signed", "stamped", "notebook", "taped")
_CASTS = ("bowed-cast", "chipped-cast", "flat-backed-cast", "walled-cast", "rimmed-cast", "cluttered-cast")
_STYLUS = ("bowed-stylus", "rough-stylus")
WORKSHOP_KINDS = (
    *_GAPS,
    *HAND_DRAWN,
    *_PAPERWORK,
    "printout",
    "curled-photo",
    *_CASTS,
    "mixed-cast",
    *_STYLUS,
    "mixed",
)

_NOTEBOOKS = ("lined", "narrow-lined", "exercise-book")
_MAX_BOW = 0.004
_TALLEST_MM = 110  # of a stretched trace on paper


class Dice(np.random.Generator):
    @classmethod
    def of(cls, kind: str, seed: int) -> "Dice":
        return cls(np.random.PCG64([zlib.crc32(kind.encode()), seed]))

    def pick(self, options: Sequence[Any]) -> Any:
        return options[int(self.integers(len(options)))]

    def some(self, options: Sequence[str], least: int, most: int) -> set[str]:
        return {str(name) for name in self.choice(options, self.integers(least, most + 1), replace=False)}

    def bow(self) -> float:
        return float(self.pick((-1, 1)) * self.uniform(0.25, 1) * _MAX_BOW)


def workshop_recipe(kind: str, seed: int, shape: Shape | None = None) -> tuple[Shape, Sheet | Cast | Stylus]:
    """The sheet is chosen to hold `shape`, where one is given."""
    dice = Dice.of(kind, seed)
    traits = _traits(kind, dice)
    own = random_shape(traits, dice)
    if kind in _STYLUS:
        return shape or replace(own, pitches=dice.pick((5, 6, 8))), _stylus(kind, dice)
    if traits & set(_CASTS):
        return shape or replace(own, pitches=dice.pick((5, 6))), _cast(traits, dice)
    return shape or own, random_sheet(traits, shape or own, dice)


def _traits(kind: str, dice: Dice) -> set[str]:
    """The single kinds that a sample combines."""
    if kind == "mixed-cast":
        return dice.some(_CASTS, 2, 4) | dice.some(_GAPS, 0, 1)
    if kind not in ("mixed", "freehand-mixed"):
        return {kind}
    traits = {"mixed"} | dice.some(_GAPS, 0, 1) | dice.some(_PAPERWORK, 1, 3)
    if kind == "freehand-mixed" or dice.random() < 0.6:
        traits.add(dice.pick(("freehand", "freehand-ruled", "plotted", "pencil", "ballpoint")))
    if "section" in traits:
        traits -= {"plotted", "dimensioned"}
        if kind == "freehand-mixed":
            traits.add("freehand-ruled")
    if "plotted" in traits:
        traits.discard("dimensioned")
    if dice.random() < 0.1:
        traits.add("curled-photo")
    return traits


def random_shape(traits: set[str], dice: Dice) -> Shape:
    # Most tubes that a mill checks are good ones, and their small gaps are the hardest to read.
    psi = dice.uniform(11, 30) if dice.random() < 0.45 else dice.uniform(30, 88)
    shape = Shape(
        psi_percent=psi,
        delta_mm=(0.035 + 0.0013 * psi) * dice.uniform(0.85, 1.35),
        pitch_mm=dice.pick((2.5, 2.8, 3.0, 3.33, 3.36)),
        pitches=dice.pick((4, 4, 5) if "curled-photo" not in traits else (4,)),
        roof=dice.pick(("vee", "leaning-vee") if "vee" in traits else list(ROOFS)),
        variation=dice.uniform(0.03, 0.12),
    )
    if "two-start" in traits:
        return replace(shape, second_start=dice.uniform(0.5, 0.8), delta_mm=1.2 * shape.delta_mm)
    if "lifted-land" in traits:
        lift = dice.uniform(0.02, max(0.025, 0.45 * shape.delta_mm))
        return replace(shape, lifted_lands=(int(dice.integers(shape.pitches - 1)),), lift_mm=lift)
    if "freehand-loose" in traits:
        return replace(shape, loose_mm=dice.uniform(0.12, 0.5))
    return shape


def _stylus(kind: str, dice: Dice) -> Stylus:
    rough = kind == "rough-stylus"
    return Stylus(
        step_um=dice.pick((2, 5, 10)),
        gaps_down=dice.pick((False, True)),
        bow=dice.bow() * (dice.pick((0, 1)) if rough else 1),
        roughness_um=dice.uniform(1, 3.5) if rough else 0.0,
    )


def _cast(traits: set[str], dice: Dice) -> Cast:
    walled, cluttered = "walled-cast" in traits, "cluttered-cast" in traits
    clutter = dice.some(list(CLUTTER), 1, 2) if cluttered else set()
    return Cast(
        backlit=not walled and not cluttered and dice.random() < 0.25,
        thickness_mm=dice.uniform(2.2, 4.5),
        rotation_deg=dice.pick((0, 0, 90, 180, 270)) + dice.uniform(-8, 8),
        shadow=dice.pick((0.0, 0.15, 0.3)),
        bow=dice.bow() if "bowed-cast" in traits else 0.0,
        chips=dice.pick((1, 2, 3)) if "chipped-cast" in traits else 0,
        breaks=dice.pick((1, 2, 3)) if "chipped-cast" in traits else 0,
        flat_back="flat-backed-cast" in traits,
        side_wall_mm=dice.uniform(0.05, 0.25) if walled else 0.0,
        end_walls="rimmed-cast" in traits,
        clutter=tuple(sorted(clutter)),
    )


def random_sheet(traits: set[str], shape: Shape, dice: Dice) -> Sheet:
    hand = _hand(traits, dice) if traits & set(HAND_DRAWN) else None
    pen = dice.pick(list(PENS))
    if hand:
        inks = [name for name in PENS if name != "pencil"]
        pen = dice.pick(("pencil", "pencil", "black") if hand.tool == "pencil" else ["blue", *inks])
    ruled = "freehand-ruled" in traits or (not traits & {"freehand", "plotted"} and dice.random() < 0.4)
    papers = [name for name in PAPERS if name not in _NOTEBOOKS]
    sheet = Sheet(
        paper=dice.pick(_NOTEBOOKS if "notebook" in traits else ["plain", *papers]),
        pen=pen,
        pen_width_mm=dice.uniform(0.4, 0.75) if hand and hand.tool == "pencil" else dice.uniform(0.28, 0.55),
        ruled=ruled,
        slope_deg=dice.uniform(-1, 1) * dice.pick((0, 0.3, 1)),
        rotation_deg=dice.uniform(-2.5, 2.5),
        quality=dice.pick((75, 85, 92)),
        hand=hand,
        additions=_additions(traits, dice),
        pieces=dice.pick((2, 2, 3)) if "taped" in traits else 1,
        lower=dice.uniform(-0.6, 0.6),
    )
    if "steel" in sheet.additions:
        sheet = replace(sheet, ruled=False)  # the steel's own outline is the tube line
    if "mixed" in traits:
        sheet = replace(
            sheet,
            rotation_deg=sheet.rotation_deg + dice.pick((0, 0, 90, 180, 180, 270)),
            marks=tuple(sorted(dice.some(("stain", "fold", "holes", "handwriting"), 0, 1))),
        )
    if "curled-photo" in traits:
        sheet = replace(sheet, capture="photo", noise=3.0, curl=dice.bow())
    if "printout" in traits:
        sheet = replace(
            sheet,
            paper=dice.pick(("plain", "plain", "yellowed")),
            pen=dice.pick(("black", "blue", "red", "green")),
            pen_width_mm=dice.uniform(0.2, 0.4),
            ruled=False,
            labels=False,
            magnification=dice.pick((10.0, 10.0, 20.0)),
            vertical_magnification=_stretch((100.0, 200.0, 500.0), shape, dice),
            slope_deg=dice.uniform(-1.5, 1.5),
        )
    if "steep-cropped" in traits:
        return replace(
            sheet,
            dpi=dice.pick((150, 200, 300)),
            ruled=False,
            labels=False,
            vertical_magnification=_stretch((100.0, 150.0, 200.0), shape, dice),
            rotation_deg=dice.pick((0, 0, 0, 180)),
            crop_mm=dice.uniform(0.1, 1.2),
        )
    return _sized(sheet, shape, dice)


def _stretch(options: tuple[float, ...], shape: Shape, dice: Dice) -> float:
    height = 2.4 * shape.delta_mm + shape.loose_mm
    return float(dice.pick([up for up in options if up * height < _TALLEST_MM] or [_TALLEST_MM // height]))


def _sized(sheet: Sheet, shape: Shape, dice: Dice) -> Sheet:
    """The smaller of A4 and A3 that holds the drawing, or a strip cut to fit."""
    length = (shape.pitches + 1.1 * shape.cut_ends) * shape.pitch_mm * sheet.magnification
    size = next((size for size in (A4, A3) if length + 24 < size[0]), None)
    if sheet.capture == "photo":
        return replace(sheet, size_mm=size, dpi=200 if size == A4 else 150)
    if size is None or dice.random() < 0.3:
        return replace(sheet, dpi=dice.pick((200, 300)))
    return replace(sheet, size_mm=size, dpi=dice.pick((200, 200, 300) if size == A4 else (150, 200, 200)))


def _hand(traits: set[str], dice: Dice) -> Hand:
    tool = dice.pick(("liner", "liner", "pencil", "ballpoint"))
    if traits & {"pencil", "steep-cropped"}:
        tool = "pencil"
    return Hand(
        lifts=int(dice.integers(1, 8)),
        tool="ballpoint" if "ballpoint" in traits else tool,
        points=dice.pick(("dots", "crosses", "circles")) if "plotted" in traits else None,
        point_step_mm=dice.uniform(2.5, 6),
    )


def _additions(traits: set[str], dice: Dice) -> tuple[str, ...]:
    choices: dict[str, list[tuple[str, ...]]] = {
        "shaded": [("shading",), ("hatching",)],
        "section": [("section",), ("section", "steel"), ("section", "steel")],
        "dimensioned": [("dimensions",)],
        "plotted": [("axes",)],
        "printout": [("chart",)],
        "signed": [("signature",)],
        "stamped": [("stamp",)],
    }
    return tuple(name for trait, options in choices.items() if trait in traits for name in dice.pick(options))
