"""Steps that file pages through the scanner's folder. Only the reading of codes from a picture is left out."""

import pytest

from qc_service.inbox import files, intake
from qc_service.inbox.examining import PageSeen
from qc_service.lots.form_codes import code_for
from qc_service.lots.lookup import get_lot
from tests.support.any_order.evidence_steps import run_the_gauge
from tests.support.any_order.works import IN_HAND
from tests.support.inbox import picture
from tests.support.ledger_of_lots import Page
from tests.support.lots import INSPECTOR

# The folder, the name, the form's code and a label's: each names this lot (a), names another (b), or is silent (-).
AGREEING = ("a---", "-a--", "--a-", "aaa-")
DISAGREEING = ("ab--", "a-b-", "-ba-", "aab-", "--ab")


def scan_into_the_inbox(works):
    paper = works.pick()
    others = [other for other in works.live[-IN_HAND:] if other is not paper]
    named = {"a": paper, "b": works.dice.choice(others) if others else paper, "-": None}
    drop_a_page(works, *(named[letter] for letter in works.deal(*AGREEING, *DISAGREEING)))
    run_the_gauge(works)
    if works.dice.random() < 0.5:
        settle_a_page(works)


def drop_a_page(works, folder, name, *coded):
    """Save a page whose folder, name and codes give these lots. None stands for a silent one."""
    serial, coded = next(works.numbers), [paper for paper in coded if paper]
    with works.plant.read() as session:
        codes = " ".join(str(code_for(session, get_lot(session, paper.id), 20, None)) for paper in coded)
    path = (f"{folder.number}/" if folder else "") + (f"{name.number}.jpg" if name else f"scan{serial:04d}.jpg")
    saved = works.scanner.save(path, data := picture(serial))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(intake, "_examine", lambda *_: [PageSeen(form_code=codes or None)])
        works.scanner.wait()
    saved.unlink()
    first, *others = dict.fromkeys(filter(None, (folder, name, *coded)))
    file = works.scanner.inbox()[-1]
    if others or first.standing == "rework":  # nobody has said which inspection it belongs to
        assert (file.name, file.state) == (path, "waiting")
        works.inbox.append(page := Page(file.id, data, {paper.number for paper in (first, *others)}))
        _judge_lots_of(works, page)
    else:
        assert (file.name, file.state, file.lot_id) == (path, "joined", first.id)
        works.enqueue(first, data)
    works.check(first)


def settle_a_page(works):
    """Discard the oldest page that waits, or assign it to one of its lots or to the newest lot."""
    if not works.inbox:
        return
    page, case = works.inbox[0], works.deal("discard", "assign", "assign", "assign elsewhere")
    fitting = [paper for paper in works.live if page in paper.pages] if case == "assign" else works.live[-1:]
    paper = works.touched
    if case == "discard" or not fitting:
        files.discard(works.plant, INSPECTOR, page.id)
    else:
        files.assign(works.plant, INSPECTOR, page.id, (paper := works.dice.choice(fitting)).id)
        works.enqueue(paper, page.data)
    works.inbox.remove(page)
    _judge_lots_of(works, page)
    works.check(paper)
    run_the_gauge(works)


def _judge_lots_of(works, page):
    for paper in works.live:
        if paper.number in page.numbers:
            paper.judge(works.limits, by_hand=False)
