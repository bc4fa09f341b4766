"""A lot's printed form, as the gauge sees it. `layout` and `code` load no OpenCV, for the web process prints them."""
