import io
import threading
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from image_samples import samples
from image_samples.capture import encode
from image_samples.render import Shape, Sheet, render_points, render_sheet
from qc_service import gauge
from qc_service.errors import ConflictError, ForbiddenError, InputError
from qc_service.gauge.files import open_page
from qc_service.gauge.model import Corrections
from qc_service.language.messages import Message
from qc_service.lots.history import lot_history
from qc_service.lots.readings import reject_reading
from qc_service.measuring import review, review_jobs
from qc_service.measuring.isolation import GaugeStoppedError
from qc_service.measuring.review import Changes
from qc_service.measuring.review_pool import REVIEW_POOL, GaugePool
from tests.support.lots import INSPECTOR, PLANNER, add_lot, reread
from tests.support.review import die, hang, measured, process_id, readings
from tests.support.servers import wait_for

pytestmark = pytest.mark.slow

CRIMPED = Shape(psi_percent=15, delta_mm=0.05, pitches=5)


def stored(name):
    return samples()[name].path.read_bytes()


def notes(reading):
    return " ".join(str(Message.from_json(note)) for note in reading.notes)


def test_the_right_magnification_turns_a_lot_under_review_into_a_pass(plant, work):
    sample = render_sheet(CRIMPED, Sheet(magnification=10, paper="orange", dpi=300, pen_width_mm=0.3))
    lot, automatic = measured(plant, work, sample.data)
    assert reread(plant, lot).status == "review"

    changes = Changes(options={"magnification": 10})
    seen = review.preview(plant, INSPECTOR, automatic.id, changes).measurement
    assert reread(plant, lot).status == "review" and len(readings(plant, lot)) == 1
    review.accept(plant, INSPECTOR, automatic.id, changes)

    before, after = readings(plant, lot)
    assert (before.source, before.status, before.current) == ("automatic", "review", False)
    assert (after.source, after.created_by, after.current) == ("corrected", "inspector", True)
    assert after.psi_percent == seen.psi_percent == pytest.approx(sample.truth.psi_percent, abs=1)
    assert "Magnification set to 10" in notes(after)
    assert Image.open(io.BytesIO(plant.files.get(after.overlay_sha256))).format == "JPEG"
    assert reread(plant, lot).status == "pass"
    with plant.read() as session:
        assert ("reading", "inspector") in [(event.kind, event.actor) for event in lot_history(session, lot.id)]


def test_the_corrected_result_is_that_of_the_gauge_itself(plant, work):
    sample = render_sheet(CRIMPED)
    _, automatic = measured(plant, work, sample.data)
    page = open_page(sample.data)
    corrections = Corrections(
        left_out=(tuple(np.mean(gauge.measure_page(page, sample.setup).drawing.gaps[1], axis=0)),)
    )
    expected = gauge.measure_page(page, sample.setup, corrections)
    reading = review.accept(plant, INSPECTOR, automatic.id, Changes(corrections))
    assert (reading.psi_percent, reading.delta_mm, reading.pitches) == (expected.psi_percent, expected.delta_mm, 4)


def test_a_doubt_can_be_overruled_only_with_a_comment_and_stays_on_record(plant, work):
    lot, automatic = measured(plant, work, stored("other-pitch"))
    with pytest.raises(InputError, match="still in doubt") as refusal:
        review.accept(plant, INSPECTOR, automatic.id, Changes(), " ")
    assert refusal.value.field == "comment" and reread(plant, lot).status == "review"
    reading = review.accept(plant, INSPECTOR, automatic.id, Changes(), "Checked with a ruler")
    assert "Overruled: The gaps repeat" in notes(reading) and "Checked with a ruler" in notes(reading)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: stored("too-short"), "three pitches"),
        (lambda: stored("crimped")[:9000], "cut short"),
        (lambda: encode(np.full((600, 900), 250, np.uint8), "PNG", 200), "no result"),
    ],
)
def test_no_comment_lets_a_scan_without_a_result_be_accepted(plant, work, make, cause):
    lot, automatic = measured(plant, work, make())
    with pytest.raises(InputError, match=cause):
        review.accept(plant, INSPECTOR, automatic.id, Changes(), "Looks fine")
    assert reread(plant, lot).status == "review"


def test_a_line_with_no_gaps_can_be_accepted_as_a_perfect_joint(plant, work):
    lot, automatic = measured(plant, work, render_sheet(Shape(psi_percent=0)).data)
    reading = review.accept(plant, INSPECTOR, automatic.id, Changes(), "The bore was measured")
    assert (reading.psi_percent, reading.delta_mm, reread(plant, lot).status) == (0, None, "pass")


def test_giving_units_for_one_profile_does_not_let_the_others_in_the_file_be_forgotten(plant, work):
    long_gaps = Shape(psi_percent=88, delta_mm=0.147)
    data = b"".join(render_points(shape, header="X;Z").data for shape in (CRIMPED, long_gaps))
    lot, first = measured(plant, work, data)
    review.accept(plant, INSPECTOR, first.id, Changes(options={"units": "mm,um"}))
    (second,) = [reading for reading in readings(plant, lot) if reading.page == 2]
    assert reread(plant, lot).status == "review"
    review.accept(plant, INSPECTOR, second.id, Changes(options={"units": "mm,um"}))
    assert reread(plant, lot).status == "marginal"


def test_a_colleague_may_write_while_the_gauge_works_and_is_not_overwritten(plant, work, monkeypatch):
    lot, automatic = measured(plant, work, stored("crimped"))
    run = REVIEW_POOL.run

    def rejected_meanwhile(*args):
        assert plant.engine.pool.checkedout() == 0
        reject_reading(plant, INSPECTOR, automatic.id, "Wrong sheet")
        return run(*args)

    monkeypatch.setattr(REVIEW_POOL, "run", rejected_meanwhile)
    with pytest.raises(ConflictError, match="newer result"):
        review.accept(plant, INSPECTOR, automatic.id, Changes())
    assert [reading.status for reading in readings(plant, lot) if reading.current] == ["rejected"]


def test_only_qc_reviews_and_only_scans(plant):
    (manual,) = readings(plant, add_lot(plant, measured="pass"))
    with pytest.raises(ForbiddenError):
        review.preview(plant, PLANNER, manual.id, Changes())
    with pytest.raises(InputError, match="by hand"):
        review.preview(plant, INSPECTOR, manual.id, Changes())


def test_the_api_previews_and_accepts_corrections(plant, work, api):
    sample = render_sheet(CRIMPED)
    lot, automatic = measured(plant, work, sample.data)
    url = f"/api/v1/readings/{automatic.id}"
    drawing = api().post(f"{url}/preview", json={}).json["drawing"]
    assert len(drawing["gaps"]) == 5
    assert Image.open(io.BytesIO(api().get(f"{url}/page.jpg").data)).size == (drawing["width"], drawing["height"])
    assert Image.open(io.BytesIO(api().get(f"{url}/page.jpg?left=5&top=9&right=105&bottom=59").data)).size == (100, 50)

    ring_px = 0.3 * 20 * 200 / 25.4
    lowered = [[x, y + ring_px] for x, y in drawing["tube_lines"][0]]
    answer = api().post(f"{url}/accept", json={"corrections": {"tube_line": lowered}})
    assert (answer.status_code, answer.json["source"], answer.json["loose"]) == (201, "corrected", True)
    assert answer.json["delta_mm"] == pytest.approx(0.3 + 0.15 * 0.05, abs=0.003)
    assert api().get(f"/api/v1/lots/{lot.id}").json["status"] == "fail"
    assert api().post(f"{url}/accept", json={}).status_code == 409


def test_senseless_corrections_are_refused_with_the_cause(plant, work, api, pages):
    _, automatic = measured(plant, work, stored("crimped"))
    url = f"/api/v1/readings/{automatic.id}"
    for body, cause in (
        ({"corrections": {"tube_line": [[5, 5], [5, 5]]}}, "too close"),
        ({"corrections": {"scale_points": [[5, 5], [500, 5]]}}, "distance"),
        ({"corrections": {"crop": [0, 0, 1e30, 5]}}, "outside"),
        ({"corrections": {"cropp": [0, 0, 5, 5]}}, "no such field"),
        ({"corrections": {"redrawn": [[[5, 5]]]}}, "at least 2"),
        ({"corrections": {"redrawn": [[[x, 5] for x in range(501)]]}}, "at most 500"),
        ({"corrections": {"gap_ends": [[[5, 5], [50, 5]]] * 201}}, "at most 200"),
        ({"magnification": 0}, "magnification"),
    ):
        answer = api().post(f"{url}/preview", json=body)
        assert answer.status_code == 422 and cause in answer.json["error"]
    assert "outside" in api().get(f"{url}/page.jpg?left=0&top=0&right=99999&bottom=5").json["error"]
    assert api().get(f"{url}/page.jpg?left=0").status_code == 422
    assert pages().post(f"/readings/{automatic.id}/preview", data={"corrections": "{"}).status_code == 422
    assert api().post(f"{url}/preview", json={"corrections": {"crop": [9, 9, 9, 9]}}).json["obstacle"]


def test_a_file_that_kills_the_gauge_leaves_the_server_working(plant, work, api, monkeypatch):
    _, automatic = measured(plant, work, stored("crimped"))
    url = f"/api/v1/readings/{automatic.id}/preview"
    with monkeypatch.context() as patch:
        patch.setattr(review_jobs, "measure", die)
        assert "broke down" in api().post(url, json={}).json["error"]
    assert api().post(url, json={}).json["status"] == "ok"


@pytest.fixture
def key(plant):
    return review_jobs.PageKey(plant.files.put(stored("crimped")), 1, None)


def test_a_file_that_hangs_the_gauge_is_stopped_and_ties_up_no_more_threads(plant, key, monkeypatch):
    bench, stopped = GaugePool(children=1, waiting=0), []
    first = bench.run(plant, key, process_id)
    usual = plant.settings
    monkeypatch.setattr(plant, "settings", usual.model_copy(update={"scan_timeout_s": 2}))

    def wait_in_vain():
        with pytest.raises(GaugeStoppedError) as error:
            bench.run(plant, key, hang)
        stopped.append(error.value)

    thread = threading.Thread(target=wait_in_vain)
    thread.start()
    wait_for(lambda: not bench._free)
    with pytest.raises(ConflictError, match="busy"):
        bench.run(plant, key, process_id)
    thread.join()
    monkeypatch.setattr(plant, "settings", usual)
    assert stopped and bench.run(plant, key, process_id) != first
    bench.stop_idle_children()


def test_the_page_stays_decoded_between_corrections(plant, key, monkeypatch):
    first = REVIEW_POOL.run(plant, key, process_id)
    monkeypatch.setattr(plant.files, "get", lambda digest: b"")
    assert REVIEW_POOL.run(plant, key, process_id) == first
    with pytest.raises(InputError, match="empty"):
        REVIEW_POOL.run(plant, replace(key, page=2), process_id)
