"""XML a piece at a time, with no entities expanded and never much of it in memory."""

from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element, XMLPullParser
from xml.parsers import expat

from qc_service.errors import InputError, TooLargeError
from qc_service.language.messages import Message

_CHUNK = 2**16
_MOST_BYTES_A_PIECE = 16 * 2**20
_MOST_PIECES = 3_000_000
_MOST_DEPTH = 100  # a cell's text lies about ten deep
_OVERGROWN = Message("The workbook holds far more than its table. Copy the table to a new file.")


def pieces(source: IO[bytes], *wanted: str) -> Iterator[tuple[str, Element]]:
    """The elements of these names in any namespace, as each ends. Each is emptied afterwards."""
    parser: Any = XMLPullParser(["start", "end"])
    names: dict[str, str] = {}
    waiting = count = depth = 0
    for chunk in _without_doctype(source):
        parser.feed(chunk)
        waiting += len(chunk)
        for event, element in parser.read_events():
            if event == "start":
                check_depth(depth := depth + 1)
                continue
            depth -= 1
            if (name := names.get(element.tag)) is None:
                name = names[element.tag] = local(element.tag) if local(element.tag) in wanted else ""
            if name:
                yield name, element
                element.clear()
                waiting, count = 0, count + 1
        if waiting > _MOST_BYTES_A_PIECE or count > _MOST_PIECES:
            raise TooLargeError(_OVERGROWN, "file")
    parser.close()


def check_depth(depth: int) -> None:
    if depth > _MOST_DEPTH:
        cause = Message(
            "The file's markup is nested more than {limit} levels deep. Copy the table to a new file.",
            limit=_MOST_DEPTH,
        )
        raise TooLargeError(cause, "file")


def local(tag: str) -> str:
    return tag.rpartition("}")[2]


def attributes(element: Element | None) -> dict[str, str]:
    """By their names without namespaces."""
    return {} if element is None else {local(name): value for name, value in element.items()}


def is_on(value: str | None) -> bool:
    return value in ("1", "true")


def _without_doctype(source: IO[bytes]) -> Iterator[bytes]:
    """Entities can only be declared in a DOCTYPE, before the first element. No spreadsheet writes one."""
    started = []

    def refuse(*_details: object) -> None:
        raise InputError(Message("The file's XML has a DOCTYPE, which is not read. Save the journal again as xlsx."))

    prolog = expat.ParserCreate()
    prolog.StartDoctypeDeclHandler = refuse
    prolog.StartElementHandler = lambda *_details: started.append(True)
    while chunk := source.read(_CHUNK):
        if not started:
            prolog.Parse(chunk)
        yield chunk
