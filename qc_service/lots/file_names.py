"""Find the lots that a file's name and its folders point to.

Lot numbers hold characters that file names cannot, and scanners add counters and dates.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from qc_service.spelling.names import name_key
from qc_service.spelling.times import now

Parts = tuple[str, ...]

MOST_CANDIDATES = 6
_MOST_PARTS = 12  # of a lot's number inside a longer name
_MAX_SERIES_STEP = 50  # a bare number this near to a lot's is probably a lot's too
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
_BARE_COUNTER = re.compile(r"\d\d?|0\d+")
# A number inside one of these says nothing of a lot: a date with its time, or a scanner's word with its counter.
_DATE_OR_SCANNER = re.compile(
    r"(?<!\d)(20\d\d[ ._-]?[01]\d[ ._-]?[0-3]\d|\d\d?[._-]\d\d[._-](20)?\d\d|\d\d? [^\W\d_]{3,}\.? 20\d\d)"
    r"([ t_-]?[0-2]\d[._-]?[0-5]\d([._-]?[0-5]\d)?)?(?!\d)|skm\w+"
    r"|(?<![^\W\d_])(scan|img|image|photo|dsc|doc|document|page|скан|фото|изображение|документ)[ ._-]*\d+"
)
_MONTH, _DAY = r"(0?[1-9]|1[0-2])", r"[0-3]?\d"
_DATED_FOLDERS = (
    rf"20\d\d[-._ /]({_MONTH}|[^\W\d_]{{3,}})[-._ /]{_DAY}|20\d\d[-._ /]{_MONTH}|20\d\d[01]\d([0-3]\d)?"
    rf"|{_DAY}[-._/]{_MONTH}[-._/]20\d\d"
)


@dataclass(frozen=True)
class Match:
    candidates: list[int]  # the ids of lots that the name may mean, likeliest first
    certain: bool


class LotNames:
    """The numbers of some lots, given as (id, number). `gone` holds the ids of those that have left the plant."""

    def __init__(self, lots: Iterable[tuple[int, str]], gone: Iterable[int] = ()) -> None:
        self.numbers, self._gone = dict(lots), set(gone)
        self._ids: dict[Parts, list[int]] = defaultdict(list)
        self._series: dict[tuple[Parts, Parts], list[int]] = defaultdict(list)
        for lot_id, number in self.numbers.items():
            self._ids[parts := _parts(number)].append(lot_id)
            for around, value in _places(parts):
                self._series[around].append(value)

    def match(self, path: str) -> Match:
        """Return the lot that the file is certainly named after, or else any whose number occurs in its path."""
        name = _stem(path)
        if (meant := self._exactly(name.rpartition("/")[2])).certain:
            return meant
        mentioned = [lot for run in _runs(_parts(name)) for lot in self._ids.get(run, ())]
        return Match(list(dict.fromkeys([*meant.candidates, *mentioned]))[:MOST_CANDIDATES], certain=False)

    def read(self, path: str) -> Iterator[tuple[str, Match]]:
        """Yield each folder, with its "/", and the file's name, unless it says nothing of a lot.

        A match with no candidates points to a lot that is not recorded. Steps that together make a lot's number, as
        "205/2.png" does for lot 205/2, are read as one.
        """
        folders, slash, name = path.rpartition("/")
        year = now().year
        undated = re.sub(rf"(?<![^/])({_DATED_FOLDERS}|{year}|{year - 1})/", "", folders + slash)
        steps = [*re.findall("[^/]+/", undated), name]
        texts = [_stem(step.rstrip("/")) for step in steps]
        alone = [self._read_step(text) for text in texts]
        for place, text in enumerate(texts[:-1]):
            if (match := alone[place]) and texts[place + 1].isdecimal() and (_parts(text), ()) in self._series:
                alone[place] = Match(match.candidates, certain=False)  # where lot 205/1 exists, 205/2 may follow
            elif not match and alone[-1] and is_counter(name) and re.search(r"\d", _DATE_OR_SCANNER.sub("", text)):
                alone[place] = Match([], certain=False)  # 206/2.png is more likely lot 206's than lot 2's
        start = 0
        while start < len(steps):
            end, match = start + 1, alone[start]
            for stop in range(start + 2, len(steps) + 1):
                if (whole := self._exactly("/".join(texts[start:stop]))).candidates:
                    rivals = [lot for one in alone[start:stop] if one for lot in one.candidates]
                    end, match = stop, Match(list(dict.fromkeys([*whole.candidates, *rivals])), whole.certain)
            if match:
                yield "".join(steps[start:end]), match
            start = end

    def _read_step(self, text: str) -> Match | None:
        if (meant := self._exactly(text)).candidates:
            return meant
        if mentioned := self._mentioned(text):
            return Match(mentioned, certain=False)
        is_unrecorded = any(self._continues_series(_parts(reading)) for reading, _ in _readings(text))
        return Match([], certain=False) if is_unrecorded else None

    def _exactly(self, text: str) -> Match:
        """Return the lots that the whole text may name. It is certain only if all its readings lead to one lot."""
        meant: list[int] = []
        doubtful = False
        for reading, counted in _readings(text):
            ids = self._ids.get(parts := _parts(reading), []) if reading else []
            meant += [lot for lot in ids if not (lot in self._gone and is_counter(reading))]
            # Where lots 12 and 12/2 exist, 12_3 may well be one that is not recorded yet.
            doubtful |= bool(ids) and counted and (parts, ()) in self._series
        meant = list(dict.fromkeys(meant))
        return Match(meant, certain=len(meant) == 1 and not doubtful)

    def _mentioned(self, text: str) -> list[int]:
        """Return the lots still in the plant whose number occurs in the text, other than in a date or as a counter."""
        parts = _parts(_DATE_OR_SCANNER.sub(" ( ", text))
        first = _parts(_DATE_OR_SCANNER.sub(" ( ", _LABEL.sub("", text)))[:1]
        runs = [run for run in _runs(parts) if run in self._ids and (run == first or not is_counter(" ".join(run)))]
        longest = [run for run in runs if not any(run != other and run in _runs(other) for other in runs)]
        return list(dict.fromkeys(lot for run in longest for lot in self._ids[run] if lot not in self._gone))

    def _continues_series(self, parts: Parts) -> bool:
        """Return whether this differs from a lot's number in one group of digits only, and is no counter."""
        has_letters = not "".join(parts).isdecimal()
        return not is_counter(" ".join(parts)) and any(
            has_letters or abs(value - other) <= _MAX_SERIES_STEP
            for around, value in _places(parts)
            for other in self._series.get(around, ())
        )


def is_counter(name: str) -> bool:
    """Return whether a name is a number such as people and scanners count files with: "2.png", "0001.pdf"."""
    return bool(_BARE_COUNTER.fullmatch(_stem(name)))


def parts_in(paths: Iterable[str]) -> set[str]:
    """Return the key of every run of letters or digits in these paths."""
    return {part for path in paths for part in _parts(_stem(path))}


def _places(parts: Parts) -> Iterator[tuple[tuple[Parts, Parts], int]]:
    """Yield each group of digits as the parts before and after it, and its value."""
    for place, part in enumerate(parts):
        if part.isdecimal():
            yield (parts[:place], parts[place + 1 :]), int(part)


def _runs(parts: Parts) -> Iterator[Parts]:
    """Yield every run of consecutive parts, longest first."""
    for length in range(min(len(parts), _MOST_PARTS), 0, -1):
        for start in range(len(parts) - length + 1):
            yield parts[start : start + length]


def _stem(name: str) -> str:
    return _EXTENSION.sub("", _folded(name))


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
