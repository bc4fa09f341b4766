"""The menu. A person sees the entries whose pages their role may open."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from flask import current_app, g, request, url_for
from sqlalchemy.exc import OperationalError
from sqlmodel import Session

from qc_service.alerts.listing import count_open
from qc_service.language.messages import Message
from qc_service.lots.search import LotFilter, count_lots
from qc_service.roles import OPERATOR, PLANNER, QC
from qc_service.web.access import roles_of
from qc_service.web.context import plant, prefixed


@dataclass(frozen=True)
class Entry:
    """`bar` says where the entry stands in the bar itself. Elsewhere it is under "More"."""

    endpoint: str
    label: Message
    bar: Literal["always", "desk", "never"]
    count: Callable[[Session], int] | None = None  # asked on every page, so it must be read from an index
    query: dict[str, Any] = field(default_factory=dict)
    needs: str | None = None  # another endpoint that the person must be able to open


class Link(NamedTuple):
    entry: Entry
    url: str
    bar: str
    current: bool
    waiting: int


def _count_reviews(session: Session) -> int:
    return count_lots(session, LotFilter(status="waiting"), plant().settings.zone)


MENU = (
    Entry("shift.index", Message("Shift"), "never"),
    Entry("lots.index", Message("Lots"), "always"),
    Entry("lots.index", Message("Reviews"), "always", _count_reviews, {"status": "waiting"}, needs="review.show"),
    Entry("alerts.index", Message("Alerts"), "always", count_open),
    Entry("board.index", Message("Board"), "desk"),
    Entry("held.index", Message("Held metres"), "desk"),
    Entry("orders.index", Message("Orders"), "desk"),
    Entry("shipments.index", Message("Shipments"), "desk"),
    Entry("report.index", Message("Report"), "never"),
    Entry("control.index", Message("Control charts"), "never"),
    Entry("certificate.index", Message("Certificates"), "never"),
    Entry("checks.index", Message("Gauge check"), "never"),
    Entry("calibration.index", Message("Calibration"), "never"),
    Entry("calc.index", Message("Calculators"), "never"),
    Entry("admin.index", Message("Settings"), "never"),
    Entry("help.index", Message("Help"), "desk"),
)
_HOME = {QC: "shift.index", OPERATOR: "board.index", PLANNER: "alerts.index"}


def may_open(endpoint: str) -> bool:
    if endpoint not in current_app.view_functions:
        return False
    return bool(g.get("actor")) and g.actor.may(*roles_of(current_app, endpoint))


def menu() -> list[Link]:
    entries = [entry for entry in MENU if may_open(entry.endpoint) and may_open(entry.needs or entry.endpoint)]
    current = max(filter(_leads_here, entries), key=lambda entry: len(entry.query), default=None)
    return [Link(one, url_for(one.endpoint, **one.query), _bar(one), one is current, _waiting(one)) for one in entries]


def home_of(role: str) -> str:
    return _HOME.get(role, "lots.index")


def _leads_here(entry: Entry) -> bool:
    in_section = prefixed(request.path).startswith(url_for(entry.endpoint))
    return in_section and entry.query.items() <= request.args.to_dict().items()


def _bar(entry: Entry) -> str:
    if entry.needs == "review.show" and g.actor.role == QC:  # QC's home page lists the reviews
        return "never"
    return "always" if entry.endpoint == home_of(g.actor.role) else entry.bar


def _waiting(entry: Entry) -> int:
    if entry.count is None:
        return 0
    try:
        with plant().read() as session:
            return entry.count(session)
    except OperationalError:
        return 0  # the page is then the one that reports the outage
