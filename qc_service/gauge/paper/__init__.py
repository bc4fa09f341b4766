"""From a picture of a sheet to the centre lines of the pen strokes on it.

`sheet` turns the paper square, with `grid` and `outline`; `ink` keeps what a pen added; `routes` follows strokes
through the ink; `centre` measures one finely; and `strokes` tells traces from ruled lines and other marks.
"""
