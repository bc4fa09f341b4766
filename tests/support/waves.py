"""Simulated scans of a steep wave that a hand drew, cropped tight, each with one trouble. Lengths are pixels."""

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from image_samples.canvas import PAPERS, PENS, Canvas, smooth_noise
from image_samples.capture import add_noise
from image_samples.profiles import Shape, make_profile, true_values
from qc_service.errors import InputError
from qc_service.gauge import Setup
from qc_service.gauge.curve import trace_page
from qc_service.gauge.files import Picture

TROUBLES = ("fades", "twice", "sharp")


def drift(rng, count, reach):
    """Return values of about ±1 that change over `reach` steps."""
    values = gaussian_filter1d(rng.standard_normal(count), reach, mode="wrap")
    return (values - values.mean()) / values.std()


def stretches(rng, count):
    """Return a weight from 0 to 1 for each step: 1 in a few stretches, or rising to 1 towards one end."""
    along = np.linspace(0, 1, count)
    if rng.random() < 0.3:
        return np.clip(along * rng.uniform(1, 1.6), 0, 1)[:: rng.choice((-1, 1))]
    places = [(rng.random(), rng.uniform(0.015, 0.1)) for _ in range(rng.integers(1, 5))]
    return np.max([np.clip(2 - 2 * np.abs(along - middle) / (1.5 * half), 0, 1) for middle, half in places], axis=0)


def _course(rng, trouble):
    width, periods = rng.uniform(450, 1100), rng.uniform(3, 9)
    x = np.linspace(0, width, 4000)
    phase = 2 * np.pi * (periods * x / width + rng.random()) + 0.3 * drift(rng, len(x), 400)
    pointed = rng.uniform(0.9, 1) if trouble == "sharp" else rng.uniform(0.05, 0.9)
    y = np.arcsin(pointed * np.sin(phase)) / np.arcsin(pointed) * width * rng.uniform(0.07, 0.24)
    y *= 1 + rng.uniform(0, 0.08) * drift(rng, len(x), 300)
    x += rng.uniform(-0.12, 0.12) * y  # the slant of handwriting
    along = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    steps = np.arange(0, along[-1])
    tremor = rng.uniform(0, 1)
    return np.column_stack(
        [
            np.interp(steps, along, axis) + drift(rng, len(steps), 30) + tremor * drift(rng, len(steps), 5)
            for axis in (x, y)
        ]
    )


def draw_wave(trouble, seed):
    """Return the picture, the points of the wave that lie in it, and how near to them a reading must pass."""
    rng = np.random.default_rng([seed, *trouble.encode()])
    wave, pen, width = _course(rng, trouble), rng.choice(["pencil", "pencil", "blue", "black"]), rng.uniform(1.6, 4.5)
    margin = rng.uniform(-8, 3, (2, 2)) if trouble == "sharp" else rng.uniform(2, 15, (2, 2))
    wave += margin[0] - wave.min(axis=0)
    size = wave.max(axis=0) + margin[1]
    canvas = Canvas(tuple(size), 25.4, PAPERS["plain"])
    grain = rng.uniform(0.15, 0.4) if pen == "pencil" else 0.05
    tooth = np.clip(1 - grain + grain * smooth_noise(rng, (256, 256), (160, 160)), 0, 1)
    pressure = np.clip(rng.uniform(0.6, 0.95) + 0.08 * drift(rng, len(wave), 40), 0, 1)
    if trouble == "fades":
        pressure *= 1 - rng.uniform(0.6, 0.88) * stretches(rng, len(wave))
    reach = width + 3
    if trouble == "twice":
        apart, doubled = rng.uniform(0.4, 2) * width, stretches(rng, len(wave))
        again = wave + apart * np.column_stack([drift(rng, len(wave), rng.uniform(15, 60)) for _ in "xy"])
        canvas.stroke(again, PENS[pen], width, pressure * (doubled > rng.choice((-1, 0.3))), tooth)
        pressure *= doubled < rng.choice((0.9, 2))  # the first stroke may leave off where the second has taken over
        reach += 2 * apart
    canvas.stroke(wave, PENS[pen], width, pressure, tooth)
    pixels = cv2.GaussianBlur(canvas.pixels, (0, 0), rng.uniform(0.4, 0.9)) * rng.uniform(0.85, 1)
    pixels += rng.uniform(0.5, 3) * rng.standard_normal((*pixels.shape[:2], 1))
    inside = ((wave >= 0) & (wave <= size - 1)).all(axis=1)
    return Picture(pixels.clip(0, 255).astype(np.uint8), None), wave[inside], reach


def is_followed(picture, wave, reach):
    """Return whether the page gives one curve, which passes along nearly all of the wave and nowhere else."""
    try:
        curves = trace_page(picture)
    except InputError:
        return False
    found = np.column_stack([curves[0].x, curves[0].y])
    shares = [(KDTree(one).query(other)[0] < reach).mean() for one, other in ((found, wave), (wave, found))]
    return len(curves) == 1 and min(shares) > 0.95


def draw_profile(trouble, seed):
    """Return the picture of a tube's profile with the same trouble, its setup, and its true values."""
    rng = np.random.default_rng([seed, *trouble.encode()])
    profile = make_profile(Shape(psi_percent=rng.uniform(20, 80), delta_mm=rng.uniform(0.06, 0.2), pitch_mm=3.0), rng)
    setup = Setup(pitch_mm=3.0, vertical_magnification=rng.choice((100, 200) if trouble == "sharp" else (20, 50, 100)))
    trace = np.column_stack([20 * profile.x_mm, -setup.vertical_magnification * profile.y_mm])
    above = np.ptp(trace[:, 1]) * rng.uniform(-0.3, 0.02) if trouble == "sharp" else 10
    trace += (5, above) - trace.min(axis=0)
    canvas, colour = Canvas(tuple(trace.max(axis=0) + 5), 150, PAPERS["plain"]), PENS[rng.choice(["pencil", "blue"])]
    width, pressure = rng.uniform(0.3, 0.6), np.full(len(trace), rng.uniform(0.7, 1))
    if trouble == "fades":
        pressure *= 1 - rng.uniform(0.6, 0.95) * stretches(rng, len(trace))
    if trouble == "twice":
        again = trace + rng.uniform(0.2, 1) * width * np.column_stack([drift(rng, len(trace), 200) for _ in "xy"])
        canvas.stroke(again, colour, width, pressure * (stretches(rng, len(trace)) > 0.3))
    canvas.stroke(trace, colour, width, pressure)
    return Picture(add_noise(canvas.pixels, 2, rng), (150, 150)), setup, true_values([profile])


def error_in_tolerances(result, truth):
    """Return the worse of the errors of ψ and δ, in the tolerances for a hand's drawing."""
    psi, delta = result.psi_percent - truth.psi_percent, result.delta_mm - truth.delta_mm
    return max(abs(psi) / 4, abs(delta) / max(0.006, 0.1 * truth.delta_mm))
