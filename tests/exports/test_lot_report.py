from dataclasses import asdict
from datetime import date

import pypdfium2 as pdfium
import pytest

from image_samples import samples
from qc_service.lots.data import LotData
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading, reject_reading
from qc_service.lots.record import correct_lot, record_lot
from qc_service.lots.rounds import begin_round
from qc_service.lots.scans import attach_scan
from qc_service.quality.verdict import Limits, Specimen
from qc_service.store.tables.catalogue import TubeType
from tests.support.lots import INSPECTOR, PLANNER, add_lot
from tests.support.pdfs import opened, stays_on_the_paper, words


def certificate_of(api, lot, language="en"):
    return opened(api("planner").get(f"/api/v1/lots/{lot.id}/certificate.pdf?language={language}"))


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        (
            "en",
            ["Verdict: Marginal", "88.8 %", "0.147 mm", "0.220", "95 %: 0.111 to 0.438", "only four tubes", "article"],
        ),
        (
            "ru",
            ["Заключение: Условно годна", "88,8 %", "0,147 мм", "по четырём трубам", "Rк, 10⁻³ м²·К/Вт", "01.03.2026"],
        ),
    ],
)
def test_it_gives_the_figures_the_model_and_who_decided_and_why(plant, api, language, expected):
    lot = add_lot(plant, "12/Б-26", measured="marginal", order="З-114")
    decide(plant, PLANNER, lot.id, "concession", "Для лёгкого режима")
    text = words(certificate_of(api, lot, language))
    assert not [part for part in [*expected, "12/Б-26", "З-114", "Для лёгкого режима planner,"] if part not in text]


def test_it_gives_the_limits_that_were_used_not_todays(plant, api):
    lot = add_lot(plant, measured="marginal")
    with plant.write() as session:
        session.get(TubeType, lot.tube_type_id).limits = asdict(Limits(fail_loss_percent=17))
    assert "Loss limit, % 10" in words(certificate_of(api, lot))


def test_it_shows_the_overlay_and_names_a_specimen_that_was_left_out(plant, pages, work):
    lot = add_lot(plant, "12/Б-26")
    attach_scan(plant, INSPECTOR, lot.id, samples()["crimped"].path.read_bytes(), "фото.jpg")
    work()
    reject_reading(plant, INSPECTOR, enter_reading(plant, INSPECTOR, lot.id, Specimen(99, 0.3)).id, "another lot's")
    answer = pages("operator").get(f"/lots/{lot.id}/certificate.pdf")
    document = opened(answer)
    assert "12_%D0%91-26.pdf" in answer.headers["Content-Disposition"]
    assert sum(len(list(page.get_objects(filter=[pdfium.raw.FPDF_PAGEOBJ_IMAGE]))) for page in document) == 1
    assert not [
        part for part in ("Verdict: Pass", "фото.jpg: ψ", "Rejected: another lot's") if part not in words(document)
    ]


def test_a_demo_lot_with_no_readings_says_both(plant, api):
    data = LotData(
        lot_number="D",
        tube_type="BRT-49",
        mill="M",
        rolled_at=date(2026, 3, 1),
        crimping_discs=True,
        push_out_force_kn=(50,),
    )
    text = words(certificate_of(api, record_lot(plant, INSPECTOR, data, demo=True)))
    assert not [
        part for part in ("does not certify the lot", "simulated scans", "no estimate of Rк") if part not in text
    ]
    assert "Pass" not in text


def test_long_texts_many_specimens_and_unknown_letters_stay_on_the_paper(plant, api):
    lot = add_lot(
        plant,
        "批" + "Ш" * 63,
        mill="批" * 64,
        order="{nb}😀",
        note="Ж" * 900 + "\nx" * 100,
        push_out_force_kn=(100.25,) * 50,
    )
    for number in range(25):
        enter_reading(plant, INSPECTOR, lot.id, Specimen(10 + number, 0.05))
    decide(plant, INSPECTOR, lot.id, "held", "Щ" * 500)
    document = certificate_of(api, lot)
    text = words(document)
    assert (text.count("Ж"), text.count("Щ"), text.count("100.25;")) == (900, 500, 49)
    assert not [part for part in ("[U+6279]", "25. Entered by hand", f"of {len(document)}") if part not in text]
    assert stays_on_the_paper(document)


def test_it_shows_what_was_left_out_and_why_even_before_a_rework(plant, api):
    lot = add_lot(plant, measured="pass", push_out_force_kn=(5, 44.8))
    assert "Nothing was left out" in words(certificate_of(api, lot))
    reject_reading(plant, INSPECTOR, enter_reading(plant, INSPECTOR, lot.id, Specimen(99, 0.3)).id, "Chipped cast")
    correct_lot(plant, INSPECTOR, lot.id, {"push_out_force_kn": (44.8,)}, version=None, reason="The press slipped")
    decide(plant, INSPECTOR, lot.id, "rework", "Bent")
    begin_round(plant, INSPECTOR, lot.id, "Straightened")
    text = words(certificate_of(api, lot))
    wanted = ("not for the customer", "ψ 99", "Chipped cast", "“5; 44.8”", "The press slipped", "Inspection 1: Pass")
    assert not [part for part in wanted if part not in text]


def test_an_unknown_lot_has_none(api):
    assert api().get("/api/v1/lots/5/certificate.pdf").status_code == 404
