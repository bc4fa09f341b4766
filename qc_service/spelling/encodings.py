"""Decode tables that come from instruments, Windows and spreadsheets, and that do not name their encoding.

The code page is guessed here because charset-normalizer 3.5 and chardet 7.7 misread short tables without any error,
even when they are limited to our code pages. Both garble a journal whose only Russian word is «да», «кН» or «БРАК» in
cp1251 or «брак» in KOI8-R, and the heading “Z (µm)” in cp850.
"""

import codecs
import re
from contextlib import suppress

from qc_service.errors import InputError
from qc_service.language.messages import Message

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1251", "cp1252", "cp866", "koi8_r", "mac_cyrillic", "cp850", "mac_roman")  # the first wins a tie
_SAMPLE_LENGTH = 65536
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
_NON_ASCII_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]*")
_FREQUENT_RUSSIAN = frozenset("оеаинтсрвлкмдпу")
_RUSSIAN = frozenset("абвгдеёжзийклмнопрстуфхцчшщъыьэюя")
_ACCENTED = frozenset("àáâãäåæçèéêëìíîïñòóôõöøùúûüýßšžœ")
_SIGNS = frozenset("µ°№±²³·×«»–—“”„’…\xa0")
# The two-byte codes of each multi-byte page's signs, alphabets and common characters. Rare ones prove nothing.
_COMMON_CODE_RANGES = {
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
_NOT_INSIDE_LATIN_WORD = re.compile(r"[^\0-\x7f]{2}|μm|(?<![A-Za-z])[^\0-\x7f](?![A-Za-z])")
_UNKNOWN = re.compile("[^\0-\x7fμ]+")


def decode_text(data: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8, else in the code page that reads most like words.

    Japanese cp932 is read too. Other multi-byte pages cannot be told apart, so their words become U+FFFD.
    Line ends are left as they are. Raises InputError for bytes that are not text.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None) or _detect_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(Message("The text is cut short or damaged. Save the file again.")) from error
        text = _decode_in_code_page(data, max(0, error.start - 20))
    sample = text[:_SAMPLE_LENGTH]
    if len(_CONTROL.findall(sample)) > len(sample) / 100:
        raise InputError(Message("The file is not text."))
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _decode_in_code_page(data: bytes, start: int) -> str:
    """Decode in the code page that best fits the bytes from `start` on.

    A multi-byte page is considered only if no single-byte page gives plausible words.
    """
    sample = data[start : start + _SAMPLE_LENGTH]
    words = _NON_ASCII_WORD.findall(sample)
    best = max(_CODE_PAGES, key=lambda page: sum(_word_score(word.decode(page, "replace")) for word in words))
    distinct = {word for word in words if not _RULED_LINE.search(word)}
    if distinct and not any(_makes_words(distinct, page) for page in _CODE_PAGES):
        for page in _COMMON_CODE_RANGES:
            with suppress(UnicodeError):
                seen = codecs.getincrementaldecoder(page)().decode(sample)
                if _is_common_text(_NARROW_KANA.sub("アア", seen), page):
                    text = data.decode(page, "replace")
                    if page == "cp932" and _is_common_text(re.sub("[｡-ﾟ]", "", seen), page):
                        return text
                    return _UNKNOWN.sub("\ufffd ", text)  # without the space, a word before "m" would pass for µ
    return data.decode(best, "replace")


def _makes_words(words: set[bytes], page: str) -> bool:
    """Return whether most of these bytes decode to plausible words in the code page."""
    plausible = (word for word in words if _is_word(word.decode(page, "replace")) and not _KATAKANA.search(word))
    return sum(map(len, plausible)) > sum(map(len, words)) / 2


def _is_word(text: str) -> bool:
    """Return whether the text has one alphabet, signs only at its ends, and capitals as in Word, WORD or кН."""
    if not (found := _WORD.fullmatch(text)):
        return False
    if (latin := found["latin"]) and 2 * sum(map(str.isascii, latin)) < len(latin) - 1:
        return False
    letters = latin or found["cyrillic"] or ""
    return len(letters) < 4 or letters.isupper() or letters[1:].islower()


def _is_common_text(text: str, page: str) -> bool:
    """Return whether the text is mostly common characters of this multi-byte page.

    They must not all stand singly among Latin letters: an accented letter and the next one also decode as a character.
    """
    letters = [letter for letter in text if not letter.isascii()]
    codes = (int.from_bytes(letter.encode(page)) for letter in letters)
    common = sum(any(low <= code <= high for low, high in _COMMON_CODE_RANGES[page]) for code in codes)
    return common >= 0.9 * len(letters) and bool(_NOT_INSIDE_LATIN_WORD.search(text))


def _detect_utf16(data: bytes) -> str | None:
    """Return the UTF-16 encoding of text with no byte-order mark, or None. Latin and Russian high bytes are 0 or 4."""
    sample = data[:4096]
    for encoding, high, low in (("utf-16-le", sample[1::2], sample[::2]), ("utf-16-be", sample[::2], sample[1::2])):
        if high and high.count(0) + high.count(4) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _word_score(word: str) -> float:
    """Score how much a decoded word looks like Russian or Western text.

    Russian words hold no Latin letters, accented letters stand among Latin ones, and capitals do not follow small ones.
    """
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
