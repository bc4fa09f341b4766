import io
import struct
import subprocess
import sys
import tracemalloc
import zlib

import numpy as np
import pillow_heif
import pytest
from fpdf import FPDF
from PIL import ExifTags, Image, ImageOps

from qc_service.errors import InputError, TooLargeError
from qc_service.gauge.files import MAX_BYTES, check_limits, count_pages, open_page, open_scan, raster
from tests.support.scan_files import assert_shows, drawing, grainy, old_jpeg_tiff, saved, with_height_last

pillow_heif.register_heif_opener()
FORMATS = ["JPEG", "PNG", "TIFF", "BMP", "WEBP", "HEIF", "PDF"]


def exif(**tags):
    block = Image.Exif()
    block.update({ExifTags.Base[name]: value for name, value in tags.items()})
    return block


def png_claiming(width, height):
    data = saved(Image.new("1", (8, 8)), "PNG")
    header = b"IHDR" + struct.pack(">II", width, height) + data[24:29]
    return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]


@pytest.mark.parametrize("file_format", FORMATS)
def test_each_format_is_known_by_its_content_and_keeps_its_colours(file_format):
    (picture,) = open_scan(saved(drawing(), file_format))
    assert_shows(picture, drawing())
    assert picture.pixels[64, 32].tolist() == pytest.approx((200, 40, 40), abs=12)


@pytest.mark.parametrize(
    ("mode", "file_format"),
    [("CMYK", "JPEG"), ("CMYK", "TIFF"), ("CMYK", "PDF"), ("P", "PNG"), ("P", "TIFF"), ("P", "BMP"), ("L", "JPEG")],
)
def test_cmyk_and_palette_pictures_are_read_as_colours(mode, file_format):
    image = drawing().quantize() if mode == "P" else drawing().convert(mode)
    assert_shows(open_page(saved(image, file_format)), drawing(), tolerance=10)  # a PDF's inks are as printed


@pytest.mark.parametrize("file_format", ["PNG", "TIFF", "BMP", "PDF"])
def test_a_one_bit_scan_is_black_on_white(file_format):
    image = drawing().convert("1", dither=Image.Dither.NONE)
    assert_shows(open_page(saved(image, file_format, dpi=(300, 300))), image)


@pytest.mark.parametrize(("file_format", "white"), [("PNG", 65535), ("TIFF", 65535), ("TIFF", 4095)])
def test_sixteen_bit_grey_does_not_turn_white(file_format, white):
    deep = (np.asarray(drawing().convert("L")) / 255 * white).round().astype(np.uint16)
    assert_shows(open_page(saved(Image.fromarray(deep), file_format)), drawing(), tolerance=0)


@pytest.mark.parametrize(("mode", "file_format"), [("RGBA", "PNG"), ("LA", "PNG"), ("P", "PNG"), ("RGBA", "TIFF")])
def test_a_transparent_background_is_white_not_black(mode, file_format):
    ink = np.zeros((96, 160, 4), np.uint8)
    ink[16:32, :, 3] = 255
    image = Image.fromarray(ink).quantize() if mode == "P" else Image.fromarray(ink).convert(mode)
    pixels = open_page(saved(image, file_format)).pixels
    assert (pixels[16:32] == 0).all() and (pixels[32:] == 255).all()


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("file_format", ["JPEG", "PNG", "TIFF", "WEBP"])
def test_exif_rotation_is_applied_once(file_format, orientation):
    tagged = saved(drawing(), "PNG", exif=exif(Orientation=orientation))
    upright = ImageOps.exif_transpose(Image.open(io.BytesIO(tagged)))
    assert_shows(open_page(saved(drawing(), file_format, exif=exif(Orientation=orientation))), upright)


def test_a_rotated_heic_is_upright():
    data = saved(drawing(), "HEIF", exif=exif(Orientation=6).tobytes())
    assert_shows(open_page(data), drawing().transpose(Image.Transpose.ROTATE_270))


@pytest.mark.parametrize("file_format", ["JPEG", "PNG", "TIFF", "BMP", "PDF"])
def test_a_resolution_that_is_not_square_is_kept(file_format):
    assert open_page(saved(drawing(), file_format, dpi=(300, 150))).dpi == (300, 150)


@pytest.mark.parametrize("file_format", ["JPEG", "TIFF"])
def test_the_resolution_turns_with_the_picture(file_format):
    assert open_page(saved(drawing(), file_format, dpi=(300, 150), exif=exif(Orientation=6))).dpi == (150, 300)


@pytest.mark.parametrize(
    ("file_format", "options"),
    [
        *[(file_format, {}) for file_format in FORMATS],
        ("JPEG", {"exif": exif(Software="scanner")}),
        ("JPEG", {"dpi": (96, 96)}),
        ("PNG", {"dpi": (72, 72)}),
        ("TIFF", {"resolution": 300, "resolution_unit": 1}),
    ],
)
def test_a_missing_or_default_resolution_is_none(file_format, options):
    assert open_page(saved(drawing(), file_format, **options)).dpi is None


def test_a_resolution_in_centimetres_is_converted():
    assert open_page(saved(drawing(), "TIFF", resolution=118.11, resolution_unit=3)).dpi == (300, 300)


def test_the_resolution_that_a_camera_writes_is_not_believed():
    tags = exif(XResolution=300, YResolution=300, ResolutionUnit=2)
    assert open_page(saved(drawing(), "JPEG", exif=tags)).dpi == (300, 300)
    tags.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.FocalLength] = 35
    assert open_page(saved(drawing(), "JPEG", exif=tags)).dpi is None


@pytest.mark.parametrize("file_format", ["TIFF", "PDF", "HEIF"])
def test_every_page_is_read(file_format):
    images = [drawing(), drawing().rotate(180), drawing().rotate(90, expand=True)]
    data = saved(images[0], file_format, save_all=True, append_images=images[1:])
    pages = list(open_scan(data))
    assert [page.page for page in pages] == [1, 2, 3] and count_pages(data) == 3
    for page, image in zip(pages, images, strict=True):
        assert_shows(page, image)
    assert_shows(open_page(data, 2), images[1])
    with pytest.raises(InputError, match="no page 4"):
        open_page(data, 4)


def test_previews_inside_a_file_are_not_pages():
    preview = drawing().resize((40, 24))
    assert count_pages(saved(drawing(), "MPO", save_all=True, append_images=[preview])) == 1
    preview = preview.copy()
    preview.encoderinfo = {"tiffinfo": {ExifTags.Base.NewSubfileType: 1}}
    assert count_pages(saved(drawing(), "TIFF", save_all=True, append_images=[preview])) == 1


def test_a_scan_placed_on_a_pdf_page_keeps_its_own_resolution():
    pdf = FPDF(unit="in", format=(2, 1))
    pdf.add_page()
    pdf.image(drawing(), x=0.5, y=0.25, w=0.4)
    picture = open_page(bytes(pdf.output()))
    assert picture.dpi == (400, 400) and picture.pixels.shape == (400, 800, 3)
    assert picture.pixels[100 + 64, 200 + 32].tolist() == pytest.approx((200, 40, 40), abs=2)


def test_a_small_fine_scan_on_an_a4_page_is_not_over_the_limit():
    pdf = FPDF(unit="in")
    pdf.add_page()
    pdf.image(drawing().resize((2400, 1440)), x=2, y=3, w=1)
    picture = open_page(bytes(pdf.output()))
    assert picture.dpi == (2400, 2400)
    assert_shows(picture, drawing().resize((2400, 1440)))


def test_a_pdf_page_turned_in_a_viewer_is_read_as_shown():
    import pypdfium2

    document, file = pypdfium2.PdfDocument(saved(drawing(), "PDF", dpi=(300, 150))), io.BytesIO()
    document[0].set_rotation(90)
    document.save(file)
    picture = open_page(file.getvalue())
    assert_shows(picture, drawing().transpose(Image.Transpose.ROTATE_270))
    assert picture.dpi == (150, 300)


def test_a_plotted_pdf_is_drawn_to_scale():
    pdf = FPDF(unit="in", format=(2, 1))
    pdf.add_page()
    pdf.rect(0.5, 0.5, 1, 0.1, style="F")
    picture = open_page(bytes(pdf.output()))
    assert picture.dpi == (300, 300)
    assert (picture.pixels[165, :, 0] < 128).sum() == pytest.approx(300, abs=1)


def test_a_pdf_with_a_password_says_so():
    pdf = FPDF()
    pdf.add_page()
    pdf.set_encryption(owner_password="a", user_password="b")
    with pytest.raises(InputError, match="password"):
        open_page(bytes(pdf.output()))


@pytest.mark.parametrize("share", [0.3, 0.6, 0.95])
@pytest.mark.parametrize("file_format", FORMATS)
def test_a_half_written_file_is_kept_but_refused_when_read(file_format, share):
    data = saved(grainy(), file_format)
    half = data[: int(len(data) * share)]
    check_limits(half)
    with pytest.raises(InputError, match=r"cut short|incomplete"):
        list(open_scan(half))


@pytest.mark.parametrize("file_format", ["JPEG", "PNG", "PDF"])
def test_a_copy_in_progress_with_zeros_for_the_rest_is_refused(file_format):
    data = saved(grainy(), file_format)
    with pytest.raises(InputError, match=r"cut short|incomplete"):
        open_page(data[: len(data) // 2].ljust(len(data), b"\0"))


def test_a_jpeg_with_a_piece_missing_is_not_padded_with_grey():
    data = saved(grainy(), "JPEG")
    with pytest.raises(InputError, match="damaged"):
        open_page(data[:2000] + data[4000:])


@pytest.mark.parametrize(
    "spare", [b"scanner padding", bytes(300), b" " * 5000, np.random.default_rng(0).bytes(600)], ids=len
)
def test_spare_bytes_around_a_jpeg_end_marker_do_no_harm(spare):
    data = saved(drawing(), "JPEG")
    assert_shows(open_page(data[:-2] + spare.replace(b"\xff", b"\0") + data[-2:] + b"trailer"), drawing())


def test_a_jpeg_with_a_piece_written_twice_is_not_taken_for_a_padded_one():
    data = saved(grainy(), "JPEG")
    with pytest.raises(InputError, match="damaged"):
        open_page(data[:4000] + data[2000:])


def test_stray_bytes_between_a_jpegs_headers_do_not_hide_damage_further_on():
    data = saved(grainy(), "JPEG").replace(b"\xff\xda", bytes(500) + b"\xff\xda", 1)
    assert (open_page(data).pixels == open_page(saved(grainy(), "JPEG")).pixels).all()
    with pytest.raises(InputError, match="damaged"):
        open_page(data[:3000] + data[5000:])


@pytest.mark.parametrize("file_format", FORMATS)
@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
def test_padding_after_a_whole_file_is_not_damage(file_format, filler):
    assert_shows(open_page(saved(drawing(), file_format) + filler * 70_000), drawing())


@pytest.mark.parametrize("stated", [0, 200, 65535])
def test_a_jpeg_may_give_its_height_at_the_end(stated):
    data = with_height_last(saved(drawing(), "JPEG"), stated)
    assert_shows(open_page(data), drawing())
    with pytest.raises(InputError, match=r"cut short|incomplete"):
        open_page(data[:-200])


@pytest.mark.parametrize(
    ("mode", "layout"), [("L", "whole"), ("L", "header"), ("L", "tables"), ("RGB", "whole"), ("RGB", "header")]
)
def test_old_style_jpeg_in_a_tiff_is_read(mode, layout):
    assert_shows(open_page(old_jpeg_tiff(drawing().convert(mode), layout)), drawing())


def test_old_style_jpeg_that_is_cut_short_is_refused():
    with pytest.raises(InputError, match="incomplete"):
        open_page(old_jpeg_tiff(grainy().convert("L"), lost=3000))


def png_with_aspect(image):
    data, chunk = saved(image, "PNG"), b"pHYs" + struct.pack(">IIB", 2, 1, 0)
    return data[:33] + struct.pack(">I", 9) + chunk + struct.pack(">I", zlib.crc32(chunk)) + data[33:]


@pytest.mark.parametrize(
    "save",
    [
        lambda image: (data := saved(image, "JPEG"))[:13] + struct.pack(">BHH", 0, 2, 1) + data[18:],
        lambda image: (data := saved(image, "GIF"))[:12] + bytes([32 - 15]) + data[13:],
        png_with_aspect,
        lambda image: saved(image, "TIFF", x_resolution=200, y_resolution=100, resolution_unit=1),
        lambda image: saved(image.rotate(90, expand=True), "JPEG", dpi=(36, 72), exif=exif(Orientation=6)),
        lambda image: saved(image, "PDF", dpi=(72, 36)),
    ],
    ids=["JPEG", "GIF", "PNG", "TIFF", "turned", "PDF"],
)
def test_oblong_pixels_of_no_known_size_are_made_square(save):
    picture = open_page(save(drawing().resize((160, 48), Image.Resampling.BOX)))
    assert picture.dpi is None
    assert_shows(picture, drawing(), tolerance=4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_tiff_cut_between_pages_does_not_pass_for_a_shorter_one():
    data = saved(grainy(), "TIFF", save_all=True, append_images=[grainy()], compression="tiff_lzw")
    with pytest.raises(InputError, match=r"cut short|incomplete"):
        list(open_scan(data[: int(len(data) * 0.6)]))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"Not found", "neither"),
        (bytes(range(256)) * 9, "neither"),
        (bytes(99), "neither"),
    ],
)
def test_what_is_not_a_scan_is_refused_with_the_cause(data, cause):
    check_limits(data)
    with pytest.raises(InputError, match=cause):
        open_page(data)


def test_a4_at_1200_dpi_is_read_with_one_copy_of_its_pixels():
    data = saved(Image.new("1", (9921, 14031), 1), "TIFF", compression="group4", dpi=(1200, 1200))
    tracemalloc.start()
    try:
        picture = open_page(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert picture.pixels.shape == (14031, 9921) and picture.pixels[-1, -1] == 255
    assert peak < 1.05 * picture.pixels.nbytes


def many_pages(file_format, count):
    page = Image.new("L", (8, 8))
    return saved(page, file_format, save_all=True, append_images=[page.copy() for _ in range(count - 1)])


def poster():
    pdf = FPDF(unit="in", format=(100, 100))
    pdf.add_page()
    return bytes(pdf.output())


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: bytes(MAX_BYTES + 1), "200 MB"),
        (lambda: png_claiming(20_000, 15_001), "300 megapixels"),
        (poster, "300 megapixels"),
        (lambda: many_pages("TIFF", 51), "limit of 50"),
        (lambda: many_pages("PDF", 51), "limit of 50"),
    ],
)
def test_a_file_over_a_limit_is_refused_before_decoding_with_the_limit_named(make, limit, monkeypatch):
    data = make()
    monkeypatch.delattr(raster, "read_frame")
    for read in (check_limits, open_page):
        with pytest.raises(TooLargeError, match=limit):
            read(data)


def test_a_file_at_the_limits_is_let_in():
    assert count_pages(png_claiming(20_000, 15_000)) == 1
    assert count_pages(many_pages("TIFF", 50)) == 50


def test_the_readers_and_the_list_of_samples_do_not_import_opencv():
    code = "import sys, image_samples, qc_service.gauge.files.pdf; sys.exit('cv2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("stated", [0, 65535])
def test_a_jpeg_that_gives_its_height_at_the_end_is_held_to_the_limits_by_that_height(stated):
    data = saved(Image.fromarray(np.random.default_rng(1).integers(0, 256, (64, 8000), np.uint8)), "JPEG")
    assert len(data) > 2**17
    check_limits(ordinary := with_height_last(data, stated))
    with pytest.raises(TooLargeError):
        check_limits(ordinary[:-4] + b"\xff\xff" + ordinary[-2:])
