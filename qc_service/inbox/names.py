"""Which lot a file is named after. Lot numbers hold characters that file names cannot, and scanners add counters."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from qc_service.spelling.names import name_key

Parts = tuple[str, ...]

MOST_CANDIDATES = 6
_PART = re.compile(r"[^\W\d_]+|\d+|[()+]")
_EXTENSION = re.compile(r"(\.(jpe?g|png|tiff?|bmp|gif|webp|hei[cf]|avif|pdf|csv|tsv|txt|dat|asc|prf|xyz|xlsx?|ods))+$")
_LABEL = re.compile(r"^(lot|партия|№)[ _№-]*")
# Nobody numbers lots like this: " (2)", " - Copy", "_page2", a time stamp.
_ADDITION = re.compile(
    r"( ?\(\d{1,3}\)|[ _-]+(copy|копия)|[ _-]+(page|стр|scan|скан|specimen|обр|образец)[ ._-]*\d{1,4}"
    r"|[ _-]20\d\d-?[01]\d-?[0-3]\d[ _-]?[0-2]\d[.-]?[0-5]\d([.-]?[0-5]\d)?)$"
)
# These are usually counters, but "12_3" could also be lot 12/3.
_COUNTER = re.compile(r"(_\d{1,4}|[ -]0\d{2,3})$")


@dataclass(frozen=True)
class Match:
    candidates: list[int]  # the ids of lots that the name may mean, likeliest first
    certain: bool


class LotNames:
    def __init__(self, lots: Iterable[tuple[int, str]]) -> None:
        self._ids: dict[Parts, list[int]] = defaultdict(list)
        self._stems: set[Parts] = set()  # what is left of a lot's number without a last group of digits
        for lot_id, number in lots:
            parts = _parts(number)
            self._ids[parts].append(lot_id)
            if parts and parts[-1].isdigit():
                self._stems.add(parts[:-1])

    def match(self, path: str) -> Match:
        """Certain only if all the ways to read the name lead to one lot."""
        name = _EXTENSION.sub("", _folded(path))
        meant: list[int] = []
        doubtful = False
        for text, counted in _readings(name.rpartition("/")[2]):
            if ids := self._ids.get(parts := _parts(text)) if text else None:
                meant += ids
                # Where lots 12 and 12/2 exist, 12_3 may well be one that is not recorded yet.
                doubtful |= counted and parts in self._stems
        meant = list(dict.fromkeys(meant))
        if len(meant) == 1 and not doubtful:
            return Match(meant, certain=True)
        return Match(list(dict.fromkeys([*meant, *self._mentioned(_parts(name))]))[:MOST_CANDIDATES], certain=False)

    def _mentioned(self, parts: Parts) -> Iterator[int]:
        for length in range(min(len(parts), 12), 0, -1):
            for start in range(len(parts) - length + 1):
                yield from self._ids.get(parts[start : start + length], ())


def _readings(name: str) -> Iterator[tuple[str, bool]]:
    """What is left as additions are taken off, and whether a counter was among them."""
    counted = False
    while _parts(name):
        yield name, counted
        yield _LABEL.sub("", name), counted
        if found := _ADDITION.search(name):
            name = name[: found.start()]
        elif not counted and (found := _COUNTER.search(name)):
            name, counted = name[: found.start()], True
        else:
            return


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold().strip()


def _parts(text: str) -> Parts:
    """Runs of letters and of digits. Whatever stands between them, or nothing, counts alike."""
    return tuple(map(name_key, _PART.findall(_folded(text))))
