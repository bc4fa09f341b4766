"""Take long files out of a form before Werkzeug parses it, and put them back afterwards.

Werkzeug would copy each piece of a scan six times, and search it slowly. It also compiles two patterns for each new
boundary, which takes as long as judging the lot, so it is always given the same one.
"""

import io
import secrets
from typing import IO, Any

from flask import Request
from werkzeug.formparser import FormDataParser

_SHORTEST, _LONGEST = 2**16, 2**25  # a longer form is left to Werkzeug, which spools it to the disk
_MOST_PARTS = 100
_LINE_END, _BLANK_LINE = b"\r\n", b"\r\n\r\n"
_OWN_BOUNDARY = secrets.token_hex()


class UploadRequest(Request):
    def make_form_data_parser(self) -> FormDataParser:
        usual = super().make_form_data_parser()
        boundary = self.mimetype_params.get("boundary", "") if self.mimetype == "multipart/form-data" else ""
        if boundary and boundary.isascii() and _SHORTEST < (self.content_length or 0) < _LONGEST:
            return _AroundFiles(usual, self.input_stream)
        return usual


class _AroundFiles(FormDataParser):
    def __init__(self, usual: FormDataParser, source: IO[bytes]) -> None:
        self._usual, self._source = usual, source
        usual.stream_factory = lambda *_, **__: io.BytesIO()

    def parse(self, stream: IO[bytes], mimetype: str, content_length: Any, options: Any = None) -> Any:
        # Waitress holds a scan in memory, and getvalue does not copy it.
        body = self._source.getvalue()[:content_length] if isinstance(self._source, io.BytesIO) else stream.read()
        pieces, taken = _take_out(body, f"--{options['boundary']}".encode())
        outline = io.BytesIO(f"--{_OWN_BOUNDARY}".encode().join(pieces))
        _, fields, files = self._usual.parse(outline, mimetype, content_length, {"boundary": _OWN_BOUNDARY})
        for _, file in files.items(multi=True):
            content = file.read()
            file.stream = io.BytesIO(taken.pop(content, content))
        parts = len([*fields.items(multi=True), *files.items(multi=True)])
        if taken or len(pieces) != parts + 2:  # what was taken for a whole file, or for a boundary, is none after all
            return self._usual.parse(io.BytesIO(body), mimetype, content_length, options)
        return io.BytesIO(), fields, files


def _take_out(body: bytes, boundary: bytes) -> tuple[list[bytes], dict[bytes, bytes]]:
    """The form split at its boundaries, with a token in place of each long part, and those parts by their tokens.

    Nothing, if it has too many parts to be worth it.
    """
    pieces: list[bytes] = []
    taken, end = {}, len(body)
    # From the end, because rfind goes through a JPEG three times as fast as find.
    while (at := body.rfind(boundary, 0, end)) >= 0:
        if len(pieces) > _MOST_PARTS:
            return [], {}
        part = at + len(boundary)
        start, stop = body.find(_BLANK_LINE, part, end) + len(_BLANK_LINE), end - len(_LINE_END)
        if part + len(_BLANK_LINE) < start < stop - _SHORTEST and body[stop:end] == _LINE_END:
            token = secrets.token_hex().encode()
            taken[token] = body[start:stop]
            pieces.append(body[part:start] + token + _LINE_END)
        else:
            pieces.append(body[part:end])
        end = at
    return [body[:end], *reversed(pieces)], taken
