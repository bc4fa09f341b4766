"""Names and notes as people type them."""

import unicodedata

from qc_service.errors import InputError
from qc_service.language.messages import Message


def tidy_text(text: str, field: str, *, longest: int, required: bool = False, multiline: bool = False) -> str:
    """Trim and fold white space. Control characters are refused: they would end up in headers and spreadsheets."""
    lines = unicodedata.normalize("NFC", text).splitlines() if multiline else [unicodedata.normalize("NFC", text)]
    tidy = "\n".join(" ".join(line.split()) for line in lines).strip()
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in tidy.replace("\n", "")):
        raise InputError(Message("The text holds a control character."), field)
    if required and not tidy:
        raise InputError(Message("A value is needed."), field)
    if len(tidy) > longest:
        raise InputError(Message("The text is longer than {limit} characters.", limit=longest), field)
    return tidy


def name_key(name: str) -> str:
    """For users' names: equal when they differ only in letter case or runs of spaces. Others use names.name_key."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())
