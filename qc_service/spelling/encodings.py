"""Bytes to text, for tables that come from instruments, Windows and spreadsheets and do not name their encoding."""

import codecs
import re
from contextlib import suppress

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
# The two-byte codes of each multi-byte page's signs, alphabets and everyday characters. Rare ones prove nothing.
_EVERYDAY = {
    "cp932": ((0x8140, 0x8491), (0x8740, 0x9872)),
    "gbk": ((0xA1A1, 0xA7F1), (0xB0A1, 0xD7F9)),  # and Japanese in EUC
    "cp949": ((0xA1A1, 0xACF1), (0xB0A1, 0xC8FE)),
    "cp950": ((0xA140, 0xC67E),),
}
_WORD = re.compile(
    r"[«“„’(№°±¿¡\xa0]*(?:(?P<cyrillic>[а-яёіїєґў]+)|(?P<latin>[a-zß-öø-ÿšžœµ’]+))?[»”“…°²³·ºª©®™\xa0]*", re.IGNORECASE
)
_RULED_LINE = re.compile(rb"(.)\1{3}")
_KATAKANA = re.compile(rb"(?<![A-Za-z])(\x83.){3}")  # in cp932; mac_roman would make the word ÉIÉYÉH of them
_NARROW_KANA = re.compile("[ｦ-ﾟ]{3,}")  # a byte each in cp932, so text in other pages passes for them
_APART = re.compile(r"[^\0-\x7f]{2}|μm|(?<![A-Za-z])[^\0-\x7f](?![A-Za-z])")
_UNKNOWN = re.compile("[^\0-\x7fμ]+")


def decode_text(data: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8, else in the code page that reads most like words.

    Japanese cp932 is read too. Other multi-byte pages cannot be told apart, so their words become U+FFFD.
    Line ends are left as they are. Raises InputError for bytes that are not text.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(Message("The text is cut short or damaged. Save the file again.")) from error
        text = _in_a_code_page(data, max(0, error.start - 20))
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > len(sample) / 100:
        raise InputError(Message("The file is not text."))
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _in_a_code_page(data: bytes, start: int) -> str:
    """A multi-byte page is considered only for text that does not make words in any other."""
    sample = data[start : start + _SAMPLE]
    words = _FOREIGN_WORD.findall(sample)
    best = max(_CODE_PAGES, key=lambda page: sum(_likelihood(word.decode(page, "replace")) for word in words))
    distinct = {word for word in words if not _RULED_LINE.search(word)}
    if distinct and not any(_makes_words(distinct, page) for page in _CODE_PAGES):
        for page in _EVERYDAY:
            with suppress(UnicodeError):
                seen = codecs.getincrementaldecoder(page)().decode(sample)
                if _is_everyday(_NARROW_KANA.sub("アア", seen), page):
                    text = data.decode(page, "replace")
                    if page == "cp932" and _is_everyday(re.sub("[｡-ﾟ]", "", seen), page):
                        return text
                    return _UNKNOWN.sub("\ufffd ", text)  # without the space, a word before "m" would pass for µ
    return data.decode(best, "replace")


def _makes_words(words: set[bytes], page: str) -> bool:
    sound = (word for word in words if _is_word(word.decode(page, "replace")) and not _KATAKANA.search(word))
    return sum(map(len, sound)) > sum(map(len, words)) / 2


def _is_word(text: str) -> bool:
    """Of one alphabet, with signs only at its ends, and with capitals as in Word, WORD or кН."""
    if not (found := _WORD.fullmatch(text)):
        return False
    if (latin := found["latin"]) and 2 * sum(map(str.isascii, latin)) < len(latin) - 1:
        return False
    letters = latin or found["cyrillic"] or ""
    return len(letters) < 4 or letters.isupper() or letters[1:].islower()


def _is_everyday(text: str, page: str) -> bool:
    """A Western accent and the letter after it also make a character, but one that stands among Latin letters."""
    letters = [letter for letter in text if not letter.isascii()]
    codes = (int.from_bytes(letter.encode(page)) for letter in letters)
    everyday = sum(any(low <= code <= high for low, high in _EVERYDAY[page]) for code in codes)
    return everyday >= 0.9 * len(letters) and bool(_APART.search(text))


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
    score = 2.0 * ("µm" in word or word == "кН")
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
