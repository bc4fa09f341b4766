"""The real use cases in any order, against a ledger on paper. For a longer search: LOT_WALKS=100 LOT_SEED=7 pytest …"""

import os
import random
import re
from dataclasses import asdict, replace
from datetime import timedelta
from itertools import count

import pytest
from hypothesis import HealthCheck, Phase, note, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from sqlmodel import delete, select

from qc_service.alerts.held import held_totals
from qc_service.calibration.results import Calorimetry, decide_result, record_result
from qc_service.catalogue.entries import save_mill, save_tube_type
from qc_service.control.metrics import read_values
from qc_service.control.series import series_of_mill
from qc_service.errors import InputError
from qc_service.journal.undoing import outcome_of_undoing, undo_import
from qc_service.lots.disposition import decide
from qc_service.lots.lookup import find_tube_type
from qc_service.lots.readings import confirm_reading, enter_reading, readings_of, reject_reading
from qc_service.lots.record import correct_lot
from qc_service.lots.rounds import begin_round
from qc_service.quality.verdict import Limits, Specimen
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.lots import HeldTally, Lot
from tests.support.alerts import alerts, deliveries, listen
from tests.support.evidence import finish, upload
from tests.support.journal import run_import, stored_lots, table
from tests.support.ledger_of_lots import CLEARING, RANK, Import, Paper
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, add_lot, reread
from tests.support.missing_rules import MissingRules

pytestmark = [pytest.mark.slow, pytest.mark.database]

GOOD, FAIR, MARGINAL, BAD, WORSE, SLIP = (
    Specimen(psi, delta, pitches=5)
    for psi, delta in ((15.5, 0.05), (70, 0.1), (88.8, 0.147), (99.45, 0.147), (99.6, 0.3), (0.888, 0.147))
)
SPECIMENS = (GOOD, GOOD, FAIR, MARGINAL, MARGINAL, BAD, WORSE, SLIP)
FORCES = ((45.0,), (45.0,), (45.0, 46.0), (45.0, 46.0), (12.0,), (12.0, 45.0), (5.0,), ())
FACTS = {
    "tube_type": "BRT-49",
    "contact_medium": "air",
    "order": "Z-1",
    "metres": 900,
    "crimping_discs": True,
    "shell_bore_mm": 25.01,
}
OTHER_FACTS = {
    "tube_type": "Copy",
    "contact_medium": "oil",
    "order": "Z-2",
    "metres": 1200,
    "crimping_discs": False,
    "shell_bore_mm": 25.02,
}
LIMITS = ({"min_force_kn": 20}, {"marginal_loss_percent": 0.5}, {"min_specimens": 2}, {"min_forces": 2}, {})
ON_THE_EDGE = {0: ((12.0,), BAD, "concession"), 1: ((45.0,), FAIR, "released")}  # only that limit ends the clearance
IN_HAND = 3  # lots that are still being worked on: few, so that each goes through a lot
SEEDS = st.integers(0, 2**32)


class Works(RuleBasedStateMachine):
    def __init__(self, plant, pages, api, mills, channels, tube_types, missing):
        super().__init__()
        self.missing = missing
        self.plant, self.pages, self.api, self.mills, self.channels = plant, pages, api, mills, channels
        self.papers, self.queue, self.files, self.numbers, self.steps = [], [], {}, count(), count()
        with plant.write() as session:
            for stored in (Lot, Alert, HeldTally):
                session.exec(delete(stored))
        self.limits, self.tube_types = Limits(), tube_types
        self.set_limits(self.limits)
        self.cleared, self.heard, self.decks, self.imports = set(), 0, {}, []

    @initialize(number=SEEDS)
    def begin(self, number):
        self.dice = random.Random(number)
        self.record()

    @rule(number=SEEDS)
    def act(self, number):
        """One rule deals all the steps: left to choose, Hypothesis leaves most kinds out of each walk."""
        self.dice = random.Random(f"{number} {next(self.steps)}")
        twice = ("change_a_fact", "change_the_forces", "change_the_limits", "scan", "decide")
        once = ("record", "import_a_lot", "enter_a_specimen", "reject_or_confirm", "edit_clerically", "rework")
        step = self.deal(*twice, *twice, *once, "use_the_calorimeter", "import_again", "import_again", "undo")
        note(step)
        getattr(self, step)()

    def deal(self, *cards):
        """From a shuffled deck, so that each case comes up in a short walk."""
        deck = self.decks.get(cards) or self.dice.sample(cards, len(cards))
        self.decks[cards] = deck[1:]
        return deck[0]

    def pick(self, wanted=lambda paper: True):
        """Mostly a lot that has just been let go, since that is where a stale answer does harm."""
        dice = self.dice
        fitting = [
            paper for paper in self.papers[-IN_HAND:] if paper.decision not in ("void", "scrap") and wanted(paper)
        ]
        if not fitting:
            self.record()
            return self.papers[-1]
        judged = [paper for paper in fitting if paper.status in ("pass", *RANK)]
        paper = dice.choice(judged if judged and dice.random() < 0.8 else fitting)
        if paper.decision in ("none", "held") and dice.random() < (0.85 if paper.decision == "held" else 0.7):
            self.take(paper, "concession" if paper.status == "fail" else "released", ADMIN)
        return paper

    def new_paper(self, lot_id, number, forces, recent, history=False):
        paper = Paper(lot_id, number, self.limits, forces, dict(FACTS), recent=recent, history=history)
        self.papers.append(paper)
        return paper

    def record(self, forces=None, specimen=None, *, old=False):
        dice = self.dice
        forces, recent = forces or dice.choice(FORCES), dice.random() < 0.7 and not old
        void = [paper.number for paper in self.papers if paper.decision == "void" and self.is_free(paper)]
        name = void[0] if void else f"L-{next(self.numbers)}"
        lot = add_lot(self.plant, name, push_out_force_kn=forces, rolled_at=rolled(recent), **FACTS)
        paper = self.new_paper(lot.id, name, forces, recent)
        paper.settle()
        self.type_in(paper, specimen or dice.choice(SPECIMENS))

    def import_a_lot(self):
        dice = self.dice
        name, forces, history = f"I-{next(self.numbers)}", dice.choice(FORCES), dice.random() < 0.5
        specimen, recent = dice.choice((*SPECIMENS, SLIP)), dice.random() < 0.5
        row = FACTS | {"lot_number": name, "push_out_force_kn": " / ".join(map(str, forces)), "crimping_discs": "yes"}
        row |= {
            "rolled_at": f"{rolled(recent):%Y-%m-%d %H:%M}",
            "psi_percent": specimen.psi_percent,
            "delta_mm": specimen.delta_mm,
        }
        plan = self.send(row, history)
        paper = self.new_paper(stored_lots(self.plant)[-1].id, name, forces, recent, history)
        with self.plant.read() as session:
            [reading] = readings_of(session, paper.id)
        (paper.doubted if specimen is SLIP else paper.counted)[reading.id] = specimen
        paper.settle()
        assert bool(self.check(paper)) == (paper.standing == "held")
        self.imported(Import(plan.import_id, paper))

    def send(self, row, history):
        choices = {"columns": {"psi_percent": "psi_percent"}, "decimal_mark": "point"}
        plan = run_import(self.plant, table(row), history=history, **choices)
        assert not plan.errors
        return plan

    def import_again(self):
        """The lot's row as the ledger has it, with something added or altered. A new figure is like no earlier one."""
        dice, paper, odd = self.dice, self.pick(), 1 + next(self.numbers)
        case, history = self.deal("force", "specimen", "force", "specimen", "same", "altered"), dice.random() < 0.3
        force, like = dice.choice((5, 12, 45)) + odd / 100, dice.choice(SPECIMENS[:-1])
        specimen = Specimen(like.psi_percent, round(like.delta_mm + odd / 1000, 3))
        forces = {"force": (*paper.forces, force), "altered": (*paper.forces[1:], force)}.get(case, paper.forces)
        specimens = [*paper.counted.values(), *paper.doubted.values(), *[specimen] * (case == "specimen")]
        row = {"lot_number": paper.number, "mill": paper.mill, "tube_type": paper.facts["tube_type"]}
        row |= {
            "rolled_at": f"{reread(self.plant, paper).rolled_at.astimezone(self.plant.settings.zone):%Y-%m-%d}",
            "crimping_discs": paper.facts["crimping_discs"],
            "push_out_force_kn": " / ".join(f"{one:g}" for one in forces),
            **{name: " / ".join(str(getattr(one, name)) for one in specimens) for name in ("psi_percent", "delta_mm")},
        }
        plan = self.send(row, history)
        clashes = case != "same" and (paper.round > 1 or (case == "altered" and bool(paper.forces)))
        assert (len(plan.conflicts), len(plan.fills), plan.new) == (clashes, case != "same" and not clashes, [])
        if not plan.fills:
            claim = (
                {"counted": paper.counted | {0: specimen}} if case == "specimen" else {"forces": (*paper.forces, force)}
            )
            row_alone = replace(paper, limits=self.limits, **claim | {"forces": forces})
            holds = clashes and not history and paper.is_stopped_by(row_alone, self.limits, **claim)
            if holds:
                paper.decision, paper.recent = "held", True
            assert bool(self.check(paper)) == holds
            return
        done, paper.forces = Import(plan.import_id, paper, paper.forces), forces
        if case == "specimen":
            with self.plant.read() as session:
                done.reading_id = readings_of(session, paper.id)[-1].id
            paper.counted[done.reading_id] = specimen
        paper.judge(self.limits, by_hand=not history)
        self.check(paper)
        assert self.send(row, history).import_id is None
        self.imported(done)

    def imported(self, done):
        self.imports.append(done)
        done.paper.undoable.append(done)
        if self.dice.random() < 0.3:
            self.undo(done)

    def undo(self, done=None):
        if not self.imports:
            return
        self.imports.remove(done := done or self.dice.choice(self.imports[-IN_HAND:]))
        paper, was_void = done.paper, done.paper.decision == "void"
        undo_import(self.plant, INSPECTOR, done.id)
        is_kept = not was_void and paper.undoable[-1:] != [done]
        if done in paper.undoable:
            place = paper.undoable.index(done)
            paper.undoable = paper.undoable[place + 1 :] if is_kept else paper.undoable[:place]
        if not (is_kept or was_void):
            if done.forces_before is None:
                paper.decision = "void"
            else:
                paper.forces = done.forces_before
                paper.counted.pop(done.reading_id, None)
                paper.judge(self.limits, by_hand=False)
        with self.plant.read() as session:
            assert outcome_of_undoing(session, done.id).kept == is_kept
        self.check(paper)

    def enter_a_specimen(self):
        self.type_in(self.pick(), self.dice.choice(SPECIMENS))

    def type_in(self, paper, specimen):
        reading = enter_reading(self.plant, INSPECTOR, paper.id, specimen)
        (paper.doubted if specimen is SLIP else paper.counted)[reading.id] = specimen
        self.judged(paper)

    def scan(self):
        paper = self.pick()
        others = [data for data, owners in self.files.items() if paper not in owners]
        data = others[-1] if others and self.dice.random() < 0.4 else f"scan {len(self.files)}".encode()
        upload(self.plant, paper, data)
        self.files.setdefault(data, []).append(paper)
        self.queue.append((paper, paper.round, data))
        paper.waiting.add(data)
        self.judged(paper)
        while self.queue and self.dice.random() < 0.75:
            self.measure()

    def measure(self):
        paper, its_round, data = self.queue.pop(0)
        specimen = self.dice.choice(SPECIMENS[:-1])
        reading, owners = finish(self.plant, specimen), self.files[data]
        if its_round == paper.round:
            shared = any(owner.decision != "void" for owner in owners[: owners.index(paper)])
            (paper.doubted if shared else paper.counted)[reading.id] = specimen
            paper.waiting.remove(data)
        self.judged(paper, touched=False)

    def reject_or_confirm(self):
        paper = self.pick(lambda paper: paper.counted or paper.doubted)
        if paper.doubted and self.dice.random() < 0.5:
            reading_id, specimen = paper.doubted.popitem()
            confirm_reading(self.plant, INSPECTOR, reading_id)
            paper.counted[reading_id] = specimen
        else:
            pile = paper.doubted or paper.counted
            del pile[reading_id := self.dice.choice(sorted(pile))]
            reject_reading(self.plant, INSPECTOR, reading_id, "Chipped")
        self.judged(paper)

    def change_the_forces(self):
        paper = self.pick()
        fewer, weaker = paper.forces[:-1], tuple(max(force - 1, 0) for force in paper.forces)
        forces = {"fewer": fewer, "weaker": weaker, "any": self.dice.choice(FORCES)}[
            self.deal("fewer", "weaker", "any")
        ]
        self.edit(paper, push_out_force_kn=forces)
        if forces != paper.forces:
            paper.forces = forces
            self.judged(paper)

    def change_a_fact(self):
        paper = self.pick()
        name, other = self.deal(*OTHER_FACTS.items(), ("metres", None))
        paper.facts[name] = other if paper.facts[name] == FACTS[name] else FACTS[name]
        self.edit(paper, **{name: paper.facts[name]})
        if name in ("order", "metres"):
            paper.settle()
            self.check(paper)
        else:
            self.judged(paper)

    def edit_clerically(self):
        dice = self.dice
        behind = [paper for paper in self.papers if paper.limits != self.limits and paper.decision != "void"]
        paper = dice.choice(behind) if behind and dice.random() < 0.6 else self.papers[-1]
        if paper.decision == "void":
            with pytest.raises(InputError):
                self.edit(paper, note="late")
            return
        paper.mill = "M2" if paper.mill == "M1" else "M1"
        self.edit(paper, note=f"note {dice.random()}", mill=paper.mill)
        news = self.check(paper)
        assert bool(news) == (paper.standing in ("held", "rework"))
        assert not news or self.channels[paper.mill] in self.sent_to(news[-1])

    def edit(self, paper, **changes):
        correct_lot(self.plant, INSPECTOR, paper.id, changes, version=None)
        if changes != {"push_out_force_kn": paper.forces}:
            paper.undoable = []

    def use_the_calorimeter(self):
        paper = self.pick(lambda paper: paper.counted or paper.calorimeter)
        if paper.calorimeter:
            decide_result(self.plant, INSPECTOR, paper.calorimeter, "withdrawn")
            paper.calorimeter = None
        elif sure := [
            key for key, one in paper.counted.items() if one is not SLIP and paper.facts["contact_medium"] == "air"
        ]:
            result = record_result(
                self.plant, INSPECTOR, paper.id, Calorimetry(rk_m2k_per_w=0.59e-3), reading_id=sure[0]
            )
            paper.calorimeter = decide_result(self.plant, INSPECTOR, result.id, "confirmed").id
        else:
            return
        self.judged(paper)

    def decide(self):
        dice = self.dice
        behind = [paper for paper in self.papers if paper.limits != self.limits]
        paper = dice.choice(behind if behind and dice.random() < 0.5 else self.papers[-IN_HAND:])
        self.take(paper, self.deal("released", "released", "concession", "held", "scrap", "void"), None)
        if paper.decision in ("scrap", "void"):
            self.take(paper, dice.choice(("released", "held")), dice.choice((None, None, ADMIN)))

    def take(self, paper, decision, actor):
        actor, was = actor or (PLANNER if decision == "concession" else INSPECTOR), paper.decision
        allowed = (was not in ("scrap", "void") or actor is ADMIN) and (was != "void" or self.is_free(paper))
        allowed = allowed and (decision != was or (decision in CLEARING and paper.standing != "cleared"))
        if allowed and decision not in ("scrap", "void"):
            paper.judge(self.limits, by_hand=False)
            fits = {"released": ("pass", "marginal"), "concession": tuple(RANK)}.get(decision, (paper.status,))
            allowed = paper.status in fits and (was != "void" or decision == "held")
        if not allowed:
            with pytest.raises(InputError):
                decide(self.plant, actor, paper.id, decision, "Agreed")
            self.check(paper)
            return
        decide(self.plant, actor, paper.id, decision, "Agreed")
        paper.decision, paper.given_on, paper.recent, paper.undoable = decision, paper.snapshot, True, []
        paper.history = paper.history and decision == "void"
        news = self.check(paper)
        still_open = [alert.id for alert in alerts(self.plant) if alert.lot_id == paper.id and alert.is_open]
        if decision in ("held", "rework", "scrap"):
            assert still_open == [news[-1].id] and self.channels[paper.mill] in self.sent_to(news[-1])
        elif decision in CLEARING:
            assert not still_open

    def is_free(self, paper):
        return all(other.number != paper.number or other.decision == "void" for other in self.papers)

    def rework(self):
        paper = self.pick()
        if paper.decision != "rework":
            with pytest.raises(InputError):
                begin_round(self.plant, INSPECTOR, paper.id, "Too soon")
            self.take(paper, "rework", INSPECTOR)
        if self.dice.random() < 0.8:
            begin_round(self.plant, INSPECTOR, paper.id, "Crimped again")
            paper.round, paper.decision, paper.forces, paper.waiting = paper.round + 1, "none", (), set()
            paper.counted, paper.doubted, paper.calorimeter, paper.facts["shell_bore_mm"] = {}, {}, None, None
            self.judged(paper)
            paper.forces = (45.0,)
            self.edit(paper, push_out_force_kn=paper.forces)
            paper.judge(self.limits)
            self.type_in(paper, self.dice.choice(SPECIMENS))

    def change_the_limits(self):
        card, long_gone = self.deal(*range(len(LIMITS))), None
        if card in ON_THE_EDGE and self.limits.min_specimens == self.limits.min_forces == 1:
            forces, specimen, decision = ON_THE_EDGE[card]
            self.record(forces, GOOD, old=True)
            long_gone = self.papers[-1]
            self.record(forces, specimen)
            self.take(self.papers[-1], decision, ADMIN)
        else:
            self.pick()
        limits = replace(Limits(), **LIMITS[card])
        self.set_limits(limits)
        for paper in self.papers:
            if limits != self.limits and paper.is_open:
                paper.judge(limits, by_hand=False)
        self.limits = limits
        self.check(self.papers[-1])
        if long_gone:  # it keeps its verdict through a clerical edit, but not through a decision
            self.edit(long_gone, note="Found in the store")
            self.check(long_gone)
            self.take(long_gone, "released", INSPECTOR)

    def set_limits(self, limits):
        for tube_type in self.tube_types:
            save_tube_type(self.plant, ADMIN, tube_type, limits=asdict(limits))

    def judged(self, paper, *, touched=True):
        paper.undoable = [] if touched else paper.undoable
        paper.judge(self.limits)
        self.check(paper)

    def sent_to(self, alert):
        return {delivery.channel_id for delivery in deliveries(self.plant) if delivery.alert_id == alert.id}

    def check(self, touched):
        """After every call of a use case. Returns the alerts that it raised about that lot."""
        listed = self.api.get("/api/v1/lots?per_page=500").json["lots"]
        live = [paper for paper in self.papers if paper.decision != "void"]
        assert {lot["id"]: (lot["standing"], lot["may_ship"], lot["status"]) for lot in listed} == {
            paper.id: (paper.standing, paper.standing == "cleared", paper.status) for paper in live
        }
        self.missing.checked()
        with self.plant.read() as session:
            news = session.exec(select(Alert).where(Alert.id > self.heard).order_by(Alert.id)).all()
            held = [paper.facts["metres"] for paper in live if paper.standing == "held"]
            assert held_totals(session) == (len(held), sum(filter(None, held)) or None, held.count(None))
            charts = [series for mill in self.mills for series in series_of_mill(session, mill)]
            charted = {lot.lot_id: lot.value for one in charts for lot in read_values(session, one, "psi", 500)}
        self.heard = max((alert.id for alert in news), default=self.heard)
        assert charted.keys() == {paper.id for paper in live if paper.first_psi is not None}
        assert charted.get(touched.id, touched.first_psi) == pytest.approx(touched.first_psi)
        self.check_losses_of_clearance(news)
        self.touched = touched
        return [alert for alert in news if alert.lot_id == touched.id]

    def check_losses_of_clearance(self, news):
        cleared = {paper.id for paper in self.papers if paper.standing == "cleared"}
        for paper in self.papers:
            if paper.id in self.cleared - cleared and not paper.history:
                alert = [alert for alert in news if alert.lot_id == paper.id][-1]
                assert alert.facts["may_ship"] is False
                told = self.sent_to(alert) or self.sent_to(news[-1])  # many at once go as one summary
                assert self.channels[paper.mill] in told or (alert.deferred and paper.waiting)
        self.cleared = cleared

    @invariant()
    def pages_agree(self):
        touched, live = self.touched, [paper for paper in self.papers if paper.decision != "void"]
        standings, page = {paper.id: paper.standing for paper in live}, self.pages.get(f"/lots/{touched.id}").text
        assert re.search(r'data-standing="(\w+)"', page)[1] == touched.standing
        assert ("May ship" in page, "verdict pass" in page) == (touched.standing == "cleared",) * 2
        listed = shown_in(self.pages.get("/lots").text)
        assert listed == {key: standings[key] for key in listed} and len(listed) == min(len(live), 50)
        on_board = shown_in(self.pages.get(f"/board/{self.mills[touched.mill == 'M2']}").text)
        assert on_board == {key: standings[key] for key in on_board}


def rolled(recent):
    return now() - timedelta(days=2 if recent else 400)


def shown_in(page):
    rows = re.findall(r'href="/lots/(\d+)".*?data-standing="(\w+)"', page.partition("<tbody")[2], re.DOTALL)
    return {int(lot_id): standing for lot_id, standing in rows}


def test_a_lot_ships_only_on_todays_evidence_and_every_place_agrees_in_any_order_of_events(
    plant, pages, api, monkeypatch
):
    missing = MissingRules(monkeypatch)
    plant.waker.wake = lambda count=1: None  # the machine is the worker
    mills = [save_mill(plant, ADMIN, None, name=name).id for name in ("M1", "M2")]
    channels = {name: listen(plant, f"json://127.0.0.1:9/{name}", mills=(name,)).id for name in ("M1", "M2")}
    with plant.read() as session:
        usual = find_tube_type(session, "BRT-49")
    tube_types = [usual.id, save_tube_type(plant, ADMIN, None, name="Copy", geometry=usual.geometry).id]
    briefly = plant.engine.dialect.name != "sqlite"  # that every rule gets its turn need be shown only once
    limits = settings(
        max_examples=int(os.environ.get("LOT_WALKS", 2 if briefly else 3)),
        stateful_step_count=70,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    first = int(os.environ.get("LOT_SEED", 1))
    for number in range(first, first + 5):  # one will do, unless a rule has not yet been the only one to decide
        seeded = seed(number)(lambda: Works(plant, pages("operator"), api(), mills, channels, tube_types, missing))
        run_state_machine_as_test(seeded, settings=limits)
        if briefly or not missing.unnoticed:
            break
    assert briefly or not list(missing.unnoticed)
