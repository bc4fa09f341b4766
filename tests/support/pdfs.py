"""Read a PDF that the service has sent."""

import pypdfium2 as pdfium
import zxingcpp


def opened(answer):
    assert (answer.status_code, answer.mimetype) == (200, "application/pdf")
    return pdfium.PdfDocument(answer.data)


def words(document):
    return " ".join(" ".join(page.get_textpage().get_text_range() for page in document).split())


def address_on(pdf):
    """Return the text of the QR code on the first page of these PDF bytes."""
    (code,) = zxingcpp.read_barcodes(pdfium.PdfDocument(pdf)[0].render(2).to_pil())
    return code.text


def stays_on_the_paper(document):
    for page in document:
        letters = page.get_textpage()
        boxes = [letters.get_rect(index) for index in range(letters.count_rects())]
        if not all(left > 40 and bottom > 10 and right < page.get_width() - 35 for left, bottom, right, _top in boxes):
            return False
    return True
