"""Is a file a whole scan, what does it look like, and whose forms are in it? The isolated child runs this."""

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
    page: int = 1
    form_code: str | None = None


def examine(data: bytes) -> Iterator[PageSeen]:
    """Decodes every page, and raises InputError if one is not whole."""
    from qc_service.gauge.form.finding import find_form  # the sweeper itself needs no OpenCV

    try:
        for page in open_scan(data):
            if not isinstance(page, Picture):
                yield PageSeen()
                continue
            # A copy may get its full length at once. In an uncompressed picture the part still to come is black.
            ends_blank = data.endswith(bytes(1024)) and not (page.pixels[0].any() and page.pixels[-1].any())
            yield PageSeen(_thumbnail(page), ends_blank, page.page, find_form(page.pixels).text)
    except InputError as error:
        if error.field != "units":  # such a file is whole, and its lot's page will ask for them
            raise


def _thumbnail(page: Picture) -> bytes:
    picture, buffer = Image.fromarray(page.pixels), io.BytesIO()
    picture.thumbnail(_THUMBNAIL_PX)
    picture.save(buffer, "JPEG", quality=80)
    return buffer.getvalue()
