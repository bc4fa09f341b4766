"""Name the facts about a lot, and find those that differ between two snapshots."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from qc_service.language.messages import Message
from qc_service.physics.contact import MEDIUM_CONDUCTIVITY
from qc_service.physics.quantities import inputs_of
from qc_service.physics.tubes import TubeGeometry
from qc_service.quality.evidence import Limits
from qc_service.spelling.names import name_key

FIELD_NAMES = {
    "lot_number": Message("Lot number"),
    "tube_type": Message("Tube type"),
    "mill": Message("Mill"),
    "rolled_at": Message("Rolled"),
    "shift": Message("Shift"),
    "crimping_discs": Message("Crimping discs"),
    "push_out_force_kn": Message("Push-out force, kN"),
    "contact_medium": Message("Contact medium"),
    "metres": Message("Length, m"),
    "order": Message("Order"),
    "shell_bore_mm": Message("Shell bore, mm"),
    "note": Message("Note"),
    "customer": Message("Customer"),
    "standard": Message("Standard"),
    "tube_heat": Message("Heat number of the tube"),
    "sleeve_heat": Message("Heat number of the sleeve"),
    "tube_count": Message("Number of tubes"),
}

_LABELS = {
    **FIELD_NAMES,
    **{one.name: one.quantity.label for one in (*inputs_of(TubeGeometry), *inputs_of(Limits))},
    "tube_type_id": FIELD_NAMES["tube_type"],
    "medium_id": FIELD_NAMES["contact_medium"],
    "order_key": FIELD_NAMES["order"],
    "conductivity": MEDIUM_CONDUCTIVITY.label,
}


@dataclass(frozen=True)
class Difference:
    """A fact that has changed. `path` leads to it through the snapshot, as in ("tube_type", "limits", "reynolds")."""

    path: tuple[str, ...]
    old: Any
    new: Any

    @property
    def name(self) -> str:
        """The fact's own key."""
        return self.path[-1]

    @property
    def label(self) -> Message | str:
        """The fact's display name, or its key if it has none."""
        return _LABELS.get(self.name, self.name)

    @property
    def fills_blank(self) -> bool:
        """Whether the fact had no value before."""
        return self.old in (None, "")


def differences(then: Mapping[str, Any], now: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[Difference]:
    """Yield each fact that differs between two snapshots, which may hold nested dicts.

    Another spelling of the same name is no difference. A key that only one snapshot has is skipped, because an older
    release did not store it.
    """
    for name, old in then.items():
        new = now.get(name, old)
        if isinstance(old, dict) and isinstance(new, dict):
            yield from differences(old, new, (*path, name))
        elif name_key(old) != name_key(new) if isinstance(old, str) and isinstance(new, str) else old != new:
            yield Difference((*path, name), old, new)
