"""Recognise what a column holds from its English or Russian heading."""

import re
from dataclasses import dataclass
from functools import lru_cache

from qc_service.journal.cells import fold, key_pattern, word_keys
from qc_service.language.messages import Message
from qc_service.lots.labels import FIELD_NAMES
from qc_service.spelling.names import name_key
from qc_service.workbooks.cells import Cell

FORCE = "push_out_force_kn"
PSI = "psi_percent"
DELTA = "delta_mm"
IGNORE = "ignore"  # a column that is not imported
UNCLEAR = "unclear"  # a column that the user must be asked about
SPECIMEN = "specimen"  # a column that numbers the specimens of a lot, one to a row
REPEATABLE = (FORCE, PSI, DELTA)  # the fields that may have several columns or values
LISTED = {"note": "\n", "tube_heat": ", ", "sleeve_heat": ", "}  # each row of a lot may add one, after this separator
REQUIRED = ("lot_number", "tube_type", "mill", "rolled_at", "crimping_discs")
_NEWTONS_PER_KGF = 9.80665


@dataclass(frozen=True)
class Target:
    """What a column can be imported as: a field of a lot, in one particular unit."""

    field: str
    label: Message
    factor: float = 1.0  # to the field's own unit
    may_be_thousands: bool = False  # whether 1,234 could mean more than a thousand


TARGETS = {
    name: Target(name, label, may_be_thousands=name in ("metres", "tube_count")) for name, label in FIELD_NAMES.items()
} | {
    "rolled_time": Target("rolled_time", Message("Time of day")),
    "push_out_force_kgf": Target(FORCE, Message("Push-out force, kgf"), _NEWTONS_PER_KGF / 1000, may_be_thousands=True),
    "push_out_force_tf": Target(FORCE, Message("Push-out force, tf"), _NEWTONS_PER_KGF),
    "push_out_force_n": Target(FORCE, Message("Push-out force, N"), 0.001, may_be_thousands=True),
    PSI: Target(PSI, Message("Relative gap length ψ, %")),
    "psi_fraction": Target(PSI, Message("ψ as a fraction of 1"), 100),
    DELTA: Target(DELTA, Message("Mean gap δ, mm")),
    "delta_um": Target(DELTA, Message("Mean gap δ, µm"), 0.001, may_be_thousands=True),
}

# For each numeric field, the target that each of its units selects.
UNITS = {
    FORCE: {"kn": FORCE, "kgf": "push_out_force_kgf", "tf": "push_out_force_tf", "n": "push_out_force_n"},
    PSI: {"%": PSI, "fraction": "psi_fraction"},
    DELTA: {"mm": DELTA, "um": "delta_um"},
    "metres": {"m": "metres"},
    "shell_bore_mm": {"mm": "shell_bore_mm"},
    "tube_count": {"pcs": "tube_count"},
}
_UNIT_WORDS = {
    "kn": "kn кн kilonewton kilonewtons килоньютон",
    "kgf": "kgf kg kgs kp кгс кг",
    "tf": "tf t ton tons tonne tonnes тс т тонн тонны",
    "n": "n н newton newtons ньютон ньютоны",
    "%": "% percent pct проц процентов",
    "fraction": "fraction доля доли",
    "mm": "mm мм",
    "um": "um μm micron microns мкм",
    "m": "m м пм",
    "pcs": "pcs pc шт штук",
}
_UNIT = {name_key(word): unit for unit, words in _UNIT_WORDS.items() for word in words.split()}

_NUMBER = r"(no|nr|num|number|id|code|n|номер)"
_FORCE = r"((push ?out|pull ?out|press ?out|extraction) )?(forces?|load)|push ?out|(усили[ея]|сила)( выпрес\w*)?"
_HEAT = rf"({_NUMBER} )?(heats?|melt|плавк[аи]|плавок)( {_NUMBER})?"
_TUBE = r"((steel )?tube|steel|((несущ|стальн)\w+ )?труб[аы]|стал[ьи])"
_SLEEVE = r"(sleeve|shell|alumini?um|оболочк[аи]|алюмини[йя]|гильз[аы]|оребрени[ея])"
_HEADINGS = {
    "lot_number": rf"({_NUMBER} )?(lot|batch|парти[яи]|парт|лота?)( {_NUMBER})?( труб)?",
    "tube_type": r"(tube )?type( of tube)?|tube|(тип|типоразмер|марка)( труб\w*)?|труба",
    "mill": rf"({_NUMBER} )?((rolling )?(mill|machine)|(прокатн\w+ )?(стана?|станок|станка))( {_NUMBER})?",
    "rolled_at": r"rolled( at| on| date)?|(roll(ing)? |production )?date( (and )?time| rolled| of rolling)?|datetime"
    r"|дата( (и )?время)?( (прокат|накат|изготовлен|производств|оребрен)\w*)?|прокатана",
    "rolled_time": r"(rolling |rolled )?time( of day)?|время( суток| (прокат|накат)\w*)?",
    "shift": rf"({_NUMBER} )?(shift|смен[аы])( {_NUMBER})?",
    "crimping_discs": r"(crimping )?dis[ck]s?( used)?|crimp(ing|ed)|(наличие )?(обжимн\w* )?диск(и|ов)?|обжим|обжатие",
    FORCE: rf"({_FORCE}|выпрессовка)( [fpр])?|[fpр]",
    "contact_medium": r"(contact )?medium|(конт\w* )?среда( контакта| зазоре)?",
    "metres": r"(lot )?(length|metres|meters)|(длина|метраж|метры|метров)( партии| труб)?",
    "order": rf"({_NUMBER} )?((customer )?order|заказа?)( {_NUMBER})?",
    "shell_bore_mm": r"(shell )?bore( diameter)?|(внутр\w* диаметр|диаметр отверстия|отверстие) оболочки",
    "note": r"notes?|comments?|remarks?|примечани[ея]|прим|комментари[йи]|заметки",
    "customer": r"customer( name)?|client|buyer|(наименование )?(заказчика?|покупател[ья]|потребител[ья])",
    "standard": r"standard|specification|стандарт|нд|нтд|нормативный документ|(ту|гост)(( или)? (ту|гост))?",
    "tube_heat": rf"{_TUBE} {_HEAT}|{_HEAT}(( of( the)?)? {_TUBE})?",
    "sleeve_heat": rf"{_SLEEVE} {_HEAT}|{_HEAT}( of( the)?)? {_SLEEVE}",
    "tube_count": r"tube count|(number|no|quantity|qty) of tubes|(количество|кол во|число) труб",
    PSI: r"((relative )?gap length|(относ\w* )?(длина|протяженность) зазор\w+)( ψ| psi)?|ψ|psi|пси",
    DELTA: r"((mean |average )?gap( depth)?|(средн\w+ )?((глубина|величина) )?зазор\w*)( δ| delta)?|δ|delta|дельта",
}
_PATTERNS = {field: key_pattern(pattern) for field, pattern in _HEADINGS.items()}
_MENTIONS_FORCE = key_pattern(rf"\b({_FORCE})\b")
_LIMIT_WORDS = key_pattern(r"\b(limit|required|norm|норм\w*|допус\w+|треб\w+|менее)\b")
_SPECIMEN_WORDS = key_pattern(r"\d+|no|specimen|sample|test|образец|обр|замер|min|мин")
_SPECIMEN = key_pattern(
    rf"({_NUMBER} )?(specimen|sample|test|образец|образца|обр|замера?|проб[аы]|испытания)( {_NUMBER})?"
)
_COUNT_IN_PIECES = key_pattern(r"(quantity|qty|count|количество|кол во|кол|труб|tubes) (pcs|шт|штук)")
_ROW_COUNTER = key_pattern(r"((no|n|nr|номер) ?)?(п п|пп|по порядку|строки)?|(row|line|item)( no)?|id")
_TOTALS = key_pattern(r"(итого?|всего|сумма|среднее|средн|ср|общий итог|(grand |sub ?)?totals?|sum|average|avg|mean)\b")
_BRACKETS_OR_SUFFIX = re.compile(r"[(\[][^)\]]*[)\]]|,.*")


def unit_of(word: str) -> str:
    """Return the standard name of the unit that a word spells, such as "kn" for «кН», or "" if it is not a unit."""
    return _UNIT.get(name_key(word), "")


def words_of(heading: str) -> list[str]:
    """Split a heading into lower-case words, without the “in” that may come before a unit."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:200]).replace("№", " no ").replace("#", " no ")
    unbroken = re.sub(r"(?<=[а-я])-\s*\n\s*(?=[а-я])", "", spaced)  # a word hyphenated to fit a narrow column
    words = re.findall(r"[^\W\d_]+|\d+|%", fold(unbroken))
    return [word for word in words[:-1] if word not in ("in", "в", "пог")] + words[-1:]  # a last "in" is inches


def is_specimen_heading(heading: str) -> bool:
    """Return whether the heading is that of a column of specimen numbers."""
    return bool(_SPECIMEN.fullmatch(_heading_key(heading)))


def counts_rows(heading: str) -> bool:
    """Return whether the heading is that of a row counter, such as «№ п/п»."""
    return bool(_ROW_COUNTER.fullmatch(_heading_key(heading)))


def is_total(cell: Cell) -> bool:
    """Return whether the cell begins with a word such as “Total” or “Average”."""
    return isinstance(cell, str) and bool(_TOTALS.match(word_keys(fold(cell[:40]))))


def _heading_key(heading: str) -> str:
    return word_keys(" ".join(words_of(heading)))


@lru_cache(maxsize=4096)
def recognise(heading: str) -> str | None:
    """Return the heading's key in TARGETS, UNCLEAR for a quantity in an unknown unit, or None for anything else."""
    text, bare = _heading_key(heading), _heading_key(_BRACKETS_OR_SUFFIX.sub("", heading[:200]))
    if _COUNT_IN_PIECES.fullmatch(text):  # without the unit, it could as well be metres or specimens
        return "tube_count"
    words = text.split()
    for field, pattern in _PATTERNS.items():
        if field not in UNITS:
            if pattern.fullmatch(text) or pattern.fullmatch(bare):
                return field
            continue
        units = {unit_of(word) for word in words} - {""}
        rest = [word for word in words if not unit_of(word)]
        if field in REPEATABLE:
            rest = [word for word in rest if not _SPECIMEN_WORDS.fullmatch(word)]
        if pattern.fullmatch(" ".join(rest)):
            if len(rest[0]) == 1 and field == FORCE and not units & set(UNITS[FORCE]):
                continue  # a bare P or F could be anything
            if any(word.isdigit() and len(word) > 1 and word.startswith("10") and word != "10" for word in words):
                return UNCLEAR  # "10³ N"
            return field if not units else UNITS[field].get(units.pop(), UNCLEAR) if len(units) == 1 else UNCLEAR
    in_unknown_unit = bare not in ("f", "p") and any(_PATTERNS[field].fullmatch(bare) for field in UNITS)
    # Leaving out a column of forces could hide the lowest one.
    return UNCLEAR if (in_unknown_unit or _MENTIONS_FORCE.search(text)) and not _LIMIT_WORDS.search(text) else None
