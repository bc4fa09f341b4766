"""The text and the data of a summary, which is one alert about many lots."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from qc_service.language.messages import Message
from qc_service.lots.labels import STANDING_NAMES, STATUS_NAMES, shipping_word

LOTS_KEY = "lots"  # in a summary's facts: a list with the LOT_FACTS of each lot
WITHDRAWN_KEY = "withdrawn_certificates"  # in an alert's facts: their numbers, separated by spaces
LOT_FACTS = (
    *("lot_id", "lot_number", "standing", "may_ship", "status", "severity", "order", "metres"),
    *(WITHDRAWN_KEY, "shipped_metres", "shipments"),
)

_WORST_FIRST = ("fail", "marginal", "notice", "pass")


def worst_first(lots: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the lots' facts, sorted by the severity of their news."""
    return sorted(lots, key=lambda lot: _WORST_FIRST.index(lot["severity"]))


def summary_columns(cause: Message, lots: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Return the Alert's columns for a summary that names each of these lots, and has the severity of the worst."""
    lots, numbers = worst_first(lots), defaultdict(list)
    for lot in lots:
        numbers[lot["standing"], lot["status"], lot["may_ship"]].append(lot["lot_number"])
    lines = [
        Message(
            "{standing}. {shipping}. Verdict: {status}. Lots ({count}): {numbers}",
            standing=STANDING_NAMES[standing],
            shipping=shipping_word(may_ship),
            status=STATUS_NAMES[status],
            count=len(group),
            numbers=", ".join(group),
        )
        for (standing, status, may_ship), group in numbers.items()
    ]
    lines[:0] = [
        Message("Tell the customer: lot {lot} has shipped under {shipments}.", lot=lot["lot_number"], shipments=where)
        for lot in lots
        if (where := lot.get("shipments")) and (lot[WITHDRAWN_KEY] or not lot["may_ship"])
    ]
    if withdrawn := [number for lot in lots for number in lot[WITHDRAWN_KEY].split()]:
        named = ", ".join(withdrawn)
        lines.append(Message("Certificates withdrawn ({count}): {numbers}", count=len(withdrawn), numbers=named))
    held = [lot for lot in lots if lot["standing"] == "held"]
    if metres := sum((lot["metres"] or 0) - lot.get("shipped_metres", 0) for lot in held):
        lines.append(Message("Held, where the length is given: {metres:.0f} m.", metres=metres))
    return {
        "severity": lots[0]["severity"],
        "title": _title(cause, lots, len(withdrawn)).to_json(),
        "lines": [line.to_json() for line in (cause, *lines)],
        "path": "/lots?standing=held" if held else "/alerts/all",
        "facts": {LOTS_KEY: lots, WITHDRAWN_KEY: " ".join(withdrawn)},
    }


def _title(cause: Message, lots: Sequence[dict[str, Any]], withdrawn: int) -> Message:
    """Return a title that gives the worst of the news, and its cause."""
    if count := sum(lot["severity"] == "fail" for lot in lots):
        return Message("Failed lots: {count} of {total}. {cause}", count=count, total=len(lots), cause=cause)
    if count := sum(not lot["may_ship"] for lot in lots):
        return Message("Lots that must not ship: {count}. {cause}", count=count, cause=cause)
    if withdrawn:
        return Message("Certificates withdrawn: {count}. {cause}", count=withdrawn, cause=cause)
    return Message("Lots that may ship: {count}. {cause}", count=len(lots), cause=cause)
