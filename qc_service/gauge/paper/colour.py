"""Which ink has a given stroke's colour. A tint is the logarithm of red and of blue over green, less the paper's."""

import numpy as np

from qc_service.gauge.geometry import Array, median
from qc_service.gauge.imaging import middle
from qc_service.gauge.paper.contours import MAX_LINE_WIDTH_PX
from qc_service.gauge.paper.edges import Edges
from qc_service.gauge.paper.view import View

# Ink loses worth if its tint differs from the stroke's by more; the limit grows with the stroke's own tint. With less,
# JPEG's noise would make one stroke look like two pens.
MAX_TINT_DIFFERENCE = 0.12
# The least share of a stroke's usual tint in equally dark ink; with much less, a black pen would match a coloured one.
MIN_TINT_SHARE = 0.5
# The most tint that ink may have, in multiples of the stroke's; with much more, a brighter pen would match it.
MAX_TINT_SHARE = 1.4
OTHER_PEN_WORTH_SHARE = 0.1  # of its worth is left to another pen's ink, so that a route can still cross it
NOISE_GREY_LEVELS = 25  # added to each channel, so that the noise in nearly black ink does not pass for a colour


def colour_likeness(view: View, edges: Edges, pieces: list[Array]) -> Array:
    """Return 1 for each node with the colour that most of the `pieces` have, down to a little for any other.

    Each piece is an array of nodes.
    """
    if view.fine.ndim == 2:
        return np.ones(len(edges.points))

    def log_ratios(points: Array) -> Array:
        logs = np.log(view.seen(*points.T[:, None])[0] + np.float32(NOISE_GREY_LEVELS))
        return logs[:, ::2] - logs[:, 1:2]

    own, inward = np.concatenate(pieces), edges.inward
    paper = middle(log_ratios((edges.points - MAX_LINE_WIDTH_PX * inward)[own]).T)
    tint = log_ratios(edges.points + inward) - paper
    usual = np.median([middle(tint[piece].T) for piece in pieces], axis=0)
    # Where a stroke is paler, it has less of its colour.
    least = MIN_TINT_SHARE * (edges.darkness / median(edges.darkness[own])).clip(max=1)
    share = np.clip(tint @ usual / max(usual @ usual, 1e-6), least, MAX_TINT_SHARE)
    apart = np.linalg.norm(tint - share[:, None] * usual, axis=1) / (MAX_TINT_DIFFERENCE * (1 + np.linalg.norm(usual)))
    return np.clip(2 - apart, OTHER_PEN_WORTH_SHARE, 1)
