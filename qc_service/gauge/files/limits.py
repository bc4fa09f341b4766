"""The stated limits of a scan, and the refusals that every reader shares."""

from collections.abc import Iterator
from contextlib import contextmanager

from qc_service.errors import InputError, TooLargeError
from qc_service.language.messages import Message
from qc_service.workbooks.xml_stream import DoctypeError, NestingError

# The limit for a file, also when unpacked, since it is held in memory whole. It also sets the largest web request.
MAX_BYTES = 200 * 1024 * 1024
MAX_PIXELS = 300_000_000  # of one page; a small compressed file could otherwise fill the memory
MAX_PAGES = 50  # or profiles, in one file; limits the time that one upload takes
MAX_POINTS = 2_000_000  # or rows, in a point file; limits the memory that reading it takes
MAX_CELLS = 20_000_000  # of a table of points; a wide one could fill the memory within the limit of rows
# In any unit; a larger number is treated as missing, since instruments write 9.9E+37 and the like for that.
MAX_READING = 1e15


def check_bytes(count: int) -> None:
    """Raise TooLargeError for more than MAX_BYTES."""
    if count > MAX_BYTES:
        raise TooLargeError(
            Message(
                "The file holds more than the limit of {limit} MB. Scan a smaller area, or save it as JPEG.",
                limit=MAX_BYTES // 2**20,
            )
        )


def check_pixels(width: int, height: int) -> None:
    """Raise TooLargeError for more than MAX_PIXELS."""
    if width * height > MAX_PIXELS:
        raise TooLargeError(
            Message(
                "The picture is {width} × {height} pixels, over the limit of {limit} megapixels. "
                "Scan a smaller area or at a lower resolution.",
                width=width,
                height=height,
                limit=MAX_PIXELS // 10**6,
            )
        )


def check_pages(count: int) -> None:
    """Raise TooLargeError for more than MAX_PAGES."""
    if count > MAX_PAGES:
        raise TooLargeError(Message("The file has more pages than the limit of {limit}. Split it.", limit=MAX_PAGES))


def check_rows(count: int) -> None:
    """Raise TooLargeError for more rows than MAX_POINTS."""
    if count > MAX_POINTS:
        raise TooLargeError(
            Message(
                "The table has more rows than the limit of {limit} million. Export it with a longer step.",
                limit=MAX_POINTS // 10**6,
            )
        )


def check_points(count: int) -> None:
    """Raise TooLargeError for more than MAX_POINTS."""
    if count > MAX_POINTS:
        raise TooLargeError(
            Message(
                "The file has more points than the limit of {limit} million. Export it with a longer step.",
                limit=MAX_POINTS // 10**6,
            )
        )


def check_cells(count: int) -> None:
    """Raise TooLargeError for more than MAX_CELLS."""
    if count > MAX_CELLS:
        raise TooLargeError(
            Message(
                "The table spans more cells than the limit of {limit} million. Export the profile alone.",
                limit=MAX_CELLS // 10**6,
            )
        )


def cut_short() -> InputError:
    """Return the error for a file whose end is missing."""
    return InputError(Message("The file is cut short: it was not completely written or copied. Send it again."))


def damaged(kind: str) -> InputError:
    """Return the error for a damaged file of the named format."""
    return InputError(Message("The {kind} file is damaged or incomplete. Save or scan it again.", kind=kind))


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Turn a decoder's failure into InputError. It may be any exception, or a Rust panic, which is not one."""
    try:
        yield
    except (DoctypeError, NestingError) as error:  # their own messages advise on journals
        raise damaged(kind) from error
    except (InputError, MemoryError):
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise (cut_short() if "truncated" in str(error).lower() else damaged(kind)) from error
