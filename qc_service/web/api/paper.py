"""A lot's form and label."""

from typing import Literal

from flask import Response
from pydantic import Field

from qc_service.language.i18n import current_language, use_language
from qc_service.roles import EVERYONE
from qc_service.web.access import allow
from qc_service.web.api.common import ById, Given, Number, api_area, binary
from qc_service.web.report_files import paper_file

blueprint = api_area("paper", "Forms and labels")


class LabelQuery(Given):
    language: Literal["en", "ru"] | None = Field(None, description="By default, that of Accept-Language.")


class FormQuery(LabelQuery):
    magnification: Number | None = Field(None, description="By default 20. The form's code carries it.")
    vertical_magnification: Number | None = None


@blueprint.get("/lots/<int:id>/form.pdf", responses={200: binary("application/pdf")})
@allow(*EVERYONE)
def download_form(path: ById, query: FormQuery) -> Response:
    """An A4 sheet to draw a profilogram on. Its scan finds the lot by itself."""
    with use_language(query.language or current_language()):
        return paper_file([path.id], "form", query.magnification, query.vertical_magnification)


@blueprint.get("/lots/<int:id>/label.pdf", responses={200: binary("application/pdf")})
@allow(*EVERYONE)
def download_label(path: ById, query: LabelQuery) -> Response:
    """A label of 100 × 50 mm for the bundle. Its code opens the lot's page."""
    with use_language(query.language or current_language()):
        return paper_file([path.id], "label")
