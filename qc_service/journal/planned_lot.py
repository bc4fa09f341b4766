"""A journal's lot, with its tube type, mill and medium looked up."""

from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

from qc_service.journal.headings import PSI
from qc_service.journal.reading import Entry
from qc_service.lots.labels import FIELD_NAMES
from qc_service.quality.evidence import pool
from qc_service.store.tables.catalogue import Medium, Mill, TubeType

Facts = dict[str, Any]  # a lot's values by the API's field names; PSI holds a list of (ψ, δ)


@dataclass(frozen=True, slots=True)
class PlannedLot:
    """A journal entry, with the column values and the catalogue entries that its lot would have."""

    entry: Entry
    columns: dict[str, Any]  # the values for the lot's database row
    tube_type: TubeType
    mill: Mill
    medium: Medium

    @property
    def facts(self) -> Facts:
        """The lot's values, in the form that is used to compare it with another version."""
        names = {"tube_type": self.tube_type.name, "mill": self.mill.name, "contact_medium": self.medium.name}
        return self.columns | names | {PSI: [(one.psi_percent, one.delta_mm) for one in self.entry.specimens]}

    def as_read(self, zone: ZoneInfo) -> dict[str, Any]:
        """Return the lot's fields for the import's report, with pooled ψ and δ and the time in `zone`."""
        facts = self.facts
        psi_percent, delta_mm = pool(self.entry.specimens) if self.entry.specimens else (None, None)
        lot = {name: facts[name] for name in FIELD_NAMES} | {"psi_percent": psi_percent, "delta_mm": delta_mm}
        return lot | {"rolled_at": facts["rolled_at"].astimezone(zone).isoformat()}
