"""The help is whole, the same in both languages, and true to the pages."""

import re
from itertools import pairwise
from pathlib import Path
from urllib.parse import urljoin

import pytest

from qc_service.help import FOLDER, MARKDOWN, PICTURES, TOPICS, inline_tokens, read_topic
from qc_service.language.i18n import LANGUAGES, catalogue
from qc_service.roles import EVERYONE
from tests.support.texts import texts_in_use

ROOT = Path(__file__).parents[2]


def labels(topic, language):
    """Bold type is kept for the words that stand on the pages."""
    tokens = [token for token in inline_tokens(read_topic(topic, language)) if token.content or token.type != "text"]
    return [text.content for mark, text in pairwise(tokens) if mark.type == "strong_open"]


@pytest.mark.parametrize("topic", TOPICS)
def test_the_help_names_buttons_as_the_pages_do_in_each_language(topic):
    english = labels(topic, "en")
    assert english and not set(english) - set(texts_in_use())
    assert set(labels(topic, "ru")) == {catalogue("ru")[label] for label in english}


@pytest.mark.parametrize("topic", TOPICS)
def test_both_languages_have_the_same_sections_steps_and_rows(topic):
    english, russian = ([token.type for token in read_topic(topic, language)] for language in ("en", "ru"))
    assert english == russian


def test_each_role_opens_its_own_page_and_the_service_itself_serves_every_link_and_picture(pages):
    assert [pages(role).get("/help").location for role in EVERYONE] == [f"/help/{role}" for role in EVERYONE]
    reader, shown = pages("operator"), set()
    for language in LANGUAGES:
        for topic in TOPICS:
            page = reader.get(f"/help/{topic}", headers={"Accept-Language": language}).text.partition("<article")[2]
            assert bool(re.search("<h1>[А-Я]", page)) == (language == "ru") and "<img" in page
            for kind, target in re.findall(r'(href|src)="([^"]+)"', page):
                with reader.get(urljoin("/help/", target)) as answer:
                    assert "//" not in target and answer.status_code == 200, target
                    assert answer.mimetype.startswith("image/") == (kind == "src")
                shown.add(target)
    assert {f"pictures/{path.name}" for path in PICTURES.iterdir()} <= shown


def test_the_manual_links_to_the_same_files_and_none_of_its_links_is_dead():
    linked = set()
    for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"), *FOLDER.glob("*/*.md")):
        for token in inline_tokens(MARKDOWN.parse(path.read_text(encoding="utf-8"))):
            target = str(token.attrs.get("href") or token.attrs.get("src") or "").partition("#")[0]
            if target and "://" not in target:
                assert (path.parent / target).exists(), f"{path.name}: {target}"
                linked.add((path.parent / target).resolve())
    assert {path.resolve() for path in FOLDER.glob("*/*.md")} <= linked
