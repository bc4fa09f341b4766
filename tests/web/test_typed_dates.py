import pytest

from qc_service.lots.contact_models import active_model
from tests.support.lots import add_lot


@pytest.mark.parametrize(
    ("path", "name"), [("/control/1", "until"), ("/checks/agreement", "since"), ("/calibration/reassessment", "since")]
)
def test_a_date_that_cannot_be_right_leaves_the_page_whole_and_is_named_at_its_top(plant, pages, path, name):
    add_lot(plant, measured="pass")
    client = pages()
    for typed, cause in {"<b>": "“&lt;b&gt;” is not a date.", "0026-03-01": "The year 26 cannot be right."}.items():
        page = client.get(path, query_string={name: typed}).text
        assert f"{cause} The page is shown as if no date were chosen." in page and f'name="{name}"' in page
    assert "as if no date" not in client.get(f"{path}?{name}=2026-03-01").text


def test_a_reassessment_that_is_done_is_not_reported_as_refused_for_the_date_of_its_preview(plant, pages):
    with plant.read() as session:
        form = {"version": active_model(session).version, "since": "soon"}
    page = pages().post("/calibration/reassessment", data=form, follow_redirects=True).text
    assert "Lots reassessed: 0." in page and "“soon” is not a date." in page
