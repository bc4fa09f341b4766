from datetime import date, datetime

import pytest

from qc_service.lots import search
from qc_service.lots.record import correct_lot
from qc_service.lots.search import LotFilter, page_of_lots
from tests.support.lots import INSPECTOR, add_lot


def found(plant, **wanted):
    with plant.read() as session:
        return [lot.lot_number for lot in page_of_lots(session, LotFilter(**wanted), plant.settings.zone)[0]]


@pytest.mark.parametrize("few", [500, 0], ids=["by id", "by walking the lots"])
def test_search_finds_the_beginning_of_any_part_of_the_number_or_order(plant, monkeypatch, few):
    monkeypatch.setattr(search, "_MAX_MATCHES_BY_ID", few)
    add_lot(plant, "12/Б-0026", order="Заказ 77")
    add_lot(plant, "50%_off")
    for text in ("12/б", "Б-00", "26", "026", "ЗАКАЗ", "77"):
        assert found(plant, search=text) == ["12/Б-0026"], text
    assert found(plant, search="50%_") == ["50%_off"]
    assert found(plant, search="%") == found(plant, search="' OR 1=1 --") == []


def test_a_renamed_lot_is_found_by_its_new_number_only(plant):
    correct_lot(plant, INSPECTOR, add_lot(plant, "old").id, {"lot_number": "new"}, version=None)
    assert (found(plant, search="old"), found(plant, search="new")) == ([], ["new"])


def test_filters_combine_and_dates_are_the_plants_own_days(plant):
    add_lot(plant, "late", measured="fail", rolled_at=datetime.fromisoformat("2026-03-01T23:59"))
    add_lot(plant, "early", measured="marginal", rolled_at=datetime.fromisoformat("2026-03-02T00:01"))
    add_lot(plant, "other", measured="pass", mill="M2", tube_type="BRT-51", rolled_at=date(2026, 3, 5))
    assert found(plant, status="flagged") == found(plant, disposition="held") == ["early", "late"]
    assert found(plant, rolled_to=date(2026, 3, 1)) == ["late"]
    assert found(plant, rolled_from=date(2026, 3, 2), mill="m1") == ["early"]
    assert found(plant, tube_type="BRT-51") == ["other"]
    assert found(plant, mill="no such mill") == []
