"""A scan's bytes to its pages: pictures, or profiles from a stylus instrument. The content decides, never the name.

The web process imports this package, so it imports OpenCV only when it compares two pages.
"""

from qc_service.gauge.files.limits import MAX_BYTES, MAX_PAGES, MAX_PIXELS, MAX_POINTS
from qc_service.gauge.files.pages import Picture, PointProfile
from qc_service.gauge.files.scan import check_limits, count_pages, is_point_file, open_page, open_scan
from qc_service.gauge.files.units import parse_units

__all__ = [
    "MAX_BYTES",
    "MAX_PAGES",
    "MAX_PIXELS",
    "MAX_POINTS",
    "Picture",
    "PointProfile",
    "check_limits",
    "count_pages",
    "is_point_file",
    "open_page",
    "open_scan",
    "parse_units",
]
