"""Is a file a whole scan, and what does it look like? The isolated child runs this, so it loads no database code."""

import io
from collections.abc import Iterator
from dataclasses import dataclass

from PIL import Image

from qc_service.errors import InputError
from qc_service.gauge.files import Picture, open_scan

_THUMBNAIL_PX = (560, 400)


@dataclass(frozen=True)
class PageSeen:
    thumbnail: bytes | None = None
    ends_blank: bool = False


def examine(data: bytes) -> Iterator[PageSeen]:
    """Decodes every page, and raises InputError if one is not whole. Only the first specimen gets a thumbnail."""
    try:
        for index, page in enumerate(open_scan(data)):
            if not isinstance(page, Picture):
                yield PageSeen()
                continue
            # A copy may get its full length at once. In an uncompressed picture the part still to come is black.
            ends_blank = data.endswith(bytes(1024)) and not (page.pixels[0].any() and page.pixels[-1].any())
            yield PageSeen(None if index else _thumbnail(page), ends_blank)
    except InputError as error:
        if error.field != "units":  # such a file is whole, and its lot's page will ask for them
            raise


def _thumbnail(page: Picture) -> bytes:
    picture, buffer = Image.fromarray(page.pixels), io.BytesIO()
    picture.thumbnail(_THUMBNAIL_PX)
    picture.save(buffer, "JPEG", quality=80)
    return buffer.getvalue()
