"""Bytes to text, for tables that come from instruments, Windows and spreadsheets and do not name their encoding."""

import codecs
import re

from qc_service.errors import InputError
from qc_service.language.messages import Message

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1251", "cp1252", "cp866", "koi8_r", "mac_cyrillic", "cp850", "mac_roman")  # the first wins a tie
_SAMPLE = 65536
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]*")
_FREQUENT_RUSSIAN = frozenset("оеаинтсрвлкмдпу")
_RUSSIAN = frozenset("абвгдеёжзийклмнопрстуфхцчшщъыьэюя")
_ACCENTED = frozenset("àáâãäåæçèéêëìíîïñòóôõöøùúûüýßšžœ")
_SIGNS = frozenset("µ°№±²³·×«»–—“”„’…\xa0")


def decode_text(data: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8, else in the code page that reads most like words.

    Line ends are left as they are. Raises InputError for bytes that are not text.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(Message("The text is cut short or damaged. Save the file again.")) from error
        words = _FOREIGN_WORD.findall(data[max(0, error.start - 20) : error.start + _SAMPLE])
        best = max(_CODE_PAGES, key=lambda page: sum(_likelihood(word.decode(page, "replace")) for word in words))
        text = data.decode(best, "replace")
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > len(sample) / 100:
        raise InputError(Message("The file is not text."))
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unmarked_utf16(data: bytes) -> str | None:
    """In Latin and Russian text every high byte is 0 or 4, which no 8-bit text has."""
    sample = data[:4096]
    for encoding, high, low in (("utf-16-le", sample[1::2], sample[::2]), ("utf-16-be", sample[::2], sample[1::2])):
        if high and high.count(0) + high.count(4) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _likelihood(word: str) -> float:
    """Russian words hold no Latin letters, accents come singly among them, and capitals do not follow small letters."""
    lower = word.lower()
    latin = sum(letter.isascii() for letter in word)
    score = 2.0 * ("µm" in word)
    for letter in lower:
        if letter in _RUSSIAN:
            score += -0.5 if latin else 1.0 if letter in _FREQUENT_RUSSIAN else 0.5
        elif letter in _ACCENTED:
            score += 0.7 if 2 * latin >= len(word) else -0.5
        elif letter in _SIGNS:
            score += 1.0 if latin or len(word) <= 2 else 0.3
        elif not letter.isascii():
            score -= 2.0
    if word[1:] != lower[1:]:
        score -= 0.1 * len(word) if word.isupper() else 1.5
    return score
