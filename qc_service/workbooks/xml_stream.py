"""Parse XML one element at a time, in bounded memory and with no entities expanded."""

from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element, XMLPullParser
from xml.parsers import expat

from qc_service.errors import InputError, TooLargeError
from qc_service.language.messages import Message

_CHUNK_BYTES = 2**14  # as ElementTree.iterparse reads
_MAX_BYTES_PER_ELEMENT = 16 * 2**20
_MAX_ELEMENTS = 3_000_000
_MAX_DEPTH = 100  # a cell's text is about ten levels deep; each open element takes 150 bytes or more


class NestingError(TooLargeError):
    """The markup is nested too deeply."""


class DoctypeError(InputError):
    """The XML has a DOCTYPE. Only that can declare entities, and no spreadsheet writes one."""


def iter_elements(source: IO[bytes], *wanted: str) -> Iterator[tuple[str, Element]]:
    """Yield the name and the element for each one with a `wanted` name, in any namespace. It is emptied afterwards."""
    parser: Any = XMLPullParser(["start", "end"])
    names: dict[str, str] = {}
    open_elements: list[Element] = []
    pending_bytes = count = 0
    for chunk in _chunks_without_doctype(source):
        parser.feed(chunk)
        pending_bytes += len(chunk)
        for event, element in parser.read_events():
            if event == "start":
                open_elements.append(element)
                check_depth(len(open_elements))
                continue
            open_elements.pop()
            if (name := names.get(element.tag)) is None:
                name = names[element.tag] = local_name(element.tag) if local_name(element.tag) in wanted else ""
            if name:
                yield name, element
                element.clear()
                if open_elements and open_elements[-1][0] is element:  # or an empty one would stay for every row
                    del open_elements[-1][0]
                pending_bytes, count = 0, count + 1
        if pending_bytes > _MAX_BYTES_PER_ELEMENT or count > _MAX_ELEMENTS:
            cause = Message("The workbook holds far more than its table. Copy the table to a new file.")
            raise TooLargeError(cause, "file")
    parser.close()


def check_depth(depth: int) -> None:
    """Raise NestingError if this depth of nesting is over the limit."""
    if depth > _MAX_DEPTH:
        cause = Message(
            "The file's markup is nested more than {limit} levels deep. Copy the table to a new file.", limit=_MAX_DEPTH
        )
        raise NestingError(cause, "file")


def local_name(tag: str) -> str:
    """Return the name without its namespace."""
    return tag.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    """Return the element's attributes, by their names without namespaces."""
    return {local_name(name): value for name, value in element.items()}


def child_attributes(element: Element) -> dict[str, str]:
    """Return the attributes of all the element's children together."""
    return {name: value for child in element for name, value in attributes(child).items()}


def is_true(value: str | None) -> bool:
    return value in ("1", "true")


def _chunks_without_doctype(source: IO[bytes]) -> Iterator[bytes]:
    """Yield the source in chunks. Raise DoctypeError if a DOCTYPE comes before the first element."""
    started = []

    def refuse(*_details: object) -> None:
        raise DoctypeError(Message("The file's XML has a DOCTYPE, which is not read. Save the journal again as xlsx."))

    prolog = expat.ParserCreate()
    prolog.StartDoctypeDeclHandler = refuse
    prolog.StartElementHandler = lambda *_details: started.append(True)
    while chunk := source.read(_CHUNK_BYTES):
        if not started:
            prolog.Parse(chunk)
        yield chunk
