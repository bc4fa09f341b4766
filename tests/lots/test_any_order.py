"""The real use cases in any order, against a ledger on paper. For a longer search: LOT_WALKS=100 LOT_SEED=7 pytest …"""

import os
from itertools import count

import pytest

from qc_service.catalogue.entries import save_mill, save_tube_type
from qc_service.lots.lookup import find_tube_type
from tests.support.alerts import listen
from tests.support.any_order import (
    decision_steps,
    evidence_steps,
    fact_steps,
    inbox_steps,
    journal_steps,
    rare_steps,
    shipment_steps,
)
from tests.support.any_order.checks import VIEWS
from tests.support.any_order.works import Setting, Works
from tests.support.certificates import skip_printing
from tests.support.lots import ADMIN
from tests.support.missing_rules import MissingRules

pytestmark = [pytest.mark.slow, pytest.mark.database]

STEPS = {  # and how many cards each has in the deck
    fact_steps.record_a_lot: 1,
    fact_steps.change_a_fact: 4,
    fact_steps.edit_clerically: 2,
    fact_steps.change_the_limits: 1,
    evidence_steps.enter_a_specimen: 1,
    evidence_steps.upload_a_scan: 2,
    evidence_steps.reject_or_confirm: 1,
    evidence_steps.change_the_forces: 2,
    evidence_steps.confirm_the_forces: 1,
    evidence_steps.use_the_calorimeter: 2,
    inbox_steps.scan_into_the_inbox: 2,
    inbox_steps.settle_a_page: 1,
    journal_steps.import_a_lot: 1,
    journal_steps.import_again: 3,
    journal_steps.undo_an_import: 1,
    decision_steps.decide: 2,
    decision_steps.issue_a_certificate: 1,
    decision_steps.rework: 1,
    shipment_steps.ship_lots: 3,
    shipment_steps.ship_wrongly: 1,
    shipment_steps.cancel_a_shipment: 1,
    rare_steps.meet_a_rare_case: 2,
}
DECK = [step for step, cards in STEPS.items() for _ in range(cards)]
STEPS_PER_WALK = 2 * len(DECK)
MAX_EXTRA_WALKS = 5


@pytest.fixture
def setting(plant, pages, api, monkeypatch):
    skip_printing(monkeypatch)
    plant.waker.wake = lambda count=1: None  # the walk itself finishes the scans
    mills = {name: save_mill(plant, ADMIN, None, name=name).id for name in ("M1", "M2")}
    channels = {name: listen(plant, f"json://127.0.0.1:9/{name}", mills=(name,)).id for name in mills}
    with plant.read() as session:
        usual = find_tube_type(session, "BRT-49")
    tube_types = [usual.id, save_tube_type(plant, ADMIN, None, name="Copy", geometry=usual.geometry).id]
    return Setting(plant, pages("operator"), api(), mills, channels, tube_types, MissingRules(monkeypatch))


def walk(works):
    """Take the steps. Stored data is checked after every call; the slower views take turns, one after each step."""
    works.record()
    for number in range(STEPS_PER_WALK):
        step = works.deal(*DECK)
        print(number, step.__name__)  # shown if the test fails
        step(works)
        works.deal(*VIEWS)(works.setting, works.live, works.touched)


def test_a_lot_ships_only_on_todays_evidence_and_every_place_agrees_in_any_order_of_events(setting):
    briefly = setting.plant.engine.dialect.name != "sqlite"  # that every rule gets its turn need be shown only once
    seeds, decks = count(int(os.environ.get("LOT_SEED", 1))), {}
    for _ in range(int(os.environ.get("LOT_WALKS", 1 if briefly else 3))):
        walk(Works(setting, next(seeds), decks))
    for _ in range(MAX_EXTRA_WALKS):
        if setting.missing.unnoticed and not briefly:  # some rule has not yet been the only one to decide
            walk(Works(setting, next(seeds), decks))
    assert briefly or not list(setting.missing.unnoticed)
