"""What a form adds to a scan's time on one core, against Pillow's decoding of the same file."""

import sys
from functools import partial

from benchmarks.timing import decode, least_seconds
from image_samples.capture import encode
from image_samples.forms import Handling, fill_form
from image_samples.profiles import Shape
from image_samples.render import A4, Sample, Sheet, render_sheet
from qc_service.gauge import Setup, measure
from qc_service.gauge.files import Picture, open_page
from qc_service.gauge.form.finding import Form, find_form
from tests.support.forms import form_with

DPI = 300
SHAPE = Shape(psi_percent=88, delta_mm=0.147)


def _form_and_bare_field(handling: Handling) -> tuple[Sample, Sample]:
    pdf = form_with()
    both = fill_form(pdf, SHAPE, handling), fill_form(pdf, SHAPE, handling, bare=True)
    form, bare = (Sample(encode(one.pixels, "JPEG", one.dpi), "jpg", Setup(pitch_mm=3.33), one.truth) for one in both)
    return form, bare


def _measure(sample: Sample, *, has_code: bool) -> None:
    (result,) = measure(sample.data, sample.setup)
    wrong = result.status != "ok" or abs((result.psi_percent or 0) - sample.truth.psi_percent) > 2
    if wrong or bool(result.form_code) != has_code:
        raise SystemExit(f"The benchmark's sheet was misread: {result}")


def _search(sample: Sample) -> partial[Form]:
    page = open_page(sample.data)
    assert isinstance(page, Picture)
    return partial(find_form, page.pixels)


def main() -> int:
    rows = []
    for name, handling in (
        ("scanned", Handling(dpi=DPI, hand=None, rotation_deg=1.5)),
        ("photographed", Handling(dpi=DPI, hand=None, capture="photo")),
    ):
        form, bare = _form_and_bare_field(handling)
        jobs = [
            partial(decode, form.data),
            partial(_measure, form, has_code=True),
            partial(_measure, bare, has_code=False),
        ]
        decoding, with_form, without, search = least_seconds([*jobs, _search(form)], 10)
        added = with_form - without
        rows += [
            (f"Finding the marks and the code of a {name} form", search / decoding, 1.0),
            (f"Measuring it, {with_form * 1000:.0f} ms, less measuring its bare field", added / decoding, 1),
            ("The same from the folder, whose watcher reads the code too", (added + search) / decoding, 1),
        ]
    ordinary = render_sheet(SHAPE, Sheet(dpi=DPI, size_mm=A4, paper="orange", pen="pencil", rotation_deg=1.5))
    decoding, search = least_seconds([partial(decode, ordinary.data), _search(ordinary)], 10)
    rows.append((f"Looking for a form on an ordinary sheet, {search * 1000:.1f} ms", search / decoding, 0.05))
    for name, value, most in rows:
        print(f"{'ok  ' if value <= most else 'MISS'} {name}, in decodings: {value:.2f} (at most {most:g})")
    return int(any(value > most for _, value, most in rows))


if __name__ == "__main__":
    sys.exit(main())
