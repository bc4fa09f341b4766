"""Answer each request in its reader's language: their choice, then their browser's, then the plant's."""

from contextlib import ExitStack

from flask import Flask, g, request

from qc_service.language.i18n import LANGUAGES, use_language
from qc_service.web.context import plant

COOKIE = "qc_language"


def install(app: Flask) -> None:
    @app.before_request
    def choose_language() -> None:
        g.language_scope = ExitStack()
        asked = request.cookies.get(COOKIE) or request.accept_languages.best_match(LANGUAGES)
        speak(asked or plant().settings.language)

    @app.teardown_request
    def forget_language(_error: BaseException | None) -> None:
        if scope := g.pop("language_scope", None):
            scope.close()


def speak(language: str) -> None:
    """Use this language for the rest of the request."""
    g.language_scope.enter_context(use_language(language))
