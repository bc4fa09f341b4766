"""Uneven outside fouling: a ring of dirt at the fin roots, and a thin film over the rest.

Dudarev, Filatau and Karlovich (2017), doi 10.21122/1029-7448-2017-60-3-237-255.

The ring's surface temperature is a Bessel series, which agrees with a finite-volume solution within 10⁻⁵. The method is
published for dirt of 0.05–0.35 W/(m·K) and α2 of 0.3–60. α2 is an input, so a clogged bundle's loss of air flow is not
included. The ring grows at a steady rate, while the film and the inside deposit stay as entered.
"""

import math
from dataclasses import dataclass

import numpy as np

from qc_service.errors import InputError
from qc_service.language.messages import Message
from qc_service.physics.quantities import (
    ALPHA_AIR,
    ALPHA_INSIDE,
    RK,
    Quantity,
    check_quantities,
    figure,
    range_warnings,
)
from qc_service.physics.transfer import joint_warnings, resistances
from qc_service.physics.tubes import TubeGeometry

FILL = Quantity(Message("Depth of the dirt over the fin height, b/h"), 0, 1000)
DIRT_CONDUCTIVITY = Quantity(Message("Conductivity of the dirt, W/(m·K)"), 0.01, 10)

_ODD = np.arange(1, 300, 2)
# Far out the terms fall as 1/n³, so all the rest add up to this many times the last one.
_TAIL = _ODD[-1] ** 3 / (4 * (_ODD[-1] + 1) ** 2)


@dataclass(frozen=True)
class FoulingCase:
    """The tube is due for cleaning at `k_limit`, or else at `limit_percent` of a clean tube with the design Rк."""

    fill: float = FILL.field(0.5)
    conductivity: float = DIRT_CONDUCTIVITY.field(0.35)
    film_mm: float = Quantity(Message("Film of dirt on the fins, mm"), 0, 10).field(0.1)
    alpha_air: float = ALPHA_AIR.field(60)
    alpha_inside: float = ALPHA_INSIDE.field(1500)
    deposit_mm: float = Quantity(Message("Deposit inside the tube, mm"), 0, 150).field(0)
    deposit_conductivity: float = Quantity(Message("Conductivity of the deposit, W/(m·K)"), 0.01, 50).field(1)
    growth_mm_per_month: float | None = Quantity(Message("Growth of the dirt, mm a month"), 0.0001, 100).field(None)
    limit_percent: float = Quantity(Message("Clean when k falls to this share of the design k, %"), 1, 100).field(70)
    k_limit: float | None = Quantity(Message("Or clean when k falls to, W/(m²·K)"), 0.001, 1000).field(None)

    def __post_init__(self) -> None:
        check_quantities(self)
        if self.fill > 1:
            raise InputError(
                Message("The dirt cannot be deeper than the fin: b/h is {fill:g}, and at most 1.", fill=self.fill),
                "fill",
            )


@dataclass(frozen=True)
class FoulingResult:
    """The times are None without a rate of growth, or where even filled fins keep k above the limit."""

    k: float = figure(Message("k with this dirt, W/(m²·K)"), ".2f")
    k_clean: float = figure(Message("k when clean, W/(m²·K)"), ".2f")
    loss_percent: float = figure(Message("Loss to fouling, %"))
    cleaning_depth_mm: float | None = figure(Message("Depth of dirt at which to clean, mm"))
    months_between_cleanings: float | None = figure(Message("Months between cleanings"))
    months_left: float | None = figure(Message("Months until the next cleaning"))
    k_limit: float = figure(Message("k at which to clean, W/(m²·K)"), ".2f")
    depth_mm: float = figure(Message("Depth of the dirt, mm"))
    theta: float = figure(Message("Relative temperature of the dirt's surface θ"), ".4f")
    notes: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()


def ring_temperature(tube: TubeGeometry, *, fill: float, conductivity: float, alpha_air: float) -> float:
    """θ: the mean temperature of the ring's free surface, where the air is 0 and the metal is 1."""
    from scipy.special import i0e, i1e, k0e, k1e  # here, so that the web server starts without SciPy

    mu = _ODD * math.pi / ((tube.fin_pitch_mm - tube.fin_thickness_mm) / 1000)
    inner = mu * tube.root_diameter_mm / 2000
    outer = inner + mu * fill * tube.fin_height_mm / 1000
    # The plain Bessel functions overflow. These are the scaled ones, with their common factor divided out of F0 and F1.
    reflected = i0e(inner) / k0e(inner) * np.exp(2 * (inner - outer))
    f0 = i0e(outer) - k0e(outer) * reflected
    f1 = i1e(outer) + k1e(outer) * reflected
    terms = 8 / (_ODD * math.pi) ** 2 * alpha_air * f0 / (conductivity * mu * f1 + alpha_air * f0)
    return 1 - float(terms.sum() + _TAIL * terms[-1])


def fouled_areas(tube: TubeGeometry, *, fill: float, film_mm: float) -> tuple[float, float, float]:
    """φ1, φ2, φ3: the ring's surface, the fins' sides and their tips, each over the bare root cylinder."""
    passage = tube.fin_pitch_mm - tube.fin_thickness_mm - 2 * film_mm
    if passage <= 0:
        raise InputError(Message("A film of {film:g} mm closes the space between the fins.", film=film_mm), "film_mm")
    ring = tube.root_diameter_mm + 2 * fill * tube.fin_height_mm
    tips = tube.fin_diameter_mm + 2 * film_mm
    bare = tube.root_diameter_mm * tube.fin_pitch_mm
    return ring * passage / bare, (tips**2 - ring**2) / (2 * bare), tips * (tube.fin_thickness_mm + 2 * film_mm) / bare


def outside_resistance(tube: TubeGeometry, case: FoulingCase, fill: float) -> float:
    """What takes the place of 1/α2 at this fill, in m²K/W of the clean finned area."""
    ring, sides, tips = fouled_areas(tube, fill=fill, film_mm=case.film_mm)
    theta = ring_temperature(tube, fill=fill, conductivity=case.conductivity, alpha_air=case.alpha_air)
    through_film = 1 / (1 / case.alpha_air + case.film_mm / 1000 / case.conductivity)
    return tube.finning_ratio / ((sides + tips) * through_film + theta * ring * case.alpha_air)


def inner_resistance(tube: TubeGeometry, case: FoulingCase, rk: float) -> float:
    return resistances(
        tube,
        rk=rk,
        alpha_inside=case.alpha_inside,
        alpha_air=case.alpha_air,
        deposit_mm=case.deposit_mm,
        deposit_conductivity=case.deposit_conductivity,
    ).inner


def rate_fouling(tube: TubeGeometry, case: FoulingCase, *, rk: float, rk_design: float | None = None) -> FoulingResult:
    """BRT-55 with Rк = 0.22·10⁻³ and the default case gives θ = 0.90841 and k = 22.265, against 28.148 clean."""
    from scipy.optimize import brentq

    RK.check(rk, "rk")
    k_clean, k_design = (
        resistances(tube, rk=joint, alpha_inside=case.alpha_inside, alpha_air=case.alpha_air).k
        for joint in (rk, rk if rk_design is None else rk_design)
    )
    k_limit = case.k_limit or k_design * case.limit_percent / 100
    inner = inner_resistance(tube, case, rk)

    def k_at(fill: float) -> float:
        return 1 / (inner + outside_resistance(tube, case, fill))

    k, depth_mm, notes = k_at(case.fill), case.fill * tube.fin_height_mm, []
    if k_at(0) <= k_limit:
        cleaning_mm = 0.0
        notes.append(Message("k is below the limit even with no dirt at the fin roots."))
    elif k_at(1) > k_limit:
        cleaning_mm = None
        notes.append(Message("k stays above the limit even with the fins full of dirt."))
    else:
        cleaning_mm = tube.fin_height_mm * brentq(lambda fill: k_at(fill) - k_limit, 0, 1, xtol=1e-6)
    months = months_left = None
    if cleaning_mm is not None and case.growth_mm_per_month:
        months = cleaning_mm / case.growth_mm_per_month
        months_left = max(0, cleaning_mm - depth_mm) / case.growth_mm_per_month
    elif cleaning_mm:
        notes.append(Message("Give the growth of the dirt to get the time until cleaning."))
    return FoulingResult(
        k=k,
        k_clean=k_clean,
        loss_percent=100 * (1 - k / k_clean),
        cleaning_depth_mm=cleaning_mm,
        months_between_cleanings=months,
        months_left=months_left,
        k_limit=k_limit,
        depth_mm=depth_mm,
        theta=ring_temperature(tube, fill=case.fill, conductivity=case.conductivity, alpha_air=case.alpha_air),
        notes=tuple(notes),
        warnings=(
            *range_warnings(DIRT_CONDUCTIVITY.label, case.conductivity, 0.05, 0.35),
            *range_warnings(ALPHA_AIR.label, case.alpha_air, 0.3, 60),
            *joint_warnings(rk, None),
        ),
    )
