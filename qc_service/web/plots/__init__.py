"""Charts as inline SVG: the drawing in `charts` and `scales`, and a module for each area."""
