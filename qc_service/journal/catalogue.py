"""Look up the mills, tube types and contact media that a journal names."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

from sqlmodel import Session

from qc_service.errors import InputError
from qc_service.journal.cells import fold
from qc_service.language.messages import Message
from qc_service.lots.lookup import by_name, find_medium, find_tube_type, in_use
from qc_service.spelling.names import name_key
from qc_service.store.tables.catalogue import Medium, Mill, Named, TubeType

MOST_NEW_MILLS = 50

Kind = TypeVar("Kind", bound=Named)


class Catalogue:
    """A cache of look-ups by name, so that each name is looked up in the database only once."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._found: dict[tuple[type, str], Any] = {}
        self.new_mills: dict[str, Mill] = {}  # by key; not stored yet

    def tube_type(self, name: str) -> TubeType:
        """Return the tube type of this name. Raise InputError if there is none."""
        return self._cached(TubeType, name, lambda: self._find_leniently(TubeType, find_tube_type, name))

    def medium(self, name: str) -> Medium:
        """Return the contact medium of this name. Raise InputError if there is none."""
        return self._cached(Medium, name, lambda: self._find_leniently(Medium, find_medium, name))

    def mill(self, name: str) -> Mill:
        """Return the mill of this name, or a new, unstored one. Raise InputError if too many mills are new."""
        return self._cached(Mill, name, lambda: by_name(self._session, Mill, name) or self._new_mill(name))

    def _cached(self, table: type[Kind], name: str, find: Callable[[], Kind]) -> Kind:
        """Return the result of `find`, or raise its InputError. Both are cached."""
        if (table, name) not in self._found:
            try:
                self._found[table, name] = find()
            except InputError as error:
                self._found[table, name] = error
        found = self._found[table, name]
        if isinstance(found, InputError):
            raise InputError(found.message, found.field)
        return found

    def _find_leniently(self, table: type[Kind], find: Callable[[Session, str], Kind], name: str) -> Kind:
        """Find an entry, also by a spelling such as "БРТ 49" or "Air.", provided that only one entry matches."""
        try:
            return find(self._session, name)
        except InputError as unknown:
            alike = [entry for entry in in_use(self._session, table) if _lenient_key(entry.name) == _lenient_key(name)]
            try:
                return alike[0] if len(alike) == 1 else find(self._session, fold(name).rstrip("."))
            except InputError:
                raise unknown from None

    def _new_mill(self, name: str) -> Mill:
        key = name_key(name)
        if key not in self.new_mills and len(self.new_mills) >= MOST_NEW_MILLS:
            cause = Message(
                "The file names more than {limit} new mills. Is this the right column?", limit=MOST_NEW_MILLS
            )
            raise InputError(cause, "mill")
        return self.new_mills.setdefault(key, Mill(name=name, key=key))


def _lenient_key(name: str) -> str:
    """Return the name's key without spaces, hyphens, underscores or final full stops, and with "брт" as "brt"."""
    return re.sub(r"[ _-]", "", name_key(name).rstrip(".")).replace(name_key("брт"), "brt")
