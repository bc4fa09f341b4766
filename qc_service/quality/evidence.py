"""The inputs of a verdict: the tube type's limits, and what is known about the lot."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.contact import MEDIUM_CONDUCTIVITY
from qc_service.physics.quantities import ALPHA_INSIDE, REYNOLDS, Quantity, check_quantities
from qc_service.physics.tubes import TubeGeometry

FORCE = Quantity(Message("Push-out force, kN"), 0, 1000)
MIN_PITCHES = 3
MAX_WALL_STRESS_MPA = 700  # assumed: more than the wall of a steel tube carries


@dataclass(frozen=True)
class Limits:
    """A tube type's operating point and limits. Rк is in m²K/W, α1 in W/(m²·K), conductivity in W/(m·K)."""

    rk_design: float = Quantity(Message("Design Rк, m²·K/W"), 0, 0.01).field(0.13e-3)
    reynolds: float = REYNOLDS.field(15_000)
    alpha_inside: float = ALPHA_INSIDE.field(1500)
    air_conductivity: float = Quantity(Message("Conductivity of the air, W/(m·K)"), 0.01, 0.1).field(0.028)
    min_force_kn: float = Quantity(Message("Push-out force limit, kN"), 0, 1000).field(10)
    marginal_loss_percent: float = Quantity(Message("Warning level of loss, %"), 0, 99).field(3)
    fail_loss_percent: float = Quantity(Message("Loss limit, %"), 0, 99).field(10)
    fail_chance_percent: float = Quantity(Message("Accepted chance of a failing loss, %"), 0, 100).field(5)
    loose_bore_excess_mm: float = Quantity(Message("Bore excess of a loose shell, mm"), 0, 5).field(0.04)
    min_specimens: int = Quantity(Message("Fewest specimens of a lot"), 1, 50, whole=True).field(1)
    min_forces: int = Quantity(Message("Fewest push-out forces of a lot"), 1, 50, whole=True).field(1)

    def __post_init__(self) -> None:
        check_quantities(self)
        if self.marginal_loss_percent > self.fail_loss_percent:
            raise InputError(
                Message("The warning level cannot exceed the loss limit."),
                "marginal_loss_percent",
            )

    @property
    def losses(self) -> list[float]:
        """The warning level and the limit of loss, in per cent."""
        return [self.marginal_loss_percent, self.fail_loss_percent]


@dataclass(frozen=True)
class Specimen:
    """One profilogram's ψ and δ, with the half-widths of their 95 % intervals. With no gap, δ is None."""

    psi_percent: float = Quantity(Message("Relative gap length ψ, %"), 0, 100).field()
    delta_mm: float | None = Quantity(Message("Mean gap δ, mm"), 0, 10).field(optional=True)
    psi_u95: float = Quantity(Message("Uncertainty of ψ, points"), 0, 1000).field(0)
    delta_u95_mm: float = Quantity(Message("Uncertainty of δ, mm"), 0, 100).field(0)
    pitches: int | None = Quantity(Message("Pitches measured"), 0, 1_000_000, whole=True).field(None)
    loose: bool = False

    def __post_init__(self) -> None:
        check_quantities(self)
        if (self.psi_percent > 0 or self.loose) and (self.delta_mm or 0) < 1e-6:
            raise InputError(Message("Where there are gaps, their mean depth δ must be above zero."), "delta_mm")
        # A loose shell and ψ = 100 % mean the same: the shell touches the tube nowhere. Either one sets the other.
        if self.loose or self.psi_percent == 100:
            for name, value in {"loose": True, "psi_percent": 100.0, "psi_u95": 0.0}.items():
                object.__setattr__(self, name, value)
        elif self.psi_percent == 0:
            object.__setattr__(self, "delta_mm", None)

    @property
    def is_long_enough(self) -> bool:
        """Whether it covers enough fin pitches for a verdict. True also if it is loose, or its length is unknown."""
        return self.loose or self.pitches is None or self.pitches >= MIN_PITCHES


@dataclass(frozen=True)
class Provisional:
    """The Rк to expect before any scan, with its range and its source (`basis`). It never decides a status."""

    rk: float
    rk_low: float
    rk_high: float
    basis: Message

    def __post_init__(self) -> None:
        if not 0 <= self.rk_low <= self.rk <= self.rk_high < float("inf"):
            raise InputError(Message("Rк must lie inside its own interval."), "rk")


@dataclass(frozen=True)
class Question:
    """A doubt about a lot that a person must settle before the lot can be cleared, and the step that settles it."""

    reason: Message
    step: Message
    may_pass: bool = False  # it is about a file that the scanner may still be writing


@dataclass(frozen=True)
class Evidence:
    """Everything known about a lot that its verdict depends on."""

    tube: TubeGeometry
    medium_conductivity: float = MEDIUM_CONDUCTIVITY.field()
    forces_kn: tuple[float, ...] = ()
    specimens: tuple[Specimen, ...] = ()
    crimping_discs: bool | None = None
    shell_bore_mm: float | None = Quantity(Message("Shell bore, mm"), 1, 300).field(None)
    review_reasons: tuple[Message, ...] = ()  # why scans need a person's review
    scans_waiting: int = Quantity(Message("Scans waiting"), 0, 1_000_000, whole=True).field(0)  # not measured yet
    provisional: Provisional | None = None
    reviewed: tuple[Specimen, ...] = ()  # the specimens that a person has accepted; they cause no second review
    unconfirmed: tuple[Message, ...] = ()  # why some evidence waits for a person to confirm it
    measured_rk: tuple[float, ...] = ()  # calorimeter results, in m²K/W
    doubted_rk: tuple[float, ...] = ()  # further calorimeter results, whose units look wrong
    questions: tuple[Question, ...] = ()
    confirmed_forces_kn: tuple[float, ...] = ()  # implausibly high forces that a person has confirmed

    def __post_init__(self) -> None:
        check_quantities(self)
        for force in self.forces_kn:
            FORCE.check(force, "push_out_force_kn")
        bore, tube = self.shell_bore_mm, self.tube
        if bore is not None and not tube.tube_inner_mm < bore < tube.root_diameter_mm:
            raise InputError(
                Message(
                    "A shell bore of {bore:g} mm is impossible: the steel tube is {outer:g} mm "
                    "and the fin root {root:g} mm.",
                    bore=bore,
                    outer=tube.tube_outer_mm,
                    root=tube.root_diameter_mm,
                ),
                "shell_bore_mm",
            )


def doubted_forces(tube: TubeGeometry, forces_kn: Iterable[float], confirmed_kn: Iterable[float] = ()) -> list[float]:
    """Return the forces that the tube's wall could not carry, and that nobody has confirmed."""
    section_mm2 = math.pi / 4 * (tube.tube_outer_mm**2 - tube.tube_inner_mm**2)
    most_kn = MAX_WALL_STRESS_MPA * section_mm2 / 1000
    return [force for force in forces_kn if force > most_kn and force not in confirmed_kn]


def force_warning(doubted_kn: list[float]) -> Message:
    """Return the question to the user about the forces that `doubted_forces` found."""
    return Message("The tube's wall could not carry a force of {forces} kN. Is it a slip?", forces=doubted_kn)


def typed_psi_warning(specimen: Specimen) -> Message | None:
    """Return a question to the user if a typed ψ looks like a fraction instead of a percentage.

    With that mistake, even the worst tube would pass.
    """
    if 0 < specimen.psi_percent <= 1:
        return Message(
            "ψ is given as {psi:g} % beside a δ of {delta:g} mm. Was {meant:g} % meant?",
            psi=specimen.psi_percent,
            delta=specimen.delta_mm,
            meant=round(100 * specimen.psi_percent, 6),
        )
    return None


def pool(specimens: tuple[Specimen, ...]) -> tuple[float, float | None]:
    """Return the combined ψ (%) and δ (mm) of the specimens, as if all their pitches lay on one sheet.

    A specimen of unknown length is given the mean length of the others. δ is None if there are no gaps.
    """
    known = [specimen.pitches for specimen in specimens if specimen.pitches]
    mean_pitches = sum(known) / len(known) if known else 1
    weights = [specimen.pitches or mean_pitches for specimen in specimens]
    if len(specimens) == 1:
        return specimens[0].psi_percent, specimens[0].delta_mm
    lengths = [weight * specimen.psi_percent for weight, specimen in zip(weights, specimens, strict=True)]
    area = sum(length * (specimen.delta_mm or 0) for length, specimen in zip(lengths, specimens, strict=True))
    return min(100.0, sum(lengths) / sum(weights)), area / sum(lengths) if area else None
