"""The state of one walk, and the actions that many steps share. Each acts on the service and on the ledger alike."""

import random
from dataclasses import asdict, dataclass
from datetime import timedelta
from itertools import count

import pytest
from flask.testing import FlaskClient
from sqlmodel import delete, select, update

from qc_service.catalogue.entries import save_tube_type
from qc_service.certificates.issuing import issue_certificate
from qc_service.errors import ConflictError, InputError
from qc_service.lots.disposition import decide
from qc_service.lots.readings import enter_reading
from qc_service.lots.record import correct_lot
from qc_service.plant import Plant
from qc_service.quality.verdict import Limits
from qc_service.spelling.times import now
from qc_service.store.tables.alerts import Alert
from qc_service.store.tables.inbox import InboxFile
from qc_service.store.tables.lots import HeldTally, Lot
from qc_service.store.tables.shipments import Shipment
from tests.support.any_order.checks import Listener, check_stored
from tests.support.any_order.values import FACTS, FORCES_KN, SLIP, TYPED
from tests.support.inbox import Scanner
from tests.support.ledger_of_lots import BLANKS, CLEARING, RANK, Certificate, Paper
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, add_lot
from tests.support.missing_rules import MissingRules

IN_HAND = 3  # lots that are still being worked on: few, so that each goes through many steps


@dataclass
class Setting:
    """What all the walks share. Mills and their channels are ids, by the name of the mill."""

    plant: Plant
    pages: FlaskClient
    api: FlaskClient
    mills: dict
    channels: dict
    tube_types: list
    missing: MissingRules


class Works:
    def __init__(self, setting, seed, decks):
        self.setting, self.plant, self.dice, self.decks = setting, setting.plant, random.Random(seed), decks
        self.papers, self.inbox, self.imports, self.waybills, self.numbers = [], [], [], [], count(1)
        self.queue = []  # the scans that wait for the gauge: (lot, its round, the file)
        self.owners = {}  # the (lot, round) pairs that each file was sent to, in order
        self.scanner, self.listener, self.touched = Scanner(self.plant), Listener(setting.channels), None
        with self.plant.write() as session:
            for stored in (InboxFile, Shipment, Lot, Alert, HeldTally):
                session.exec(delete(stored))
        self.limits = None
        self.set_limits(Limits())

    @property
    def live(self):
        return [paper for paper in self.papers if paper.decision != "void"]

    def deal(self, *cards):
        """Return the next card of a shuffled deck, so that each case comes up even in a short walk."""
        deck = self.decks.get(cards) or self.dice.sample(cards, len(cards))
        self.decks[cards] = deck[1:]
        return deck[0]

    def pick(self, wanted=lambda paper: True):
        """Return a lot in hand. Most are first cleared and certified, since that is where a stale answer does harm."""
        dice = self.dice
        fitting = [one for one in self.papers[-IN_HAND:] if one.decision not in ("void", "scrap") and wanted(one)]
        judged = [paper for paper in fitting if paper.status in ("pass", *RANK)]
        choices = judged if dice.random() < 0.75 else fitting
        paper = dice.choice(choices) if choices else self.record()
        if paper.decision in ("none", "held") and dice.random() < (0.85 if paper.decision == "held" else 0.5):
            self.take(paper, "concession" if paper.status == "fail" else "released", ADMIN)
        if paper.standing == "cleared" and not any(one.valid for one in paper.certificates) and dice.random() < 0.7:
            self.certify(paper)
        return paper

    def new_facts(self):
        """Return the usual facts, with some of the optional ones left blank."""
        blanks = {name: values[-1] for name, values in FACTS.items() if values[-1] in BLANKS}
        usual = {name: values[0] for name, values in FACTS.items()}
        return usual | {name: blank for name, blank in blanks.items() if self.dice.random() < 0.3}

    def rolling_date(self, recent):
        return (now() - timedelta(days=2 if recent else 400)).date()

    def record(self, forces=None, specimen=None, *, old=False, **facts):
        """Record a lot with one specimen, under a void lot's number if one is free, and return it."""
        dice, facts = self.dice, self.new_facts() | facts
        forces, recent = forces or dice.choice(FORCES_KN), dice.random() < 0.7 and not old
        void = [paper.number for paper in self.papers if paper.decision == "void" and self.is_free(paper)]
        number, day = void[0] if void else f"L-{next(self.numbers)}", self.rolling_date(recent)
        lot = add_lot(self.plant, number, push_out_force_kn=forces, rolled_at=day, **facts)
        self.papers.append(paper := Paper(lot.id, number, day, self.limits, forces, facts, self.inbox, recent=recent))
        if old:
            paper.recorded_long_ago = True
            with self.plant.write() as session:
                session.exec(update(Lot).where(Lot.id == lot.id).values(created_at=lot.rolled_at))
        if paper.pages:  # a page that has the number only in a code is linked by the sweeper
            self.scanner.wait(60)
        paper.settle()
        self.type_in(paper, specimen or dice.choice(TYPED))
        return paper

    def is_free(self, paper):
        return all(other.number != paper.number for other in self.live)

    def type_in(self, paper, specimen):
        reading = enter_reading(self.plant, INSPECTOR, paper.id, specimen)
        (paper.doubted if specimen is SLIP else paper.counted)[reading.id] = specimen
        self.judged(paper)

    def edit(self, paper, **changes):
        """Correct the stored lot. The caller changes the paper."""
        correct_lot(self.plant, INSPECTOR, paper.id, changes, version=None)
        paper.undoable = []

    def set_forces(self, paper, forces):
        if forces != paper.forces:
            self.edit(paper, push_out_force_kn=forces)
            paper.forces = forces
            self.judged(paper)

    def set_fact(self, paper, name, value):
        if name == "metres" and not paper.can_have_length(value):
            with pytest.raises(ConflictError, match="have shipped"):
                self.edit(paper, metres=value)
            self.check(paper)
            return
        self.edit(paper, **{name: value})
        had_left, paper.facts[name] = paper.has_left, value
        is_back = had_left and not paper.has_left  # it has further metres, and those are in the plant
        if is_back or name in ("tube_type", "contact_medium", "crimping_discs", "shell_bore_mm"):  # these bear on it
            paper.judge(self.limits)
        paper.settle()
        self.check(paper)

    def set_limits(self, limits):
        if limits != self.limits:
            for tube_type in self.setting.tube_types:
                save_tube_type(self.plant, ADMIN, tube_type, limits=asdict(limits))
            for paper in self.papers:
                if paper.is_open(plant_ships=any(not waybill.cancelled for waybill in self.waybills)):
                    paper.judge(limits, by_hand=False)
        self.limits = limits
        self.check(self.touched)

    def enqueue(self, paper, data):
        """Note on paper that the lot has got this file."""
        self.queue.append((paper, paper.round, data))
        self.owners.setdefault(data, []).append((paper, paper.round))
        paper.waiting.add(data)
        paper.undoable = []
        paper.judge(self.limits)

    def take(self, paper, decision, actor=None):
        """Take a decision, or see it refused if the ledger does not allow it."""
        actor, was = actor or (PLANNER if decision == "concession" else INSPECTOR), paper.decision
        allowed = (was not in ("scrap", "void") or actor is ADMIN) and (was != "void" or self.is_free(paper))
        allowed = allowed and (decision != was or (decision in CLEARING and paper.standing != "cleared"))
        if allowed and decision not in ("scrap", "void"):
            paper.judge(self.limits, by_hand=False)
            fits = {"released": ("pass", "marginal"), "concession": tuple(RANK)}.get(decision, (paper.status,))
            allowed = paper.status in fits and (was != "void" or decision == "held")
        if (decision == "void" and paper.departures) or (decision in ("scrap", "rework") and paper.has_left):
            allowed = False
        if not allowed:
            with pytest.raises(InputError):
                decide(self.plant, actor, paper.id, decision, "Agreed")
            self.check(paper)
            return
        decide(self.plant, actor, paper.id, decision, "Agreed")
        paper.undoable = []
        paper.decide(decision)
        news = self.check(paper)
        with self.plant.read() as session:
            still_open = session.exec(select(Alert).where(Alert.lot_id == paper.id, Alert.is_open)).all()
        if decision in ("held", "rework", "scrap"):
            assert [alert.id for alert in still_open] == [news[-1].id] and self.reaches_mill(news[-1], paper)
        elif paper.standing == "cleared":
            assert all(alert.facts["withdrawn_certificates"] for alert in still_open)

    def certify(self, paper):
        """Issue a certificate, or see it refused. A cleared lot is first judged by today's limits."""
        if paper.standing == "cleared":
            paper.judge(self.limits)
        if paper.standing == "cleared":
            issued = issue_certificate(self.plant, INSPECTOR, paper.id)
            paper.certificates.append(Certificate(issued.id, paper.copy()))
            paper.recent, paper.undoable = True, []
        else:
            with pytest.raises(ConflictError):
                issue_certificate(self.plant, INSPECTOR, paper.id)
        self.check(paper)

    def judged(self, paper):
        """Note on paper that a person has changed the lot's evidence, and check."""
        paper.undoable = []
        paper.judge(self.limits)
        self.check(paper)

    def reaches_mill(self, alert, paper):
        return self.setting.channels[paper.mill] in self.listener.sent_to[alert.id]

    def check(self, touched):
        """Compare every lot, certificate and new alert with the ledger. Return the new alerts about `touched`."""
        with self.plant.read() as session:
            check_stored(session, self.papers)
            news = self.listener.check(session, self.papers)
        self.setting.missing.checked()
        self.touched = touched
        return [alert for alert in news if touched and alert.lot_id == touched.id]
