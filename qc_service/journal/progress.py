"""Track the progress of an import, or of undoing one."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from qc_service.errors import ConflictError
from qc_service.language.messages import Message

Item = TypeVar("Item")

# Each step's label, and the percentages of the progress bar at which it starts and ends.
STEPS = {
    "": (Message("Opening the file"), 0, 0),
    "reading": (Message("Reading the rows"), 5, 30),
    "checking": (Message("Checking the lots"), 30, 40),
    "judging": (Message("Judging the new lots"), 40, 75),
    "storing": (Message("Storing the new lots"), 75, 75),
    "filling": (Message("Filling the blanks of recorded lots"), 80, 100),
    "undoing": (Message("Undoing the import"), 0, 100),
}


class AbandonedError(ConflictError):
    """Raised to stop the work, because another process has taken its lease or this process is stopping."""

    def __init__(self) -> None:
        super().__init__(Message("A worker has taken this over, and will finish it."))


class Progress:
    """The current (step, done, total), kept in `at`. Another thread may read `at` or set `abandoned`."""

    def __init__(self) -> None:
        self.at = ("", 0, 0)
        self.abandoned = False

    def reach(self, step: str, done: int = 0, total: int = 0) -> None:
        """Record the current step and count. Raise AbandonedError if the work must stop."""
        if self.abandoned:
            raise AbandonedError
        self.at = (step, done, total)

    def over(self, step: str, items: Iterable[Item], total: int) -> Iterator[Item]:
        """Yield the items, recording the progress before each one."""
        for done, item in enumerate(items):
            self.reach(step, done, total)
            yield item


def percent(step: str, done: int, total: int) -> int:
    """Return the position of the progress bar, from 0 to 100."""
    _name, start, end = STEPS[step]
    return start + (end - start) * min(done, total) // max(total, 1)
