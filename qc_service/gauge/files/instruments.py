"""The standard formats in which stylus instruments exchange profiles. Each names its own units."""

import io
import re
import struct

import numpy as np
from numpy.typing import NDArray

from qc_service.errors import InputError
from qc_service.gauge.files.limits import (
    MAX_POINTS,
    check_bytes,
    check_pages,
    check_points,
    cut_short,
    damaged,
    refusing_damage,
)
from qc_service.gauge.files.profiles import Table
from qc_service.gauge.files.units import units_in
from qc_service.language.messages import Message
from qc_service.workbooks.containers import open_zip
from qc_service.workbooks.xml_stream import iter_elements

_METRE_MM = 1000.0  # millimetres in a metre
_SMD = "ISO 5436-2"

_MAX_HEADER_BYTES = 4096  # parsed as the header, so that its patterns do not run over all the points
_HEADER_ITEMS = 1000  # words or XML tags allowed for the header, so that they do not count against the point limit


def read_smd(data: bytes) -> list[Table]:
    """Read ISO 5436-2: records of axes, remarks, values and a checksum, each closed by an end-of-text character."""
    records = data.split(b"\x03", 3)
    if len(records) < 4:
        raise cut_short()
    with refusing_damage(_SMD):
        lines = [
            line.split() for line in records[0][:_MAX_HEADER_BYTES].replace(b"\0", b" ").decode("latin-1").splitlines()
        ]
        axes = {words[0]: words[1:] for words in lines if words and words[0] in ("CX", "CY", "CZ")}
        if "CY" in axes and int(axes["CY"][1]) > 1:
            raise _a_surface(_SMD)
        (x_kind, count, x_unit, x_scale, _, *step), (z_kind, _, z_unit, z_scale, *_) = axes["CX"], axes["CZ"]
        values = _smd_values(records[2], int(count), 1 if x_kind == "I" else 2)
        if x_kind == "I":
            x, z = np.arange(len(values), dtype=np.float64) * _number(step[0]), values
        else:  # writers give either each position with its height, or all the positions first
            x, z = max((values.reshape(-1, 2).T, values.reshape(2, -1)), key=lambda pair: _evenness(pair[0], x_kind))
        x, z = (np.cumsum(axis) if kind == "R" else axis for axis, kind in ((x, x_kind), (z, z_kind)))
        x_mm, z_mm = (next(iter(units_in(unit.replace("Â", ""))), None) for unit in (x_unit, z_unit))
        return [Table(x * _number(x_scale), z * _number(z_scale), np.arange(len(x)) + 1, (x_mm, z_mm))]


def read_sdf(data: bytes) -> list[Table]:
    """Read ISO 25178-71 or the BCR format before it, as text or binary."""
    import sdfio

    with refusing_damage("SDF"):
        data = data.removeprefix(b"\xef\xbb\xbf")
        # The dates do not matter, and the reader refuses the many ways in which they are miswritten.
        if data.startswith(b"b"):
            points, rows = struct.unpack_from("<II" if data[5:6] == b"2" else "<HH", data, 42)
            data = data[:18] + b"0" * 24 + data[42:]
        else:
            head = re.sub(rb"(?i)((?:Create|Mod)Date[ \t]*=)[^\r\n]*", rb"\g<1>" + b"0" * 12, data[:_MAX_HEADER_BYTES])
            points, rows = (
                int(re.findall(rb"(?i)Num%s\s*=\s*(\d+)" % key, head)[0]) for key in (b"Points", b"Profiles")
            )
            data = re.sub(rb"[^\x01-\x7f]", b"?", head + data[_MAX_HEADER_BYTES:].rstrip(b"\0"))
        if rows > 1 and points * rows > MAX_POINTS:
            raise _a_surface("SDF")
        check_points(points * rows)
        if not data.startswith(b"b"):
            _check_words(data)
        file = sdfio.read(io.BytesIO(data))
        if rows > 1 and file.header.y_scale > 0:
            raise _a_surface("SDF")
        check_pages(rows)
        return [_in_metres(np.arange(points) * file.header.x_scale, heights) for heights in file.data]


def read_x3p(data: bytes) -> list[Table]:
    """Read ISO 25178-72: a zip file with a description in XML, which is parsed with entities forbidden."""
    import x3pio

    with refusing_damage("X3P"):
        with open_zip(data, check_bytes) as archive:
            for name in archive.namelist():
                if name.endswith("main.xml"):
                    xml = archive.read(name)
                    check_points((xml.count(b"<") - _HEADER_ITEMS) // 2)
                    for _point in iter_elements(io.BytesIO(xml), "Datum"):
                        pass  # this parser refuses endless nesting, which would fill the memory in x3pio
        about = x3pio.info(io.BytesIO(data))
        if about.feature_type is x3pio.FeatureType.POINT_CLOUD or sum(side > 1 for side in about.shape) > 1:
            raise _a_surface("X3P")
        check_pages(about.layer_count)
        check_points(about.layer_count * max(about.shape))
        tables = []
        for layer in x3pio.read(io.BytesIO(data)).layers:
            # A profile may have been taken in any direction on the table.
            rows, columns = np.indices(np.atleast_2d(layer.z).shape)
            x = (columns * about.header.x.increment if layer.x is None else layer.x).ravel()
            y = (rows * about.header.y.increment if layer.y is None else layer.y).ravel()
            start = np.isfinite(x + y).argmax()
            tables.append(_in_metres(np.hypot(x - x[start], y - y[start]), layer.z.ravel()))
        return tables


def _in_metres(x: NDArray[np.float64], z: NDArray[np.float64]) -> Table:
    return Table(x, z, np.arange(len(x)) + 1, (_METRE_MM, _METRE_MM))


def _a_surface(kind: str) -> InputError:
    return InputError(
        Message(
            "The {kind} file holds a surface, not a profile. "
            "In the instrument's program, take one profile along the tube's axis and export that.",
            kind=kind,
        )
    )


def _check_words(text: bytes, per_point: int = 1) -> None:
    """Check the count of values against the limit before splitting them, since a header may understate it."""
    is_word = np.frombuffer(text, np.uint8) > 32
    words = int(np.count_nonzero(is_word[1:] > is_word[:-1]))
    check_points((max(words, text.count(b"\n") // 2, text.count(b"\r") // 2) - _HEADER_ITEMS) // per_point)


def _smd_values(record: bytes, count: int, per_point: int) -> NDArray[np.float64]:
    check_points(count)
    _check_words(record, per_point)
    words = record.replace(b"\0", b" ").decode("latin-1").split()
    if len(words) != count * per_point:
        raise damaged(_SMD)
    return np.array([_number(word) for word in words])


def _number(word: str) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return np.nan


def _evenness(x: NDArray[np.float64], kind: str) -> float:
    """Return how steadily the positions run one way, from 0 to 1."""
    return float(abs(np.nanmean(np.sign(x if kind == "R" else np.diff(x)))))
