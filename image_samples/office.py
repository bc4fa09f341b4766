"""Random recipes for what office scanners, phones, other pens, a microscope and a projector do to a drawing or cast."""

from dataclasses import replace
from typing import Any

from image_samples.canvas import PAPERS
from image_samples.optics import SCREEN_COLOURS, Microscope, Projector
from image_samples.render import Shape, Sheet
from image_samples.workshop import Dice, random_shape, random_sheet

OFFICE_KINDS = (
    "office-grey",
    "black-and-white",
    "streak",
    "scanning-app",
    "rubbed-out",
    "felt-tip",
    "off-the-grid",
    "underlined",
    "close-up",
    "microscope",
    "two-rows",
    "projector",
    "office-loose",
)

_BESIDE_A_LOOSE_SHELL = (
    "far-underline",
    "streak",
    "line-label",
    "line-signature",
    "line-stamp",
    "play-shading",
    "play-dimensions",
    "steel",
)
_GRIDS = [name for name, paper in PAPERS.items() if paper.rulings and not paper.lined]


def office_recipe(kind: str, seed: int, shape: Shape | None = None) -> tuple[Shape, Sheet | Microscope | Projector]:
    """Return a tube, which is `shape` if given, and how it is pictured. Half of the sheets are drawn by hand."""
    dice = Dice.of(kind, seed)
    own = random_shape(set(), dice)
    if kind in ("microscope", "projector"):
        own = replace(own, pitches=dice.pick((4, 5, 6)), cut_ends=dice.pick((False, True)))
        return shape or own, _microscope(dice) if kind == "microscope" else _projector(dice)
    if kind == "office-loose":
        own = replace(own, loose_mm=dice.uniform(0.12, 0.5))
    traits = dice.pick((set(), set(), set(), {"freehand"}, {"freehand-ruled"}, {"ballpoint"}))
    sheet = random_sheet(traits, shape or own, dice)
    return shape or own, replace(sheet, **_changes(kind, sheet, dice))


def _changes(kind: str, sheet: Sheet, dice: Dice) -> dict[str, Any]:
    dark_pen = dice.pick(("black", "black", "blue", "violet"))
    beside = dice.some(_BESIDE_A_LOOSE_SHELL, 1, 2)
    if "steel" in beside:
        beside.discard("far-underline")  # they would lie on each other
    phone = {"tag": dice.pick((72, None)), "dpi": dice.uniform(170, 280)}
    changes: dict[str, dict[str, Any]] = {
        "office-grey": {"capture": "grey", "dpi": dice.pick((150, 150, 200)), "quality": dice.pick((35, 50, 70))},
        "black-and-white": {
            "capture": "threshold",
            "dpi": dice.pick((200, 300)),
            "pen": dark_pen,
            "file_format": "TIFF",
        },
        "streak": {"streaks": dice.pick((1, 1, 2, 3)), "rotation_deg": sheet.rotation_deg * dice.pick((0, 0.1, 1))},
        "scanning-app": {"capture": "app", "rotation_deg": 0.0, **phone},
        "rubbed-out": {"additions": ("rubbed-out",), "pen": dice.pick(("pencil", "pencil", "black"))},
        "felt-tip": {
            "pen_width_mm": dice.uniform(0.8, 1.4),
            "pen": dice.pick(("black", "blue", "red", "green")),
            "hand": sheet.hand and replace(sheet.hand, tool="liner"),
            "ruled": False,
        },
        "off-the-grid": {"paper": dice.pick(_GRIDS), "slope_deg": dice.pick((-1, 1)) * dice.uniform(2, 10)},
        "underlined": {"additions": ("underline",)},
        "close-up": {"capture": "close-up", "paper": dice.pick(_GRIDS), "rotation_deg": 0.0, "noise": 3.0, **phone},
        "two-rows": {"strips": 2},
        "office-loose": {"additions": tuple(sorted(beside - {"streak"})), "streaks": int("streak" in beside)},
    }
    return changes[kind]


def _microscope(dice: Dice) -> Microscope:
    return Microscope(
        width_px=dice.pick((1600, 2048, 2592)),
        rotation_deg=dice.uniform(-4, 4),
        quarter_turns=dice.pick((0, 0, 0, 1, 2, 3)),
        air_share=dice.uniform(0.3, 0.7),
        vignetting=dice.uniform(0.1, 0.5),
        blur_px=dice.uniform(0.8, 2),
    )


def _projector(dice: Dice) -> Projector:
    on_hair = dice.random() < 0.2  # an operator is used to laying a cross-hair along the lands
    slant_deg = dice.pick((2, 6, 12))
    return Projector(
        radius_px=int(dice.integers(800, 1400)),
        colour=dice.pick(list(SCREEN_COLOURS)),
        lands_share=dice.pick((0, dice.uniform(-0.01, 0.003))) if on_hair else dice.uniform(-0.4, 0.35),
        thickness_mm=dice.pick((50, 50, dice.uniform(2.2, 4.5))),
        rotation_deg=dice.pick((0, 0, 0, 180, 180, 90, 270)) + dice.uniform(-8, 8),
        hair_deg=dice.uniform(-1, 1) * dice.pick((0, 0.2) if on_hair else (0, 2, 2, 20)),
        hair_width_mm=dice.uniform(0.004, 0.012),
        protractor=dice.pick((False, True)),
        room_grey=dice.pick((20, 30, int(dice.integers(40, 220)))),
        vignetting=dice.uniform(0.1, 0.55),
        slant_deg=(dice.uniform(-1, 1) * slant_deg, dice.uniform(-1, 1) * slant_deg),
        distance_share=dice.uniform(3.5, 8),
        margins_share=tuple(dice.uniform(dice.pick((0.05, 0.05, -0.3)), 0.45, 4).tolist()),
        blur_px=dice.uniform(0.8, 2.2),
    )
