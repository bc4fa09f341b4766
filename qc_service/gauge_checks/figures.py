"""What is known of a scan of the check sheet, and what is found on it. Kept checks hold the figures as JSON."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, Field

from qc_service.errors import InputError
from qc_service.gauge_checks.layout import BAR_A_MM, BAR_B_MM
from qc_service.language.messages import Message
from qc_service.physics.quantities import Quantity, check_quantities

Cause = Literal["scale", "distortion", "resolution", "sharpness", "accuracy"]


@dataclass(frozen=True, kw_only=True)
class Known:
    """What the person adds to the scan: the bars' lengths by a steel rule, and a resolution in place of the file's."""

    bar_a_mm: float | None = Quantity(Message("Bar A, mm"), 0.65 * BAR_A_MM, 1.5 * BAR_A_MM).field(None)
    bar_b_mm: float | None = Quantity(Message("Bar B, mm"), 0.65 * BAR_B_MM, 1.5 * BAR_B_MM).field(None)
    dpi: float | None = Quantity(Message("Resolution, dpi"), 50, 10_000).field(None)

    def __post_init__(self) -> None:
        check_quantities(self)
        if (self.bar_a_mm is None) != (self.bar_b_mm is None):
            missing = "bar_a_mm" if self.bar_a_mm is None else "bar_b_mm"
            raise InputError(Message("Give the lengths of both bars, or of neither."), missing)
        if self.bar_a_mm and self.bar_b_mm and self.bar_a_mm <= self.bar_b_mm:
            raise InputError(Message("Bar A is the longer one. Were the two lengths swapped?"), "bar_a_mm")


class Limits(BaseModel):
    scale_percent: float = 1.0  # of each direction, and between them: an error of scale goes straight into δ
    distortion_mm: float = 0.5
    skew_degrees: float = 1.0
    least_dpi: float = 150
    edge_mm: float = 0.4  # a pen's line: a softer edge begins to wash it out
    psi_points: float = 1.5
    delta_percent: float = 5.0
    delta_mm: float = Field(default=0.003, description="δ is right within this, or within `delta_percent`.")


class Direction(BaseModel):
    dpi: float = Field(description="Pixels for an inch of the sheet as it was meant to be printed.")
    scale_error_percent: float = Field(description="Of printer and scanner together. Above zero is too long.")
    printer_error_percent: float | None = Field(description="Known only from the bars' lengths.")
    scanner_error_percent: float | None
    edge_mm: float = Field(description="From 10 % to 90 % of black, at the worst disc.")
    usual_edge_mm: float = Field(description="The median of the discs.")


class ProfileResult(BaseModel):
    known_psi_percent: float
    known_delta_mm: float
    status: Literal["ok", "review"]
    psi_percent: float | None
    delta_mm: float | None
    psi_error: float | None = Field(description="In points.")
    delta_error_mm: float | None

    def is_right(self, limits: Limits) -> bool:
        if self.status != "ok" or self.psi_error is None or self.delta_error_mm is None:
            return False
        return abs(self.psi_error) <= limits.psi_points and abs(self.delta_error_mm) <= self.delta_limit_mm(limits)

    def delta_limit_mm(self, limits: Limits) -> float:
        return max(limits.delta_mm, limits.delta_percent / 100 * self.known_delta_mm)


class Figures(BaseModel):
    page: int
    dpi: float = Field(description="The lower of the two that the scale is judged against.")
    dpi_source: Literal["tag", "stated", "assumed"]
    one_bit: bool = Field(description="Pure black and white, in which blur does not show.")
    along: Direction = Field(description="The direction of bar A.")
    across: Direction = Field(description="The direction of bar B.")
    distortion_mm: float = Field(description="How far a disc is from where an even stretch would put it, at most.")
    skew_degrees: float = Field(description="How far the two directions are from a right angle.")
    profiles: list[ProfileResult]
    limits: Limits = Limits()


@dataclass(frozen=True, kw_only=True)
class Outcome:
    figures: Figures
    causes: tuple[Cause, ...]
    reasons: tuple[Message, ...]  # what is wrong, and what to change
    notes: tuple[Message, ...]
    overlay: bytes  # a JPEG of the profiles as the gauge read them
    scanned: bool  # false for the sheet's own PDF

    @property
    def passed(self) -> bool:
        return not self.causes
