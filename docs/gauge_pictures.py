"""Remake the pictures of docs/gauge.md, which follow one simulated sheet through the stages."""

from pathlib import Path

from image_samples.render import Hand, Shape, Sheet, render_sheet
from qc_service.gauge import explain_page, page_picture
from qc_service.gauge.files import open_page

WIDTH_PX = 1200


def main() -> None:
    sheet = Sheet(paper="orange", pen="blue", hand=Hand(), additions=("underline",), labels=False, rotation_deg=1.5)
    sample = render_sheet(Shape(psi_percent=55, delta_mm=0.11), sheet, seed=4)
    page = open_page(sample.data, 1)
    result, stages = explain_page(page, sample.setup)
    for name, picture in {"0-scan": page_picture(page), **stages}.items():
        picture.thumbnail((WIDTH_PX, WIDTH_PX))
        picture.convert("RGB").save(Path(__file__).parent / "pictures" / f"gauge-{name}.jpg", quality=80)
    print(f"Read: {result}\nTrue: {sample.truth}")


if __name__ == "__main__":
    main()
