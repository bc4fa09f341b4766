"""Text that is made in one place and read in another, in the reader's own language."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

from qc_service.language import i18n


@dataclass(frozen=True, init=False)
class Message:
    """An English template and its values: numbers, lists of forces, users' text or messages. `str()` translates it."""

    text: str
    params: dict[str, Any]

    def __init__(self, text: str, /, **params: Any) -> None:
        plain = {name: value.item() if hasattr(value, "item") else value for name, value in params.items()}
        object.__setattr__(self, "text", text)
        object.__setattr__(self, "params", plain)

    def __hash__(self) -> int:
        return hash(self.text)

    def __str__(self) -> str:
        return i18n._(self.text, **self.params)

    def to_json(self) -> dict[str, Any]:
        params = {name: value.to_json() if isinstance(value, Message) else value for name, value in self.params.items()}
        return {"text": self.text, "params": params}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Message":
        params = {name: cls.from_json(v) if isinstance(v, dict) else v for name, v in stored["params"].items()}
        return cls(stored["text"], **params)


def join_sentences(sentences: Iterable[Message]) -> Message:
    """Return one message that has these, of which there must be at least one, with spaces between them."""
    return reduce(lambda first, second: Message("{first} {second}", first=first, second=second), sentences)
