"""A form with long files in it is read exactly as Werkzeug alone would read it."""

import io
import random
from itertools import permutations

import pytest
from flask import Request
from werkzeug.exceptions import HTTPException
from werkzeug.sansio.multipart import MultipartDecoder

from qc_service.web.uploads import UploadRequest

LONG = 70_000
AWKWARD = [b"\r\n", b"\n", b"\r", b"\r\n\r\n", b"--edge", b"\r\n--edge", b"\n--edge\n", b"\r\n--edge--\r\n", b"--", b""]


def form(*parts, line_end=b"\r\n"):
    """Each part is its name, its file's name or None, and its content."""
    lines = []
    for name, filename, content in parts:
        heading = f'Content-Disposition: form-data; name="{name}"' + (f'; filename="{filename}"' if filename else "")
        lines += [b"--edge", heading.encode(), b"", content]
    return line_end.join([*lines, b"--edge--", b""])


def read(kind, body, in_memory=True, boundary="edge"):
    source = io.BytesIO(body) if in_memory else io.BufferedReader(io.BytesIO(body))
    about = {"CONTENT_TYPE": f'multipart/form-data; boundary="{boundary}"', "CONTENT_LENGTH": str(len(body))}
    with kind({"REQUEST_METHOD": "POST", "wsgi.input": source, **about}) as request:
        request.max_form_memory_size, request.max_form_parts = 2 * LONG, 150
        try:
            files = [(name, file.filename, file.read()) for name, file in request.files.items(multi=True)]
        except HTTPException as refusal:
            return refusal.code
        return list(request.form.items(multi=True)), files


@pytest.mark.parametrize("in_memory", [True, False])
def test_long_files_come_back_whole_without_passing_through_the_parser(monkeypatch, in_memory):
    parsed, receive = [], MultipartDecoder.receive_data
    monkeypatch.setattr(MultipartDecoder, "receive_data", lambda self, data: parsed.append(data) or receive(self, data))
    files = [("file", "скан.jpg", random.Random(1).randbytes(LONG)), ("file", "b", b"b"), ("file", "c", b"\r\n" * LONG)]
    body = form(files[0], ("dpi", None, b"300"), *files[1:])
    assert read(UploadRequest, body, in_memory) == ([("dpi", "300")], files)
    assert sum(len(data) for data in parsed if data) < 1000


def test_a_new_boundary_has_no_pattern_compiled_for_it(monkeypatch):
    given, begin = set(), MultipartDecoder.__init__
    monkeypatch.setattr(
        MultipartDecoder, "__init__", lambda self, one, **more: given.add(one) or begin(self, one, **more)
    )
    scan = ("file", "a", b"a" * LONG)
    for boundary in ("one", "----WebKitFormBoundary7MA4YWxk"):
        body = form(scan).replace(b"edge", boundary.encode())
        assert read(UploadRequest, body, boundary=boundary) == ([], [scan])
    assert len(given) == 1


@pytest.mark.parametrize("boundary", ["", "-", "--", "a", "é", "a b", "name"])
def test_an_odd_boundary_is_read_as_without_the_shortcut(boundary):
    parts = [("file", "--edge.jpg", b"a" * LONG), ("note", None, b"1 --edge 2"), ("note", None, b"---")]
    for count in (1, 2, 3):
        for some in permutations([*parts, ("file", "b", b"b" * LONG)], count):
            body = form(*some).replace(b"edge", boundary.encode("latin-1"))
            assert read(UploadRequest, body, boundary=boundary) == read(Request, body, boundary=boundary)


def test_long_texts_and_many_parts_keep_their_limits():
    assert read(UploadRequest, form(("note", None, b"a" * LONG))) == ([("note", "a" * LONG)], [])
    assert read(UploadRequest, form(("note", None, b"a" * 3 * LONG))) == 413
    scan = ("file", "a", b"a" * LONG)
    assert read(UploadRequest, form(scan, *[("lot", None, b"1")] * 140)) == ([("lot", "1")] * 140, [scan])
    assert read(UploadRequest, form(scan, *[("lot", None, b"1")] * 160)) == 413


def test_odd_and_damaged_forms_are_read_as_without_the_shortcut():
    rng = random.Random(1)
    for case in range(500):
        parts = [
            ("a", rng.choice(["a.jpg", None]), rng.choice(AWKWARD) + b"x" * rng.choice([0, LONG]) + rng.choice(AWKWARD))
            for _ in range(rng.randint(1, 3))
        ]
        body = form(*parts, line_end=rng.choice([b"\r\n", b"\r\n", b"\n"]))
        at = rng.choice([rng.randrange(80), rng.randrange(len(body)), len(body) - rng.randrange(20), len(body)])
        body = body[:at] + rng.choice(AWKWARD) + body[at + rng.choice([0, 1, len(body)]) :]
        assert read(UploadRequest, body) == read(Request, body), case
