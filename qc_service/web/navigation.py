"""The menu. A person sees the entries whose pages their role may open."""

from flask import current_app, g

from qc_service.messages import Message
from qc_service.roles import OPERATOR, PLANNER
from qc_service.web.access import roles_of

MENU = {
    "lots.index": Message("Lots"),
    "board.index": Message("Board"),
    "alerts.index": Message("Alerts"),
    "held.index": Message("Held metres"),
    "orders.index": Message("Orders"),
    "control.index": Message("Control charts"),
    "report.index": Message("Report"),
    "calibration.index": Message("Calibration"),
    "checks.index": Message("Gauge check"),
    "calc.index": Message("Calculators"),
    "admin.index": Message("Settings"),
    "help.index": Message("Help"),
}
_HOME = {OPERATOR: "board.index", PLANNER: "alerts.index"}


def may_open(endpoint: str) -> bool:
    if endpoint not in current_app.view_functions:
        return False
    return bool(g.get("actor")) and g.actor.may(*roles_of(current_app, endpoint))


def menu() -> dict[str, Message]:
    return {endpoint: label for endpoint, label in MENU.items() if may_open(endpoint)}


def home_of(role: str) -> str:
    return _HOME.get(role, "lots.index")
