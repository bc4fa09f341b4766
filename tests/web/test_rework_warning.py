import io

import pytest

from qc_service.lots.disposition import decide
from qc_service.lots.rounds import begin_round
from tests.support.inbox import Scanner, picture
from tests.support.lots import INSPECTOR, add_lot

WARNING = (
    "Results after the rework belong to a new inspection: begin it first. "
    "What is entered now counts as found before the rework."
)


@pytest.fixture
def lot(plant):
    return decide(plant, INSPECTOR, add_lot(plant, measured="fail").id, "rework", "Crimp again")


def test_the_api_warns_as_the_pages_do_until_the_new_inspection_begins(plant, lot, api, pages):
    def warnings():
        url = f"/api/v1/lots/{lot.id}"
        answers = (
            api().patch(url, json={"push_out_force_kn": 50, "shell_bore_mm": 25}),
            api().post(f"{url}/readings", json={"psi_percent": 15, "delta_mm": 0.05}),
            api().post(f"{url}/scans", data={"file": (io.BytesIO(picture()), "a.jpg")}),
        )
        return [answer.json["warnings"] for answer in answers]

    assert WARNING in pages().get(f"/lots/{lot.id}").text and WARNING in pages().get(f"/lots/{lot.id}/edit").text
    assert warnings() == [[WARNING]] * 3
    begin_round(plant, INSPECTOR, lot.id, "Crimped again")
    assert warnings() == [[]] * 3


def test_a_file_from_the_folder_waits_with_the_warning_and_joins_the_inspection_a_person_chooses(
    plant, lot, api, pages
):
    scanner = Scanner(plant)
    for seed, name in enumerate(("L-1.jpg", "L-1_2.jpg")):
        scanner.save(name, picture(seed))
    scanner.wait()
    before, after = api().get("/api/v1/inbox").json["files"]
    assert (before["state"], before["candidates"], before["warnings"]) == ("waiting", [lot.id], [WARNING])
    assert pages().get("/lots/inbox").text.count(WARNING) == 2
    assert api().post(f"/api/v1/inbox/{before['id']}/assign", json={"lot_id": lot.id}).json["warnings"] == [WARNING]

    begin_round(plant, INSPECTOR, lot.id, "Crimped again")
    scanner.wait(60)
    page = pages().get("/lots/inbox").text
    assert "Lot L-1 was in rework when this file came." in page and WARNING not in page
    pages().post(f"/lots/inbox/{after['id']}/assign", data={"lot_id": lot.id})
    shown = api().get(f"/api/v1/lots/{lot.id}").json
    assert [scan["filename"] for scan in shown["earlier_rounds"][0]["scans"]] == [before["name"]]
    assert [scan["filename"] for scan in shown["scans"]] == [after["name"]]
