import re

from image_samples import samples
from qc_service.lots.disposition import decide
from qc_service.lots.scans import attach_scan
from qc_service.store.tables.lots import Lot
from tests.support.lots import INSPECTOR
from tests.support.review import measured, readings

DOUBTED = samples()["other-pitch"].path.read_bytes()


def accept(client, reading):
    form = {"magnification": "20", "comment": "Checked with a ruler"}
    return client.post(f"/readings/{reading.id}/accept", data=form).location


def review_url(reading):
    return f"/readings/{reading.id}/review"


def test_accepting_leads_through_the_lots_own_scans_then_the_others_and_ends_at_the_lot(plant, work, pages):
    older, in_older = measured(plant, work, DOUBTED, number="L-1")
    lot, first = measured(plant, work, DOUBTED, number="<b>2")
    _, in_newer = measured(plant, work, DOUBTED, number="L-3")
    attach_scan(plant, INSPECTOR, lot.id, DOUBTED + b"\0", "second.jpg")
    work()
    second = readings(plant, lot)[1]

    assert accept(pages(), second) == review_url(first)
    pages().get(review_url(first))
    assert accept(pages(), first) == review_url(in_newer)
    notice = re.search(r'role="status">(.*?)</p>', pages().get(review_url(in_newer)).text, re.DOTALL)[1]
    assert f"Accepted: ψ {readings(plant, lot)[-1].psi_percent:.1f} %" in notice
    assert f'href="/lots/{lot.id}">&lt;b&gt;2</a>' in notice
    assert accept(pages(), in_newer) == review_url(in_older)
    assert accept(pages(), in_older) == f"/lots/{older.id}"


def test_rejecting_on_the_review_page_leads_on_too_but_on_the_lots_page_it_does_not(plant, work, pages):
    lots, waiting = zip(*(measured(plant, work, DOUBTED, number=f"L-{n}") for n in range(3)), strict=True)
    why = {"reason": "Torn"}
    assert pages().post(f"/readings/{waiting[0].id}/reject", data=why).location == f"/lots/{lots[0].id}"

    action = re.search(r'action="([^"]*reject)"', pages().get(review_url(waiting[1])).text)[1]
    assert pages().post(action, data=why).location == review_url(waiting[2])
    assert "The specimen no longer counts." in pages().get(review_url(waiting[2])).text
    assert readings(plant, lots[1])[-1].status == "rejected"


def test_skipping_goes_round_the_scans_on_which_a_verdict_waits(plant, work, pages):
    lots, waiting = zip(*(measured(plant, work, DOUBTED, number=f"L-{n}") for n in range(5)), strict=True)
    measured(plant, work, DOUBTED, number="failed", push_out_force_kn=(5,))
    with plant.write() as session:
        session.get(Lot, lots[1].id).demo = True
    decide(plant, INSPECTOR, lots[3].id, "scrap", "Bent")

    for here, following in ((0, 2), (2, 4), (4, 0)):
        link = f'href="{review_url(waiting[following])}">Skip to the next scan (waiting: 2)'
        assert link in pages().get(review_url(waiting[here])).text
    assert "Skip to" not in pages().get(review_url(waiting[1])).text
