"""The shape of a rolled finned tube, and the built-in types."""

import math
from dataclasses import dataclass

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.quantities import Quantity, check_quantities

STEEL_CONDUCTIVITY = 50.0  # W/(m·K), assumed for carbon steel
ALUMINIUM_CONDUCTIVITY = 210.0


@dataclass(frozen=True)
class TubeGeometry:
    """An aluminium shell with spiral fins on a steel tube. The fin thickness is the mean over its height."""

    root_diameter_mm: float = Quantity(Message("Fin root diameter, mm"), 3, 300).field()
    fin_height_mm: float = Quantity(Message("Fin height, mm"), 0.5, 100).field()
    fin_pitch_mm: float = Quantity(Message("Fin pitch, mm"), 0.3, 50).field()
    fin_thickness_mm: float = Quantity(Message("Fin thickness, mm"), 0.05, 20).field()
    tube_outer_mm: float = Quantity(Message("Steel tube outer diameter, mm"), 2, 300).field(25)
    tube_inner_mm: float = Quantity(Message("Steel tube inner diameter, mm"), 1, 300).field(21)

    def __post_init__(self) -> None:
        check_quantities(self)
        if self.fin_thickness_mm >= self.fin_pitch_mm:
            raise InputError(
                Message(
                    "Fins {thickness:g} mm thick do not fit a pitch of {pitch:g} mm.",
                    thickness=self.fin_thickness_mm,
                    pitch=self.fin_pitch_mm,
                ),
                "fin_thickness_mm",
            )
        if self.root_diameter_mm <= self.tube_outer_mm:
            raise InputError(
                Message("The fin root diameter must exceed the steel tube's {outer:g} mm.", outer=self.tube_outer_mm),
                "root_diameter_mm",
            )
        if self.tube_inner_mm >= self.tube_outer_mm:
            raise InputError(
                Message("The steel tube's inner diameter must be less than its outer diameter."), "tube_inner_mm"
            )

    @property
    def finning_ratio(self) -> float:
        """φ: the finned area over that of a bare cylinder of the root diameter."""
        root, height = self.root_diameter_mm, self.fin_height_mm
        return 1 + 2 * height * (root + height + self.fin_thickness_mm) / (root * self.fin_pitch_mm)

    @property
    def fin_diameter_mm(self) -> float:
        return self.root_diameter_mm + 2 * self.fin_height_mm

    @property
    def area_per_metre(self) -> float:
        """Finned area in m² on one metre of tube."""
        return math.pi * self.finning_ratio * self.root_diameter_mm / 1000

    @property
    def bare_share(self) -> float:
        """The share of the finned area that lies between the fins."""
        return (1 - self.fin_thickness_mm / self.fin_pitch_mm) / self.finning_ratio

    @property
    def mass_per_metre(self) -> float:
        """In kg, with steel at 7,850 kg/m³ and aluminium at 2,700."""
        fins = (self.fin_diameter_mm**2 - self.root_diameter_mm**2) * self.fin_thickness_mm / self.fin_pitch_mm
        aluminium = self.root_diameter_mm**2 - self.tube_outer_mm**2 + fins
        return math.pi / 4e6 * (7850 * (self.tube_outer_mm**2 - self.tube_inner_mm**2) + 2700 * aluminium)

    @property
    def blocked_width_mm(self) -> float:
        """The width of the air stream that the tube and its fins take up, averaged along the tube."""
        return self.root_diameter_mm + 2 * self.fin_height_mm * self.fin_thickness_mm / self.fin_pitch_mm


# The 21 mm bore is published for BRT-55 and BRT-54, and assumed for the others.
BUILT_IN_TUBES: dict[str, TubeGeometry] = {
    "BRT-49": TubeGeometry(27.11, 11.12, 3.33, 0.75),
    "BRT-51": TubeGeometry(29.72, 10.5, 3.36, 1.0),
    "BRT-54": TubeGeometry(26, 14, 2.8, 0.6),
    "BRT-55": TubeGeometry(26.5, 14.55, 2.91, 0.75),
    "BRT-56": TubeGeometry(28, 14, 3.0, 0.75),
}


def built_in_tube(code: str) -> TubeGeometry:
    try:
        return BUILT_IN_TUBES[code.strip().upper().replace("БРТ", "BRT")]
    except KeyError:
        raise InputError(
            Message("There is no tube type “{code}”. Built in: {known}.", code=code, known=", ".join(BUILT_IN_TUBES)),
            "tube_type",
        ) from None
