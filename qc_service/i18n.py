"""English and Russian. English text is the key; each area keeps its Russian in locale/ru/<area>.po."""

import string
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

LANGUAGES = {"en": "English", "ru": "Русский"}

_language: ContextVar[str] = ContextVar("language", default="en")


def current_language() -> str:
    return _language.get()


@contextmanager
def use_language(language: str) -> Iterator[None]:
    token = _language.set(language if language in LANGUAGES else "en")
    try:
        yield
    finally:
        _language.reset(token)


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


def number(value: float | None, spec: str = "g") -> str:
    """A number with the reader's decimal mark, or a dash where there is none."""
    if value is None:
        return "—"
    text = format(value, spec)
    if text.startswith("-") and not text.strip("-0.%"):
        text = text[1:]
    return text.replace(".", ",") if current_language() == "ru" else text


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if value is None or isinstance(value, float) or (isinstance(value, int) and format_spec):
            return number(value, format_spec or "g")
        return format(str(value), format_spec)


def _(text: str, /, **params: Any) -> str:
    """Translate now. Placeholders are those of str.format; the result is plain text, never markup."""
    template = catalogue(current_language()).get(text, text)
    return _Formatter().format(template, **params) if params else template
