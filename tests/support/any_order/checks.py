"""Compare what the service has stored, announced and shown with the ledger."""

import re

import pytest
from sqlmodel import select

from qc_service.alerts.held import held_totals
from qc_service.control.metrics import read_values
from qc_service.control.series import series_of_mill
from qc_service.language.messages import Message
from qc_service.lots.alert_wording import title_of
from qc_service.store.tables.alerts import Alert, Delivery
from qc_service.store.tables.certificates import Certificate
from qc_service.store.tables.lots import Lot
from qc_service.store.tables.shipments import Shipment, ShipmentLine

_STATE = ("standing", "status", "shipped_metres", "has_left")  # named alike in a Lot, a Paper and the API


def check_stored(session, papers):
    live = [paper for paper in papers if paper.decision != "void"]
    stored = session.exec(select(Lot.id, *(getattr(Lot, name) for name in _STATE)).where(Lot.standing != "void"))
    assert {key: state for key, *state in stored} == {one.id: [getattr(one, name) for name in _STATE] for one in live}
    certificates = {key: at is None for key, at in session.exec(select(Certificate.id, Certificate.withdrawn_at))}
    assert certificates == {one.id: one.valid for paper in papers for one in paper.certificates}
    assert held_totals(session) == _held_totals(live)


def check_shipments(session, waybills):
    """Check that exactly the ledger's metres have shipped, line by line."""
    columns = Shipment.id, ShipmentLine.lot_id, ShipmentLine.metres, Shipment.cancelled_at
    stored = session.exec(select(*columns).select_from(Shipment).outerjoin(ShipmentLine))
    assert {(key, lot_id): (metres, bool(at)) for key, lot_id, metres, at in stored} == {
        (one.id, paper.id): (metres, one.cancelled) for one in waybills for paper, metres in one.load.items()
    }


def _held_totals(papers):
    held = [paper.metres_left for paper in papers if paper.standing == "held"]
    known = [metres for metres in held if metres is not None]
    return len(held), round(sum(known), 3) if known else None, held.count(None)


class Listener:
    """Follows the alerts, and checks that each mill's channel hears what it must."""

    def __init__(self, channels):
        self.channels = channels  # ids, by the name of the mill
        self.sent_to = {}  # the ids of channels, by the id of every alert so far
        self._last_heard = {}  # a lot's facts, by the ids of the channel and the lot
        self._cleared, self._certified = set(), set()

    def check(self, session, papers):
        """Check the alerts since the last call, and return them."""
        news = session.exec(select(Alert).where(Alert.id > max(self.sent_to, default=0)).order_by(Alert.id)).all()
        told = set()
        for alert in news:
            self.sent_to[alert.id] = set(session.exec(select(Delivery.channel_id).where(Delivery.alert_id == alert.id)))
            assert "may ship" not in str(title_of(alert)) or alert.facts["may_ship"]
            for facts in alert.facts.get("lots", [alert.facts] if alert.lot_id else []):
                heard = {(channel, facts["lot_id"]): facts for channel in self.sent_to[alert.id]}
                self._last_heard |= heard
                told |= heard.keys()
        for paper in papers:
            self._check_lot(paper, [alert for alert in news if alert.lot_id == paper.id], told)
        self._cleared = {paper for paper in papers if paper.standing == "cleared"}
        self._certified = {one for paper in papers for one in paper.certificates if one.valid}
        return news

    def _check_lot(self, paper, news, told):
        own_channel = self.channels[paper.mill], paper.id
        if paper in self._cleared and paper.standing != "cleared" and not paper.history:
            assert news[-1].facts["may_ship"] is False
            assert own_channel in told or (news[-1].deferred and paper.waiting)
        if any(one in self._certified and not one.valid for one in paper.certificates):
            assert own_channel in told and self._last_heard[own_channel]["withdrawn_certificates"]
        if news and not news[-1].facts["may_ship"]:
            _check_customers_named(news[-1], paper)
        if paper.status != "fail" and paper.decision != "void":
            last_heard = filter(None, (self._last_heard.get((one, paper.id)) for one in self.channels.values()))
            assert not [facts for facts in last_heard if facts["status"] == "fail" and not facts["may_ship"]]


def _check_customers_named(alert, paper):
    named = [f"{waybill.reference} ({waybill.customer})" for waybill in paper.departures]
    assert (alert.facts["shipments"], alert.facts["shipped_metres"]) == ("; ".join(named), paper.shipped_metres)
    lines = [str(Message.from_json(line)) for line in alert.lines] if named else []
    for waybill in paper.departures:
        assert any(waybill.reference in line and waybill.customer in line for line in lines)


def check_api(setting, live, _touched):
    listed = setting.api.get("/api/v1/lots?per_page=500").json["lots"]
    assert {lot["id"]: (lot["may_ship"], *(lot[name] for name in _STATE)) for lot in listed} == {
        paper.id: (paper.standing == "cleared", *(getattr(paper, name) for name in _STATE)) for paper in live
    }


def check_lot_page(setting, _live, touched):
    page = setting.pages.get(f"/lots/{touched.id}").text
    assert re.search(r'data-standing="(\w+)"', page)[1] == touched.standing
    assert "May ship" not in page or (touched.standing == "cleared" and not touched.has_left)
    assert "verdict pass" not in page or (touched.standing == "cleared" and touched.decision != "concession")


def check_lists(setting, live, touched):
    standings = {paper.id: paper.standing for paper in live}
    listed = _standings_in(setting.pages.get("/lots").text)
    assert listed.items() <= standings.items() and len(listed) == min(len(live), 50)
    with setting.plant.read() as session:
        of_mill = held_totals(session, [setting.mills[touched.mill]])
    assert of_mill == _held_totals([paper for paper in live if paper.mill == touched.mill])


def check_charts(setting, live, _touched):
    with setting.plant.read() as session:
        charts = [series for mill in setting.mills.values() for series in series_of_mill(session, mill)]
        charted = {lot.lot_id: lot.value for one in charts for lot in read_values(session, one, "psi", 500)}
    assert charted == pytest.approx({paper.id: paper.first_psi for paper in live if paper.first_psi is not None})


VIEWS = (check_api, check_lot_page, check_lists, check_charts)


def _standings_in(page):
    rows = re.findall(r'href="/lots/(\d+)".*?data-standing="(\w+)"', page.partition("<tbody")[2], re.DOTALL)
    return {int(lot_id): standing for lot_id, standing in rows}
