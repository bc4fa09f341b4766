"""Ask a person before a mill is added, since a name that is spelt otherwise would split one mill's lots in two."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from sqlmodel import Session, col, select

from qc_service.errors import ConflictError
from qc_service.language.messages import Message
from qc_service.lots.lookup import by_name
from qc_service.spelling.names import name_key
from qc_service.store.tables.catalogue import Mill


def question_new_mills(session: Session, names: Iterable[str], *, only_if_similar: bool = False) -> None:
    """Raise ConflictError for the field `new_mill` if a name is no mill's. Skip this call once the person has agreed.

    `only_if_similar` is for a person who has set out to add a mill.
    """
    for name in names:
        if by_name(session, Mill, name) is None and (not only_if_similar or _similar_mill(session, name)):
            raise ConflictError(new_mill_question(session, name), "new_mill")


def new_mill_question(session: Session, name: str) -> Message:
    """Return the question about a mill that does not exist yet. It offers a known mill with a similar name."""
    if similar := _similar_mill(session, name):
        return Message("There is no mill “{name}” yet. Did you mean “{similar}”?", name=name, similar=similar)
    return Message("There is no mill “{name}” yet. Check the spelling.", name=name)


def _similar_mill(session: Session, name: str) -> str | None:
    """Return the name of the mill that has the same digits and the most similar letters, if they are similar enough."""
    letters, digits = _letters_and_digits(name)
    known = session.exec(select(Mill.name).where(col(Mill.merged_into).is_(None)).order_by(col(Mill.active)))
    by_letters = {parts[0]: one for one in known if (parts := _letters_and_digits(one))[1] == digits}
    closest = get_close_matches(letters, by_letters, n=1, cutoff=0.6 if letters else 0)  # "2" may mean "Mill 2"
    return by_letters[closest[0]] if closest else None


def _letters_and_digits(name: str) -> tuple[str, str]:
    key = name_key(name)
    return re.sub(r"[\W\d_]", "", key), re.sub(r"\D", "", key).lstrip("0")
