"""When two names are the same name."""

import re
import unicodedata

from qc_service.spelling.text import name_key as plain_key

KEY_MARK = "\x1f"  # no name's key holds it

# Small Cyrillic letters that cannot be told from Latin ones, or whose capitals cannot. З and О are never 3 and 0.
_LOOK_ALIKES = dict(zip("авекмнорстухіјѕү", "abekmhopctyxijsy", strict=True))
_DASHES = dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2043\u2212\ufe58\ufe63", "-")
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code).lower() for code in range(0x21, 0x7F)}
_PLAIN = str.maketrans(_LOOK_ALIKES | _DASHES | _FULL_WIDTH)
_INVISIBLE = re.compile("[\xad\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_IDLE_SPACE = re.compile(r"(?<!\d) | (?!\d)")
_PART = re.compile(r"[^\W\d_]+|(0*)\d+")
_SIGNS = re.compile(r"[\W_]+")
_DOTTED_E = re.compile("e\u0308+")


def name_key(text: str) -> str:
    """Equal for names that differ only in case, spacing, the kind of dash, ё for е, or Latin and Cyrillic look-alikes.

    A space between two digits counts: "12 1", "1 21" and "121" are three names. Keys are stored, so a change here
    needs a migration. They are not for showing.
    """
    if text.isascii() and " " not in text and text.isprintable():  # most names, in a fifth of the time
        return text.lower()
    letters = unicodedata.normalize("NFD", _INVISIBLE.sub("", text).casefold()).translate(_PLAIN)
    squeezed = _IDLE_SPACE.sub("", " ".join(letters.split()))
    return unicodedata.normalize("NFC", _DOTTED_E.sub("e", squeezed))


def bare_key(text: str) -> str:
    """Return the name's key without signs and spaces. Customers and heats are copied both with and without them."""
    return _SIGNS.sub("", name_key(text))


def twin_key(text: str) -> str:
    """The key of an entry that was stored while its name still counted as different from an older entry's."""
    return f"{name_key(text)}{KEY_MARK}{plain_key(text)}"


def void_key(lot_id: int) -> str:
    """No name has this key, so the lot's number is free."""
    return f"{KEY_MARK}void{lot_id}"


def heats_in(text: str) -> list[str]:
    """Return the heat numbers in a field that may list several."""
    return [heat for part in re.split("[,;]", text) if (heat := part.strip())]


def search_terms(lot_number: str, order: str, *heats: str) -> set[str]:
    """The keys of each name from the start of each of its parts. For "12/Б-026": the whole, "б-026", "026" and "26"."""
    spelt = {way for listed in heats if listed for heat in heats_in(listed) for way in _spellings(heat)}
    terms, names = set(), [lot_number, order, *spelt]
    for name in map(plain_key, names):
        terms.add(name_key(name))
        for part in _PART.finditer(name):
            terms |= {name_key(name[start:]) for start in range(part.start(), part.start() + len(part[1] or "") + 1)}
    return terms - {""}


def _spellings(heat: str) -> set[str]:
    """One heat is copied as "В-4471", "В 4471" and "В4471", and a recall must find them all by any of these."""
    key = name_key(heat)
    splits = (_SIGNS.sub(" ", plain_key(heat)).split(), [part[0] for part in _PART.finditer(key)])
    return {heat, *(sign.join(pieces) for sign in ("", "-", "/") for pieces in splits)}
