"""The ink of a sheet, turned so that traces run along x."""

from dataclasses import dataclass

import cv2
import numpy as np

from qc_service.gauge.geometry import Array, carry, corners, shift, turn
from qc_service.gauge.imaging import sample, warp
from qc_service.gauge.paper.centre import Paper
from qc_service.gauge.paper.routes import Network, build_network
from qc_service.gauge.paper.sheet import Sheet

_NEAR_SQUARE = np.radians(10)


@dataclass(frozen=True, kw_only=True, eq=False)
class View:
    ink: Array
    floor: int
    network: Network
    paper: Paper
    to_sheet: Array
    to_picture: Array
    edges: Array

    def inked(self, x: Array, y: Array) -> Array:
        x, y = np.broadcast_arrays(x, y)
        return sample(self.ink, np.atleast_2d(x), np.atleast_2d(y)).reshape(y.shape) > self.floor

    def near(self, route: Array, distance: float) -> Array:
        """Which pixels of the network lie along the route."""
        mask = np.zeros_like(self.ink)
        outline = cv2.approxPolyDP(np.rint(route).astype(np.int32), 0.8, False)
        cv2.polylines(mask, [outline], False, 1, max(2 * round(distance), 1))
        return mask[self.network.points[:, 1], self.network.points[:, 0]] > 0

    def inside_by(self, x: float, y: float) -> float:
        return cv2.pointPolygonTest(self.edges.astype(np.float32), (float(x), float(y)), True)


def turn_view(sheet: Sheet, ink: Array, floor: int, angle: float) -> View | None:
    """None if there is next to no ink."""
    square = round(angle / (np.pi / 2)) * np.pi / 2
    aligned = abs(angle - square) < _NEAR_SQUARE
    frame = turn(square if aligned else angle)
    seen = carry(np.linalg.inv(frame), corners(*ink.shape[::-1])).round(6)
    frame = frame @ shift(*seen.min(axis=0))
    width, height = (np.ceil(np.ptp(seen, axis=0)).astype(int) + 1).tolist()
    turned = ink if aligned and not square else warp(ink, frame, (width, height), border=cv2.BORDER_CONSTANT)
    network = build_network(turned, floor)
    if network is None:
        return None
    to_fine = sheet.to_fine @ frame
    pixel = 1 / np.linalg.norm(np.diff(carry(to_fine, [[width / 2, height / 2 + dy] for dy in (0, 1)]), axis=0))
    return View(
        ink=turned,
        floor=floor,
        network=network,
        paper=Paper(sheet.fine, to_fine, float(pixel), sheet.repeat if aligned else None),
        to_sheet=frame,
        to_picture=sheet.to_picture @ frame,
        edges=carry(np.linalg.inv(frame), sheet.edges),
    )
