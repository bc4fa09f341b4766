"""From a picture of a sheet to the centre lines of the pen strokes on it.

`sheet` turns the paper square, with `grid` and `outline`; `ink` keeps what a pen added; `view` turns it level; `edges`
links the ink's edges and `contours` follows the long ones; `centre` measures a stroke finely; `lines` and `faint` find
what may be a tube line; and `strokes` hands all this on as candidates.
"""
