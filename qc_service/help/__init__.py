"""Help for users: Markdown in a folder for each language. Its links are relative, so it reads in a repository too."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

FOLDER = Path(__file__).parent
PICTURES = FOLDER / "pictures"
TOPICS = ("qc", "cast", "operator", "planner", "admin")  # a role's page is named after it

MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


@dataclass(frozen=True)
class HelpPage:
    title: str
    html: str


@cache
def help_page(topic: str, language: str) -> HelpPage:
    """Its links lead to `topic` and `pictures/name`, beside the page's own address."""
    tokens = read_topic(topic, language)
    for token in inline_tokens(tokens):
        if token.type == "link_open":
            token.attrs["href"] = str(token.attrs["href"]).removesuffix(".md")
        elif token.type == "image":
            token.attrs["src"] = str(token.attrs["src"]).removeprefix("../")
    return HelpPage(tokens[1].content, MARKDOWN.renderer.render(tokens, MARKDOWN.options, {}))


def read_topic(topic: str, language: str) -> list[Token]:
    return MARKDOWN.parse((FOLDER / language / f"{topic}.md").read_text(encoding="utf-8"))


def inline_tokens(tokens: list[Token]) -> Iterator[Token]:
    for token in tokens:
        yield from token.children or ()
