"""When two names are the same name."""

import re
import unicodedata

# Small Cyrillic letters that cannot be told from Latin ones, or whose capitals cannot. З and О are never 3 and 0.
_LOOK_ALIKES = dict(zip("авекмнорстухіјѕү", "abekmhopctyxijsy", strict=True))
_DASHES = dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2043\u2212\ufe58\ufe63", "-")
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code).lower() for code in range(0x21, 0x7F)}
_PLAIN = str.maketrans(_LOOK_ALIKES | _DASHES | _FULL_WIDTH)
_INVISIBLE = re.compile("[\xad\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_IDLE_SPACE = re.compile(r"(?<!\d) | (?!\d)")
_DOTTED_E = re.compile("e\u0308+")


def name_key(text: str) -> str:
    """Equal for names that differ only in case, spacing, the kind of dash, ё for е, or Latin and Cyrillic look-alikes.

    A space between two digits counts: "12 1", "1 21" and "121" are three names. Keys are stored, so a change here
    needs a migration. They are not for showing.
    """
    letters = unicodedata.normalize("NFD", _INVISIBLE.sub("", text).casefold()).translate(_PLAIN)
    squeezed = _IDLE_SPACE.sub("", " ".join(letters.split()))
    return unicodedata.normalize("NFC", _DOTTED_E.sub("e", squeezed))
