"""Small pictures of pen strokes, as views for the stages that follow a stroke. Places and lengths are pixels."""

import numpy as np

from image_samples.canvas import PENS, Canvas, Paper
from qc_service.gauge.geometry import corners
from qc_service.gauge.imaging import grey
from qc_service.gauge.paper.edges import find_edges
from qc_service.gauge.paper.routes import best_routes, ink_worth
from qc_service.gauge.paper.view import View

LANDS, ROOFS = 100, 75  # the y of each in `profile`
UPPER = -1  # the side of an upper edge


def shade(share):
    """Return the grey that takes this share of the paper's light."""
    return (round(255 * (1 - share)),) * 3


def profile(left=20, right=580, lands=LANDS, depth=LANDS - ROOFS):
    """Return a trace with gaps 80 long, which are highest at an x of 90, 230, 370 and 510."""
    x = np.arange(left, right + 1.0)
    return np.column_stack([x, lands - depth * np.clip(1 - (((x - 20) % 140 - 70) / 40) ** 2, 0, 1)])


def level(y, left=20, right=580):
    return np.array([(left, y), (right, y)], float)


def y_at(points, x):
    return np.interp(x, np.maximum.accumulate(points[:, 0]), points[:, 1])


class Sketch:
    """White paper whose ink needs no finding."""

    def __init__(self, width=600, height=160):
        self.canvas = Canvas((width, height), 25.4, Paper((255, 255, 255)))

    def draw(self, points, colour=PENS["black"], width=2.5, pressure=1.0):
        self.canvas.stroke(points, colour, width, pressure)
        return self

    def erase(self, left, right):
        self.canvas.pixels[:, left:right] = 255
        return self

    def view(self, floor=15, repeat=None, ink=None):
        pixels = self.canvas.pixels
        return View(
            ink=255 - grey(pixels) if ink is None else ink,
            floor=floor,
            fine=pixels,
            to_fine=np.eye(3),
            blank=(255.0,) * 3,
            pixel=1.0,
            repeat=repeat,
            to_sheet=np.eye(3),
            to_picture=np.eye(3),
            outline=corners(*pixels.shape[1::-1]),
            is_whole_scan=True,
        )

    def best_route(self, steepest=np.inf):
        """Return the points of the best route along upper edges."""
        view = self.view()
        edges = find_edges(view.ink, view.floor, steepest)[0]
        return edges.points[next(best_routes(edges, ink_worth(view, edges)))[0]]
