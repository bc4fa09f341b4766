"""Steps that import a row of a journal, or undo an import."""

from datetime import timedelta

from qc_service.journal.undoing import outcome_of_undoing, undo_import
from qc_service.lots.lookup import by_name
from qc_service.lots.readings import readings_of
from qc_service.quality.verdict import Specimen
from qc_service.store.tables.lots import Lot
from tests.support.any_order.values import FORCES_KN, MEASURED, SLIP, TYPED
from tests.support.any_order.works import IN_HAND
from tests.support.journal import run_import, table
from tests.support.ledger_of_lots import BLANKS, Import, Paper
from tests.support.lots import ADMIN, INSPECTOR


def import_a_lot(works):
    dice, number, facts = works.dice, f"I-{next(works.numbers)}", works.new_facts()
    forces, specimen = dice.choice(FORCES_KN), dice.choice((*TYPED, SLIP))
    history, recent = works.deal(True, False), dice.random() < 0.5
    paper = Paper(0, number, works.rolling_date(recent), works.limits, forces, facts, works.inbox)
    plan = _send(works, _row(paper, forces, [specimen]), history)
    with works.plant.read() as session:
        paper.id, paper.recent, paper.history = by_name(session, Lot, number).id, recent, history
        [reading] = readings_of(session, paper.id)
    works.papers.append(paper)
    (paper.doubted if specimen is SLIP else paper.counted)[reading.id] = specimen
    paper.settle()
    assert bool(works.check(paper)) == (paper.standing == "held")
    paper.undoable.append(done := Import(plan.import_id, paper))
    _keep_or_undo(works, done)


def import_again(works):
    """Import a recorded lot's row, mostly with a new result, and often with a cell that conflicts with the lot."""
    paper, history = works.pick(), works.dice.random() < 0.3
    case = works.deal("force", "force", "specimen", "specimen", "altered force", "same")
    result, forces, specimens = _results_with_news(works, paper, case)
    conflict = _conflicting_cell(works, paper)
    row = _row(paper, forces, specimens) | conflict
    clashes = bool(conflict or (result and (paper.round > 1 or (case == "altered force" and paper.forces))))
    fills = bool(result) and not clashes
    limits = [paper.limits_as(name, works.limits) for name in (paper.facts["tube_type"], row["tube_type"])]
    holds = bool(result) and any(paper.is_held_by(result, one, as_history=history) for one in limits)
    plan = _send(works, row, history)
    assert (len(plan.conflicts), len(plan.fills), len(plan.holds), plan.new) == (clashes, fills, holds, [])
    done = _fill(works, paper, Import(plan.import_id, paper, paper.forces), result, history) if fills else None
    if holds and not (fills and paper.standing == "held"):
        paper.decide("held")
        paper.undoable = [one for one in paper.undoable if one.forces_before is not None]  # voiding would lose the row
    news = works.check(paper)
    if holds and clashes:
        assert works.reaches_mill(news[-1], paper)
        works.take(paper, "concession" if paper.status == "fail" else "released", ADMIN)
    if holds or fills:  # each value is taken once, and holds once
        assert _send(works, row, history).import_id is None
        works.check(paper)
    if done:
        _keep_or_undo(works, done)


def undo_an_import(works):
    if works.imports:
        _undo(works, works.dice.choice(works.imports[-IN_HAND:]))


def _results_with_news(works, paper, case):
    """Return a result that is like no earlier one, and the forces and specimens of the lot's row with it."""
    offset, specimens = next(works.numbers) / 1000, [*paper.counted.values(), *paper.doubted.values()]
    if case == "same":
        return None, paper.forces, specimens
    if case == "specimen":
        like = works.dice.choice(MEASURED)
        specimen = Specimen(like.psi_percent + 0.2, round(like.delta_mm + 2 * offset, 3))
        return specimen, paper.forces, [*specimens, specimen]
    force = round(works.deal(5, 5, 12, 45, 102) + offset, 3)
    return force, (*paper.forces[case == "altered force" :], force), specimens


def _conflicting_cell(works, paper):
    cells = {
        "rolled_at": paper.rolled_on - timedelta(days=1),
        "mill": "M2" if paper.mill == "M1" else "M1",
        "tube_type": "Copy" if paper.facts["tube_type"] == "BRT-49" else "BRT-49",
    }
    name = works.deal(*cells, None, None, None, None)
    return {name: cells[name]} if name else {}


def _row(paper, forces, specimens):
    return {
        **{name: value for name, value in paper.facts.items() if value not in BLANKS},
        "lot_number": paper.number,
        "mill": paper.mill,
        "rolled_at": paper.rolled_on,
        "push_out_force_kn": " / ".join(f"{force:g}" for force in forces),
        **{name: " / ".join(f"{getattr(one, name):g}" for one in specimens) for name in ("psi_percent", "delta_mm")},
    }


def _send(works, row, history):
    choices = {"columns": {"psi_percent": "psi_percent"}, "decimal_mark": "point"}
    plan = run_import(works.plant, table(row), history=history, **choices)
    assert not plan.errors
    return plan


def _fill(works, paper, done, result, history):
    if isinstance(result, Specimen):
        with works.plant.read() as session:
            done.reading_id = readings_of(session, paper.id)[-1].id
        paper.counted[done.reading_id] = result
    else:
        paper.forces = (*paper.forces, result)
    paper.judge(works.limits, by_hand=not history)
    paper.undoable.append(done)
    return done


def _keep_or_undo(works, done):
    works.imports.append(done)
    if works.dice.random() < 0.3:
        _undo(works, done)


def _undo(works, done):
    works.imports.remove(done)
    paper, was_void = done.paper, done.paper.decision == "void"
    undo_import(works.plant, INSPECTOR, done.id)
    is_kept = not was_void and paper.undoable[-1:] != [done]
    if done in paper.undoable:
        place = paper.undoable.index(done)
        paper.undoable = paper.undoable[place + 1 :] if is_kept else paper.undoable[:place]
    if not (is_kept or was_void):
        if done.forces_before is None:
            paper.decide("void")
        else:
            paper.forces = done.forces_before
            paper.counted.pop(done.reading_id, None)
            paper.judge(works.limits, by_hand=False)
    with works.plant.read() as session:
        assert outcome_of_undoing(session, done.id).kept == is_kept
    works.check(paper)
