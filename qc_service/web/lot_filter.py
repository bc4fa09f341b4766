"""The lot list's filters, as its query string gives them."""

from qc_service.lots.search import LotFilter
from qc_service.web import forms


def filter_from_query() -> LotFilter:
    return LotFilter(
        search=forms.text("search"),
        status=forms.text("status"),
        disposition=forms.text("disposition"),
        standing=forms.text("standing"),
        mill=forms.text("mill"),
        tube_type=forms.text("tube_type"),
        rolled_from=forms.day("rolled_from"),
        rolled_to=forms.day("rolled_to"),
    )
