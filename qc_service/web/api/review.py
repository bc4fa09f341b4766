"""Correcting how a scan is read."""

from dataclasses import asdict
from typing import Annotated, Literal

from flask import Response
from pydantic import BaseModel, Field

from qc_service.errors import InputError
from qc_service.gauge.model import Corrections
from qc_service.language.messages import Message
from qc_service.measuring import review
from qc_service.roles import QC
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Number, api_area, binary, reply
from qc_service.web.api.lot_schemas import ReadingOut, reading_out
from qc_service.web.api.scans import ScanOptions
from qc_service.web.context import actor, plant

blueprint = api_area("review", "Review")

Point = tuple[Number, Number]
Run = Annotated[tuple[Point, ...], Field(min_length=2, max_length=500)]
Lines = list[list[tuple[float, float]]]
Pixel = Annotated[int, Field(ge=0, le=1_000_000)]


class CorrectionsIn(Given):
    """In the page's own pixels: x to the right, y down, and (0, 0) at the centre of the top left pixel."""

    crop: tuple[Number, Number, Number, Number] | None = Field(None, description="Left, top, right, bottom.")
    flip_side: bool = False
    tube_line: tuple[Point, Point] | None = None
    scale_points: tuple[Point, Point] | None = None
    scale_length_mm: Number | None = Field(None, description="Between the scale points, on the sheet.")
    left_out: tuple[Point, ...] = Field((), max_length=200, description="A point in each pitch that is not to count.")
    redrawn: tuple[Run, ...] = Field(
        (), max_length=50, description="Runs of points on the true trace. Each replaces what was read between its ends."
    )
    gap_ends: tuple[tuple[Point, Point], ...] = Field(
        (), max_length=200, description="Each pair replaces the gaps that it overlaps, or adds a gap."
    )
    not_gaps: tuple[Point, ...] = Field((), max_length=200, description="A point in each gap that is none.")


class ChangesIn(ScanOptions):
    """An option that is left out stays as it was for this reading."""

    corrections: CorrectionsIn = Field(default_factory=lambda: CorrectionsIn.model_validate({}))

    def changes(self) -> review.Changes:
        return review.Changes(Corrections(**dict(self.corrections)), self.options())


class Acceptance(ChangesIn):
    comment: str = Field("", description="Needed when the preview's status is still review.")


class PictureQuery(Given):
    """The whole page, unless all four sides of a part are given."""

    left: Pixel | None = None
    top: Pixel | None = None
    right: Pixel | None = None
    bottom: Pixel | None = None
    units: str | None = Field(None, max_length=20, description="Of a point file that names none.")


class DrawingOut(BaseModel):
    width: int
    height: int
    traces: Lines
    tube_lines: Lines
    gaps: Lines
    left_out: Lines
    grid: Lines


class PreviewOut(BaseModel):
    status: Literal["ok", "review"]
    reasons: list[str]
    notes: list[str]
    obstacle: str | None = Field(description="Why this result cannot be accepted, if it cannot.")
    point_file: bool
    psi_percent: float | None
    psi_u95: float | None
    delta_mm: float | None
    delta_u95_mm: float | None
    pitches: int
    loose: bool
    scale_witnesses: list[str]
    drawing: DrawingOut | None


def preview_out(preview: review.Preview) -> PreviewOut:
    result = preview.measurement
    worded = {"reasons": [str(reason) for reason in result.reasons], "notes": [str(note) for note in result.notes]}
    obstacle = str(preview.obstacle) if preview.obstacle else None
    return PreviewOut(**(asdict(result) | worded), obstacle=obstacle, point_file=preview.point_file)


def picture_response(reading_id: int, query: PictureQuery) -> Response:
    sides = [side for side in (query.left, query.top, query.right, query.bottom) if side is not None]
    if len(sides) not in (0, 4):
        raise InputError(Message("Give all of left, top, right and bottom, or none."))
    region = (sides[0], sides[1], sides[2], sides[3]) if sides else None
    jpeg = review.page_picture(plant(), actor(), reading_id, region=region, units=query.units)
    return Response(jpeg, mimetype="image/jpeg")


@blueprint.get("/readings/<int:id>/page.jpg", responses={200: binary("image/jpeg")})
@allow(QC)
def show_page(path: ById, query: PictureQuery) -> Response:
    """The scanned page, or the plot of a point file. It may be reduced: the preview's drawing gives its true size."""
    return picture_response(path.id, query)


@blueprint.post("/readings/<int:id>/preview", responses={200: PreviewOut})
@allow(QC)
def preview_corrections(path: ById, body: ChangesIn) -> Response:
    """Measure a page with corrections, and store nothing."""
    return reply(preview_out(review.preview(plant(), actor(), path.id, body.changes())))


@blueprint.post("/readings/<int:id>/accept", responses={201: ReadingOut})
@allow(QC)
def accept_corrections(path: ById, body: Acceptance) -> Response:
    """Measure a page with corrections, and let that result count. The earlier reading is kept."""
    return reply(reading_out(review.accept(plant(), actor(), path.id, body.changes(), body.comment)), 201)
