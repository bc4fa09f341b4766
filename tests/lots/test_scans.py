import io

import pytest
from PIL import Image

from image_samples import samples
from qc_service.catalogue.entries import save_tube_type
from qc_service.errors import ConflictError, InputError, TooLargeError
from qc_service.language.messages import Message
from qc_service.lots.assess import latest_assessment
from qc_service.lots.readings import enter_reading, readings_of, reject_reading
from qc_service.lots.record import correct_lot
from qc_service.lots.scans import attach_scan, measure_again, scans_of
from qc_service.quality.verdict import Specimen
from tests.support.lots import ADMIN, INSPECTOR, add_lot, reread


def sample(name):
    return samples()[name].path.read_bytes()


def saved(pictures, file_format):
    buffer = io.BytesIO()
    pictures[0].save(buffer, file_format, **({"save_all": True, "append_images": pictures[1:]} if pictures[1:] else {}))
    return buffer.getvalue()


def attach(plant, lot, data, name="scan.jpg", **options):
    return attach_scan(plant, INSPECTOR, lot.id, data, name, options)[0]


def current(plant, lot):
    with plant.read() as session:
        return [reading for reading in readings_of(session, lot.id) if reading.current]


def test_a_lot_is_pending_while_a_scan_waits_and_the_worst_specimen_then_decides(plant, work):
    lot = add_lot(plant, measured="pass")
    attach(plant, lot, sample("long-gaps"))
    assert reread(plant, lot).status == "pending"
    work()
    assert reread(plant, lot).status == "marginal"
    measured = current(plant, lot)[-1]
    assert measured.psi_percent == pytest.approx(samples()["long-gaps"].psi_percent, abs=1)
    assert Image.open(io.BytesIO(plant.files.get(measured.overlay_sha256))).format == "JPEG"


def test_the_same_file_sent_twice_counts_once(plant, work):
    lot = add_lot(plant)
    first, new = attach_scan(plant, INSPECTOR, lot.id, sample("crimped"), "a.jpg")
    again, also_new = attach_scan(plant, INSPECTOR, lot.id, sample("crimped"), "copy of a.jpg")
    work()
    assert (again.id, new, also_new, len(current(plant, lot))) == (first.id, True, False, 1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: b"", "empty"),
        (lambda: bytes(range(256)) * 9, "neither a picture"),
        (lambda: sample("crimped")[:-9000], "cut short"),
        (lambda: saved([Image.new("RGB", (1200, 800), "white")], "PNG"), "No "),
    ],
    ids=["empty", "not a picture", "half-written", "blank"],
)
def test_an_unusable_file_is_kept_and_keeps_a_good_lot_from_passing(plant, work, make, cause):
    lot = add_lot(plant, measured="pass")
    scan = attach(plant, lot, make(), "фото.jpg")
    work()
    with plant.read() as session:
        assessment = latest_assessment(session, lot.id)
    reason = str(Message.from_json(assessment.reasons[0]))
    assert assessment.status == "review"
    assert reason.startswith("фото.jpg: ") and cause in reason
    assert plant.files.get(scan.sha256) == make()

    reject_reading(plant, INSPECTOR, current(plant, lot)[-1].id, "the wrong file")
    assert reread(plant, lot).status == "pass"


def test_each_page_of_a_file_is_a_specimen(plant, work):
    lot = add_lot(plant)
    attach(plant, lot, saved([Image.open(samples()[name].path) for name in ("crimped", "long-gaps")], "TIFF"))
    work()
    assert [(reading.page, reading.psi_percent > 50) for reading in current(plant, lot)] == [(1, False), (2, True)]


def test_a_file_beyond_the_limits_is_refused_at_once(plant):
    lot = add_lot(plant)
    with pytest.raises(TooLargeError, match="50"):
        attach(plant, lot, saved([Image.new("1", (8, 8))] * 51, "TIFF"))
    with plant.read() as session:
        assert scans_of(session, lot.id) == []


@pytest.mark.parametrize(
    ("sent", "kept"),
    [("фото.jpg", "фото.jpg"), ("C:\\сканы\\1.png", "1.png"), ("../a\r\nb.jpg", "ab.jpg"), ("", "scan")],
)
def test_a_file_name_keeps_its_alphabet_and_loses_its_folders(plant, sent, kept):
    assert attach(plant, add_lot(plant), b"x", sent).filename == kept


def test_correcting_the_tube_type_measures_the_scans_again_with_its_pitch(plant, work):
    lot = add_lot(plant, tube_type="BRT-54")
    attach(plant, lot, sample("crimped"))
    work()
    assert reread(plant, lot).status == "review"
    assert correct_lot(plant, INSPECTOR, lot.id, {"tube_type": "BRT-49"}, version=None).status == "pending"
    work()
    assert (reread(plant, lot).status, len(current(plant, lot))) == ("pass", 1)


def test_a_mistyped_pitch_can_be_corrected_until_a_scan_is_accepted_with_it(plant, work):
    lot = add_lot(plant)
    save_tube_type(plant, ADMIN, lot.tube_type_id, geometry={"fin_pitch_mm": 2.8})
    attach(plant, lot, sample("crimped"))
    work()
    assert reread(plant, lot).status == "review"
    save_tube_type(plant, ADMIN, lot.tube_type_id, geometry={"fin_pitch_mm": 3.33})
    assert reread(plant, lot).status == "pending"
    work()
    assert (reread(plant, lot).status, len(current(plant, lot))) == ("pass", 1)
    save_tube_type(plant, ADMIN, lot.tube_type_id, geometry={"tube_inner_mm": 20})
    with pytest.raises(ConflictError, match="fin pitch"):
        save_tube_type(plant, ADMIN, lot.tube_type_id, geometry={"fin_pitch_mm": 3})


def test_a_rejected_scan_stays_rejected_until_someone_has_it_measured_again(plant, work):
    lot = add_lot(plant, measured="pass", tube_type="BRT-51")
    scan = attach(plant, lot, sample("long-gaps"))
    work()
    reading = current(plant, lot)[-1]
    reject_reading(plant, INSPECTOR, reading.id, "another lot's sheet")
    with pytest.raises(ConflictError, match="newer result"):
        reject_reading(plant, INSPECTOR, reading.id, "again")
    correct_lot(plant, INSPECTOR, lot.id, {"tube_type": "BRT-49"}, version=None)
    work()
    assert reread(plant, lot).status == "pass"
    measure_again(plant, INSPECTOR, scan.id)
    work()
    assert reread(plant, lot).status == "marginal"


def test_a_hand_measurement_over_two_pitches_is_refused(plant):
    with pytest.raises(InputError, match="three pitches"):
        enter_reading(plant, INSPECTOR, add_lot(plant).id, Specimen(15, 0.05, pitches=2))
