"""The parts of an xlsx or xlsb archive, and the links between them."""

import posixpath
from collections.abc import Callable, Iterator
from typing import TypeVar
from zipfile import ZipFile

from qc_service.workbooks.xml_stream import iter_elements

Item = TypeVar("Item")


class Package:
    def __init__(self, archive: ZipFile, suffix: str) -> None:
        """Find the workbook's main parts. One that no link names is expected in its usual place, with this suffix."""
        self._archive = archive
        self._members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        self.main = dict(self._links_of("").values()).get("officeDocument", f"xl/workbook.{suffix}")
        self._links = self._links_of(self.main)
        paths = dict(self._links.values())
        self.strings, self.styles = (paths.get(kind, f"xl/{kind}.{suffix}") for kind in ("sharedStrings", "styles"))

    def take_worksheet(self, link: str | None) -> str | None:
        """Return the linked sheet's path, or None for a sheet of charts or macros. Each link may be used once."""
        kind, path = self._links.pop(link, ("", "")) if link else ("macro", "")
        if not kind:
            raise ValueError("a sheet has no part of its own")
        return path if kind == "worksheet" else None

    def read(
        self, path: str, reader: Callable[..., Iterator[Item]], *wanted: str, required: bool = True
    ) -> Iterator[Item]:
        """Yield what `reader` yields for the part at `path`. A missing part is an error if it is `required`."""
        if required or path.lower() in self._members:
            with self._archive.open(self._members[path.lower()]) as source:
                yield from reader(source, *wanted)

    def _links_of(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the path of each part that this one refers to, by the link's id."""
        folder, name = posixpath.split(part)
        links = self.read(posixpath.join(folder, f"_rels/{name}.rels"), iter_elements, "Relationship", required=False)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for _name, link in links
        }
