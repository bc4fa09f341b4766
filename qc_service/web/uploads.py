"""Take long files out of a form before Werkzeug parses it, and put them back afterwards.

Werkzeug would copy each piece of a scan six times, and search it slowly.
"""

import io
import secrets
from typing import IO, Any

from flask import Request
from werkzeug.formparser import FormDataParser

_SHORTEST, _LONGEST = 2**16, 2**25  # a longer form is left to Werkzeug, which spools it to the disk
_MOST_PARTS = 100
_LINE_END, _BLANK_LINE = b"\r\n", b"\r\n\r\n"


class UploadRequest(Request):
    def make_form_data_parser(self) -> FormDataParser:
        usual = super().make_form_data_parser()
        if self.mimetype == "multipart/form-data" and _SHORTEST < (self.content_length or 0) < _LONGEST:
            return _AroundFiles(usual, self.input_stream)
        return usual


class _AroundFiles(FormDataParser):
    def __init__(self, usual: FormDataParser, source: IO[bytes]) -> None:
        self._usual, self._source = usual, source
        usual.stream_factory = lambda *_, **__: io.BytesIO()

    def parse(self, stream: IO[bytes], mimetype: str, content_length: Any, options: Any = None) -> Any:
        # Waitress holds a scan in memory, and getvalue does not copy it.
        body = self._source.getvalue()[:content_length] if isinstance(self._source, io.BytesIO) else stream.read()
        outline, taken = _take_out(body, f"--{options.get('boundary', '')}".encode())
        _, fields, files = self._usual.parse(io.BytesIO(outline), mimetype, content_length, options)
        for _, file in files.items(multi=True):
            content = file.read()
            file.stream = io.BytesIO(taken.pop(content, content))
        if taken:  # something that was taken out is not a whole file after all
            return self._usual.parse(io.BytesIO(body), mimetype, content_length, options)
        return io.BytesIO(), fields, files


def _take_out(body: bytes, boundary: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    """The form with a token in place of each long part, and those parts by their tokens."""
    pieces: list[bytes] = []
    taken, end = {}, len(body)
    # From the end, because rfind goes through a JPEG three times as fast as find.
    while len(pieces) < _MOST_PARTS and (part := body.rfind(boundary, 0, end)) >= 0:
        start, stop = body.find(_BLANK_LINE, part, end) + len(_BLANK_LINE), end - len(_LINE_END)
        if part + len(_BLANK_LINE) < start < stop - _SHORTEST and body[stop:end] == _LINE_END:
            token = secrets.token_hex().encode()
            taken[token] = body[start:stop]
            pieces.append(body[part:start] + token + _LINE_END)
        else:
            pieces.append(body[part:end])
        end = part
    return body[:end] + b"".join(reversed(pieces)), taken
