"""The zip archive that Excel keeps an xlsx or an xlsb in: its parts, and the links between them."""

import posixpath
from collections.abc import Callable, Iterator
from typing import TypeVar
from zipfile import ZipFile

from qc_service.journal.workbooks.xml_stream import pieces

Item = TypeVar("Item")


class Package:
    def __init__(self, archive: ZipFile, suffix: str) -> None:
        """A part that no link names is looked for in its usual place, with this suffix."""
        self._archive = archive
        self._members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        self.main = dict(self._links_of("").values()).get("officeDocument", f"xl/workbook.{suffix}")
        self._links = self._links_of(self.main)
        paths = dict(self._links.values())
        self.strings, self.styles = (paths.get(kind, f"xl/{kind}.{suffix}") for kind in ("sharedStrings", "styles"))

    def take_worksheet(self, link: str | None) -> str | None:
        """Its path, or None for a sheet of charts or macros."""
        kind, path = self._links.pop(link, ("", "")) if link else ("macro", "")
        if not kind:
            raise ValueError("a sheet has no part of its own")
        return path if kind == "worksheet" else None

    def read(
        self, path: str, reader: Callable[..., Iterator[Item]], *wanted: str, needed: bool = True
    ) -> Iterator[Item]:
        if needed or path.lower() in self._members:
            with self._archive.open(self._members[path.lower()]) as source:
                yield from reader(source, *wanted)

    def _links_of(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        links = self.read(posixpath.join(folder, f"_rels/{name}.rels"), pieces, "Relationship", needed=False)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for _name, link in links
        }
