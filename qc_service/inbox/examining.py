"""Is a file a whole scan, and what does it look like? This runs in the isolated child, so it loads no database code."""

import io
from collections.abc import Iterator

from qc_service.errors import InputError
from qc_service.gauge.files import Picture, open_scan

_THUMBNAIL_PX = (560, 400)


def thumbnails(data: bytes) -> Iterator[bytes | None]:
    """Decodes every page, and raises InputError if one is not whole. Only the first picture gets a thumbnail."""
    from PIL import Image

    try:
        for page in open_scan(data):
            if page.page > 1 or not isinstance(page, Picture):
                yield None
                continue
            picture, buffer = Image.fromarray(page.pixels), io.BytesIO()
            picture.thumbnail(_THUMBNAIL_PX)
            picture.save(buffer, "JPEG", quality=80)
            yield buffer.getvalue()
    except InputError as error:
        if error.field != "units":  # such a file is whole, and its lot's page will ask for them
            raise
