"""English and Russian. English text is the key; each area keeps its Russian in locale/ru/<area>.po."""

import re
import string
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from qc_service.language.digits import rounded_force, rounded_forces, written

LANGUAGES = {"en": "English", "ru": "Русский"}

_language: ContextVar[str] = ContextVar("language", default="en")
_thousands_mark: ContextVar[str] = ContextVar("thousands_mark", default="\xa0")


def current_language() -> str:
    return _language.get()


@contextmanager
def use_language(language: str) -> Iterator[None]:
    token = _language.set(language if language in LANGUAGES else "en")
    try:
        yield
    finally:
        _language.reset(token)


@contextmanager
def ungrouped() -> Iterator[None]:
    """For text that a program reads, which would take "1 200 m" for 1."""
    token = _thousands_mark.set("")
    try:
        yield
    finally:
        _thousands_mark.reset(token)


@cache
def catalogue(language: str) -> dict[str, str]:
    """Read the .po files as they are, so that there is nothing to compile."""
    files = sorted((Path(__file__).parent / "locale" / language).glob("*.po"))
    if not files:
        return {}
    from babel.messages.pofile import read_po

    entries: dict[str, str] = {}
    for path in files:
        with path.open("rb") as file:
            entries |= {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id and entry.string}
    return entries


def number(value: float | None, spec: str = "g", limits: Iterable[float] = ()) -> str:
    """A number with the reader's decimal mark, or a dash where there is none. It stays on its side of `limits`."""
    if value is None:
        return "—"
    text = written(value, spec, limits)
    return text.replace(".", ",") if current_language() == "ru" else text


def grouped(value: float | None, spec: str = ".10g", limits: Iterable[float] = ()) -> str:
    """A `number` with its thousands parted by spaces that do not break. Lengths in metres are written so."""
    mark = _thousands_mark.get()
    return re.sub(r"^\d+", lambda whole: f"{int(whole[0]):_}".replace("_", mark), number(value, spec, limits))


def shown(value: Any) -> str:
    """Any value that a message can hold, as it was given."""
    if isinstance(value, list):
        return "; ".join(map(shown, value))
    return number(value, ".10g") if value is None or isinstance(value, float) else str(value)


def _(text: str, /, **params: Any) -> str:
    """Translate now. Placeholders are those of str.format; the result is plain text, never markup.

    Digits are chosen here, on reading, so that a stored message keeps its values whole. `{force:g}` is a push-out
    force, and a list holds several; `{metres:…}` is `grouped`. No figure is rounded onto or past one that the text
    gives in full, such as `{limit:g}`, or one in a list. The list `limits` need not appear in the text.
    """
    template = catalogue(current_language()).get(text, text)
    if not params:
        return template
    pieces = list(string.Formatter().parse(template))
    exact = {name: value for name, value in params.items() if isinstance(value, list)}
    exact |= {name: [params[name]] for _words, name, spec, _how in pieces if name and spec in ("g", ".10g")}
    filled = []
    for words, name, spec, _how in pieces:
        filled.append(words)
        if name:
            limits = [one for other, values in exact.items() if other != name for one in values if one is not None]
            filled.append(_field(name, params[name], spec or "", limits))
    return "".join(filled)


def _field(name: str, value: Any, spec: str, limits: list[float]) -> str:
    if isinstance(value, list):
        value = rounded_forces(value, limits)
    elif (name, spec) == ("force", "g") and value is not None:
        value = rounded_force(value, limits)
    write = grouped if name == "metres" else number
    return write(value, spec, limits) if spec and isinstance(value, int | float) else shown(value)
