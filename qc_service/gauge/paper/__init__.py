"""The first stage for a drawing: from a picture of a sheet to the centre lines of the pen strokes on it.

1. `sheet` reduces the picture and turns it square, by the paper's `grid` (with `grid_frame`) or its `outline`.
2. `ink` keeps what a pen added, and `view` turns that so that the traces run along x.
3. `edges` links the edges of the ink into a graph. `tracing` takes the best `routes` through it as `contours`: first
   straight lines, then the `roofs` that stand on them, in one `colour`, and free curves.
4. `pen` and `centre` measure each stroke to a fraction of a pixel, from `sections` across it and their `coverage`.
5. `lines`, `line_marks` and `faint` say which straight lines may be a tube line, and `bare_line` where a trace ends.
6. `strokes` hands all this on as a `Reading`.

A constant that ends in `_PX` is in pixels of the view, about 0.25 mm of paper each, unless its comment says otherwise.
One that ends in `_PENS` is in widths of the stroke.
"""
