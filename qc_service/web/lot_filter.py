"""The lot list's filters and order, as its query string gives them."""

from urllib.parse import urlencode

from qc_service.lots.search import LotFilter
from qc_service.spelling.times import check_period
from qc_service.web import forms


def filter_from_query() -> LotFilter:
    wanted = LotFilter(
        search=forms.text("search"),
        status=forms.text("status"),
        disposition=forms.text("disposition"),
        standing=forms.text("standing"),
        mill=forms.text("mill"),
        tube_type=forms.text("tube_type"),
        rolled_from=forms.day("rolled_from"),
        rolled_to=forms.day("rolled_to"),
        demo=_yes_or_no("demo"),
        customer=forms.text("customer"),
        sort=forms.text("sort"),
        shift=forms.text("shift"),
        no_shift=bool(_yes_or_no("no_shift")),
        figure=forms.text("figure"),
    )
    check_period(wanted.rolled_from, wanted.rolled_to)
    return wanted


def list_path(wanted: LotFilter) -> str:
    """The address of the list that has these filters. Under the API's prefix it is the API's list."""
    given = {name: value for name, value in vars(wanted).items() if value or (name == "demo" and value is False)}
    words = {name: "yes" if value else "no" for name, value in given.items() if isinstance(value, bool)}
    return f"/lots?{urlencode(given | words)}"


def _yes_or_no(name: str) -> bool | None:
    return forms.yes_or_no(name) if forms.text(name) else None
