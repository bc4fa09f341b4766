"""Resampling and smoothing of pictures, with OpenCV. A picture is indexed by row, column and perhaps RGB channel."""

import cv2
import numpy as np

from qc_service.gauge.geometry import Array

# With no pool of threads there is none for a forked child to wait on for ever. Workers run side by side anyway.
cv2.setNumThreads(0)

MAX_REMAP_SIDE_PX = 32_000  # OpenCV resamples with 16-bit coordinates, so a longer picture is taken in parts
MIN_SMOOTHING_SIGMA = 0.3  # samples; a narrower blur changes next to nothing, and OpenCV takes 0 for "choose one"
KERNEL_REACH_SIGMAS = 3  # on each side; a Gaussian has 0.3 % of its weight beyond
LUMA = np.array([0.3, 0.59, 0.11])  # the shares of red, green and blue in brightness


def halve(pixels: Array) -> Array:
    """Return the picture at half its size, each pixel the mean of four. An odd last row or column is dropped."""
    height, width = pixels.shape[0] // 2, pixels.shape[1] // 2
    return cv2.resize(pixels[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)


def grey(pixels: Array) -> Array:
    """Return the brightness of an RGB picture, or a grey picture as it is."""
    return pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)


def sample(pixels: Array, x: Array, y: Array, beyond: float | tuple[float, ...] | None = None) -> Array:
    """Return the picture at two-dimensional arrays of coordinates, by bilinear interpolation.

    Outside the picture the value is `beyond`, or else that of the nearest pixel.
    """
    x, y = x.astype(np.float32, copy=False), y.astype(np.float32, copy=False)
    if max(*pixels.shape[:2], *x.shape) < MAX_REMAP_SIDE_PX:
        border = cv2.BORDER_REPLICATE if beyond is None else cv2.BORDER_CONSTANT
        return cv2.remap(pixels, x, y, cv2.INTER_LINEAR, borderMode=border, borderValue=beyond or 0)
    left, right = np.clip([x.min() - 1, x.max() + 1], 0, pixels.shape[1] - 1).astype(int).tolist()
    top, bottom = np.clip([y.min() - 1, y.max() + 1], 0, pixels.shape[0] - 1).astype(int).tolist()
    part = pixels[top : bottom + 1, left : right + 1]
    if max(*part.shape[:2], *x.shape) < MAX_REMAP_SIDE_PX:
        return sample(part, x - left, y - top, beyond)
    axis = int(x.shape[1] > x.shape[0])
    halves = zip(np.array_split(x, 2, axis), np.array_split(y, 2, axis), strict=True)
    return np.concatenate([sample(pixels, half[0], half[1], beyond) for half in halves], axis)


def sample_lattice(pixels: Array, frame: Array, xs: Array, ys: Array) -> Array:
    """Return the picture at every crossing of `xs` and `ys` in a frame, with one row for each y."""
    # It is sampled column by column, since most callers have few xs and OpenCV is quicker on long runs.
    x, y, w = ((row[0] * xs + row[2]).astype("f4")[:, None] + (row[1] * ys).astype("f4") for row in frame)
    return cv2.transpose(sample(pixels, x / w, y / w))


def warp(pixels: Array, frame: Array, size: tuple[int, int], *, border: int = cv2.BORDER_REPLICATE) -> Array:
    """Return the picture as seen in a frame that leads to its pixels, from the origin to `size` (width, height)."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    if max(*pixels.shape[:2], *size) >= MAX_REMAP_SIDE_PX:
        return sample_lattice(pixels, frame, np.arange(size[0]), np.arange(size[1]))
    if frame[2, 0] or frame[2, 1]:
        return cv2.warpPerspective(pixels, frame, size, flags=flags, borderMode=border)
    return cv2.warpAffine(pixels, frame[:2] / frame[2, 2], size, flags=flags, borderMode=border)


def smooth(values: Array, sigma: float) -> Array:
    """Return the values under a Gaussian blur of `sigma` samples along the first axis."""
    if sigma < MIN_SMOOTHING_SIGMA:
        return values
    kernel = cv2.getGaussianKernel(2 * int(KERNEL_REACH_SIGMAS * sigma + 0.5) + 1, sigma)
    if values.ndim == 1:
        return cv2.sepFilter2D(values[None], -1, kernel, np.ones(1), borderType=cv2.BORDER_REPLICATE)[0]
    return cv2.sepFilter2D(values, -1, np.ones(1), kernel, borderType=cv2.BORDER_REPLICATE)


def middle(values: Array) -> Array:
    """Return the median along the last axis; of an even count, the upper one."""
    return np.sort(values.astype(np.float32, copy=False), axis=-1)[..., values.shape[-1] // 2]
