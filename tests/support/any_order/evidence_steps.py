"""Steps that add to a lot's test results, or change them."""

from qc_service.calibration.results import Calorimetry, decide_result, record_result
from qc_service.lots.readings import confirm_reading, reject_reading
from qc_service.lots.record import confirm_forces
from tests.support.any_order.values import CALORIMETER_RK, FORCES_KN, MEASURED, TYPED
from tests.support.evidence import finish, upload
from tests.support.lots import INSPECTOR


def enter_a_specimen(works):
    works.type_in(works.pick(), works.dice.choice(TYPED))


def upload_a_scan(works):
    """Upload a new file, or one that another lot or an earlier inspection has."""
    paper = works.pick()
    others = [data for data, owners in works.owners.items() if (paper, paper.round) not in owners]
    others = [data for data in others if data.startswith(b"scan")]
    data = others[-1] if others and works.dice.random() < 0.3 else f"scan {next(works.numbers)}".encode()
    upload(works.plant, paper, data)
    works.enqueue(paper, data)
    works.check(paper)
    run_the_gauge(works)


def run_the_gauge(works):
    """Measure the oldest scans, and sometimes leave the rest in the queue."""
    while works.queue and works.dice.random() < 0.75:
        paper, its_round, data = works.queue.pop(0)
        specimen = works.dice.choice(MEASURED)
        reading, owners = finish(works.plant, specimen), works.owners[data]
        if its_round == paper.round:
            earlier = owners[: owners.index((paper, its_round))]
            is_shared = any(owner.decision != "void" for owner, _ in earlier)
            (paper.doubted if is_shared else paper.counted)[reading.id] = specimen
            paper.waiting.remove(data)
        paper.judge(works.limits)
        works.check(paper)


def reject_or_confirm(works):
    paper = works.pick(lambda paper: paper.counted or paper.doubted)
    if paper.doubted and works.dice.random() < 0.5:
        reading_id, specimen = paper.doubted.popitem()
        confirm_reading(works.plant, INSPECTOR, reading_id)
        paper.counted[reading_id] = specimen
    else:
        pile = paper.doubted or paper.counted
        del pile[reading_id := works.dice.choice(sorted(pile))]
        reject_reading(works.plant, INSPECTOR, reading_id, "Chipped")
    works.judged(paper)


def change_the_forces(works):
    paper = works.pick()
    cases = {
        "fewer": paper.forces[:-1],
        "weaker": tuple(round(max(force - 1, 0), 3) for force in paper.forces),
        "stronger": tuple(round(force + 1, 3) for force in paper.forces),
        "one more": (*paper.forces, 50.0),
        "impossible": (*paper.forces, 102.0),
        "any": works.dice.choice(FORCES_KN),
    }
    works.set_forces(paper, cases[works.deal(*cases)])
    if works.dice.random() < 0.5:
        confirm_the_forces(works)


def confirm_the_forces(works):
    for paper in works.live:
        if paper.doubted_forces:
            confirm_forces(works.plant, INSPECTOR, paper.id)
            paper.confirmed_forces |= paper.doubted_forces
            works.judged(paper)


def use_the_calorimeter(works):
    """Enter a result, or withdraw the one that the lot has."""
    paper = works.pick(lambda paper: paper.counted or paper.calorimeter)
    if paper.calorimeter:
        decide_result(works.plant, INSPECTOR, paper.calorimeter[0], "withdrawn")
        paper.calorimeter = None
        works.judged(paper)
    elif paper.counted:
        enter_a_calorimeter_result(works, paper, works.deal(*CALORIMETER_RK))


def enter_a_calorimeter_result(works, paper, rk):
    result = record_result(
        works.plant, INSPECTOR, paper.id, Calorimetry(rk_m2k_per_w=rk), reading_id=min(paper.counted)
    )
    decide_result(works.plant, INSPECTOR, result.id, "confirmed")  # or it might wait as a slip of units
    paper.calorimeter = result.id, rk
    works.judged(paper)
