"""The plots of the calculators' pages: each is a title and a chart."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from markupsafe import Markup

from qc_service.language.i18n import _
from qc_service.physics import brazed, fouling
from qc_service.physics.brazed_sizes import ASSEMBLIES, INNER_MM
from qc_service.physics.bundle import BundleCase, calorimeter_k, rate_bundle
from qc_service.physics.fluids import air_at, water_at
from qc_service.physics.heater_duty import Heater, HeaterCase, perform
from qc_service.physics.methods import Comparison, Joint
from qc_service.physics.quantities import AIR_SPEED, REYNOLDS, RK
from qc_service.physics.transfer import TESTED_REYNOLDS, rk_at_temperature
from qc_service.physics.tubes import TubeGeometry
from qc_service.web.plots.charts import PALETTE, Axis, Band, Event, Layer, Limit, Line, Points, chart, stacked

Plot = tuple[str, Markup]


def _plot(title: str, x: Axis, y: Axis, *layers: Layer) -> Plot:
    return title, chart(*layers, title=title, x=x, y=y)


def _steps(low: float, high: float, count: int = 15) -> list[float]:
    return np.linspace(low, high, count).tolist()


def _k_axis() -> Axis:
    return Axis(_("k, W/(m²·K)"))


def _beside_design(x: Sequence[float], joint: Joint, value: Callable[[float, float], float]) -> Iterator[Layer]:
    """`value(x, rk)` for this Rк, its interval and the design Rк."""
    if joint.interval:
        low, high = ([value(at, rk) for at in x] for rk in joint.interval)
        yield Band(x, low, high, _("95 % interval"))
    yield Line(x, [value(at, joint.rk) for at in x], _("This Rк"))
    yield Line(x, [value(at, joint.rk_design) for at in x], _("Design Rк"), "grey", dashed=True)


def bundle_plots(tube: TubeGeometry, case: BundleCase, joint: Joint, results: Comparison) -> Iterator[Plot]:
    here, air = results.lot, air_at(case.air_c)
    # The tested speeds, and beyond them only as far as the operating point.
    slow, fast = (min(reynolds / here.reynolds * case.air_speed, AIR_SPEED.high) for reynolds in TESTED_REYNOLDS)
    speeds = _steps(min(slow, case.air_speed), max(fast, case.air_speed))
    rows = [rate_bundle(tube, replace(case, air_speed=speed), rk=joint.rk) for speed in speeds]
    by_speed, by_reynolds = Axis(_("Air speed, m/s")), Axis(REYNOLDS.label, log=True)

    def column(name: str) -> list[float]:
        return [getattr(row, name) for row in rows]

    curves = _beside_design(speeds, joint, lambda speed, rk: rate_bundle(tube, replace(case, air_speed=speed), rk=rk).k)
    yield _plot(_("Heat transfer against air speed"), by_speed, _k_axis(), *curves, Points([case.air_speed], [here.k]))

    parts = {"air": _("Air side"), "contact": _("Joint"), "inside": _("Inside"), "wall": _("Walls")}
    shares = stacked(speeds, [(label, column(f"{name}_share_percent")) for name, label in parts.items()])
    yield _plot(_("Share of each resistance"), by_speed, Axis("%", low=0, high=100), *shares)

    drop = Line(speeds, column("pressure_drop_pa")), Points([case.air_speed], [here.pressure_drop_pa])
    yield _plot(_("Pressure drop"), by_speed, Axis(_("Pa"), low=0), *drop)

    reynolds = column("reynolds")
    labels = {"nusselt": _("Mean"), "nusselt_first_row": _("First row"), "nusselt_later_rows": _("Later rows")}
    lines = [
        Line(reynolds, column(name), label, colour)
        for (name, label), colour in zip(labels.items(), PALETTE, strict=False)
        if getattr(here, name)
    ]
    yield _plot(_("Nusselt number by row"), by_reynolds, Axis("Nu", log=True), *lines)

    euler = (
        Line(reynolds, column("euler"), _("Whole bundle")),
        Line(reynolds, column("euler_per_row"), _("One row"), "orange"),
    )
    yield _plot(_("Euler number"), by_reynolds, Axis("Eu", low=0), *euler)

    tubes = {1: _("1: no discs"), 2: _("2: crimped"), 3: _("3: loose"), 4: _("4: loose, oiled")}
    lines = [
        Line(
            reynolds,
            [calorimeter_k(n, reynolds=at, air_conductivity=air.conductivity) for at in reynolds],
            label,
            PALETTE[n],
        )
        for n, label in tubes.items()
    ]
    ours = Line(reynolds, column("k"), _("This bundle"), dashed=True)
    yield _plot(_("Four tubes measured in a calorimeter"), by_reynolds, replace(_k_axis(), log=True), *lines, ours)

    working = [] if here.joint_c is None else [here.joint_c]
    temperatures = _steps(min([50, *working]), max([130, *working]))
    yield _plot(
        _("Rк at the joint's temperature"),
        Axis(_("Joint temperature, °C")),
        Axis(_("Rк, 10⁻³ m²·K/W"), low=0),
        *_beside_design(temperatures, joint, lambda celsius, rk: 1000 * rk_at_temperature(rk, celsius)),
        Points(working, [1000 * here.rk_working] * len(working)),
    )


def fouling_plots(tube: TubeGeometry, case: fouling.FoulingCase, joint: Joint, results: Comparison) -> Iterator[Plot]:
    here, height = results.lot, tube.fin_height_mm
    depths = _steps(0, height, 25)
    outside = {depth: fouling.outside_resistance(tube, case, depth / height) for depth in depths}
    limit, up = Limit(here.k_limit, _("Time to clean")), replace(_k_axis(), low=0)
    curves = list(
        _beside_design(depths, joint, lambda depth, rk: 1 / (fouling.inner_resistance(tube, case, rk) + outside[depth]))
    )
    now = Points([here.depth_mm], [here.k])
    yield _plot(_("Heat transfer against the depth of dirt"), Axis(_("Depth of the dirt, mm")), up, *curves, limit, now)

    inner = fouling.inner_resistance(tube, case, joint.rk)
    dirt = np.geomspace(min(0.05, case.conductivity), max(0.35, case.conductivity), 10).tolist()
    lines = [
        Line(
            dirt,
            [1 / (inner + fouling.outside_resistance(tube, replace(case, conductivity=at), fill)) for at in dirt],
            _("b/h = {fill:g}", fill=fill),
            colour,
        )
        for fill, colour in zip(sorted({0.1, case.fill, 1.0}), PALETTE, strict=False)
    ]
    yield _plot(
        _("Heat transfer against the conductivity of dirt"), Axis(fouling.DIRT_CONDUCTIVITY.label), up, *lines, limit
    )

    if growth := case.growth_mm_per_month:
        months = [depth / growth for depth in depths]
        in_time = [replace(curve, x=months) for curve in curves if isinstance(curve, Line | Band)]
        yield _plot(_("Heat transfer against time"), Axis(_("Months since cleaning")), up, *in_time, limit)


def heater_plots(tube: TubeGeometry, case: HeaterCase, joint: Joint, results: Comparison) -> Iterator[Plot]:
    here, up = results.lot, Axis(_("Air rise, K"))
    heater = Heater(here.rows, here.tubes, here.passes, here.tube_length_m)
    limits = Limit(case.air_rise_c, _("With the margin"), "orange"), Limit(case.bare_rise_c, _("Without it"))

    def rise(total_m: float, rk: float) -> float:
        return perform(tube, case, replace(heater, length_m=total_m / heater.tubes), rk=rk).air_rise_c

    total, at_size = here.total_length_m, partial(rise, here.total_length_m)
    joints, interval = (
        _steps(0, 1.2 * max(0.8e-3, joint.span[2], joint.rk_design)),
        _steps(joint.span[0], joint.span[2]),
    )
    layers: list[Layer] = [
        Line([1000 * rk for rk in joints], [at_size(rk) for rk in joints], colour="grey"),
        Line(
            [1000 * rk for rk in interval],
            [at_size(rk) for rk in interval],
            _("95 % interval") if joint.interval else "",
        ),
        Points([1000 * joint.rk_design], [results.design.air_rise_c], _("Design Rк"), "grey", "diamond"),
        Points([1000 * joint.rk], [here.air_rise_c], _("This Rк")),
    ]
    yield _plot(_("Air rise against Rк"), Axis(_("Rк, 10⁻³ m²·K/W")), up, *layers, *limits)

    lengths = _steps(0.7 * total, max(1.4 * total, 1.1 * (total + (here.extra_length_m or 0))))
    curves = _beside_design(lengths, joint, rise)
    yield _plot(
        _("Air rise against the length of tube"),
        Axis(_("Tube in all, m")),
        up,
        *curves,
        *limits,
        Points([total], [here.air_rise_c]),
    )


def brazed_plots(tube: TubeGeometry, case: brazed.BrazedCase, joint: Joint, results: Comparison) -> Iterator[Plot]:
    # The plotted α is the one at the fins, so the factor for two rows is not applied to it again.
    here, deep = results.lot, replace(case, rows=4)
    alphas, by_alpha = _steps(min(10, max(1, here.alpha)), max(150, min(1000, here.alpha))), Axis(brazed.ALPHA.label)

    def at(alpha: float, rk: float, size: int = case.size) -> brazed.BrazedResult:
        return brazed.rate_brazed(tube, replace(deep, alpha=alpha, size=size), rk=rk)

    sizes = {size: [at(alpha, joint.rk, size) for alpha in alphas] for size in ASSEMBLIES}

    def by_size(value: Callable[[brazed.BrazedResult], float]) -> list[Line]:
        return [
            Line(alphas, list(map(value, rows)), _("Size {size}", size=size), PALETTE[size])
            for size, rows in sizes.items()
        ]

    rolled = _beside_design(alphas, joint, lambda alpha, rk: at(alpha, rk).rolled_conductance_per_m)
    rolled = (replace(layer, label=_("Rolled: {label}", label=layer.label)) for layer in rolled)
    per_metre = by_size(lambda row: row.conductance_per_m)
    yield _plot(
        _("Heat per metre: rolled and brazed"),
        by_alpha,
        Axis(_("W/(m·K)"), low=0),
        *rolled,
        *per_metre,
        Event(here.alpha),
    )

    efficiency = by_size(lambda row: row.fin_efficiency * row.unevenness)
    yield _plot(
        _("Fin efficiency; sizes 1 and 4 coincide"),
        by_alpha,
        Axis("E·ϕ", low=0, high=1),
        *efficiency,
        Event(here.alpha),
    )

    water, by_reynolds = water_at(case.water_c), Axis(_("Reynolds number of the water"))
    reynolds = _steps(7000, 33_000)
    plain = [
        brazed.plain_tube_alpha(water, speed=value / water.reynolds(1, INNER_MM), bore_mm=INNER_MM)
        for value in reynolds
    ]
    for title, unit, necked, smooth in (
        (_("Heat transfer inside"), _("α1, W/(m²·K)"), [brazed.NECK_GAIN * value for value in plain], plain),
        (
            _("Friction factor inside"),
            "ξ",
            [brazed.FRICTION_FACTOR] * len(plain),
            list(map(brazed.plain_tube_friction, reynolds)),
        ),
    ):
        lines = Line(reynolds, necked, _("Brazed"), "orange"), Line(reynolds, smooth, _("Plain tube"), "grey")
        yield _plot(title, by_reynolds, Axis(unit, low=0), *lines, Event(here.water_reynolds))


def order_plot(tube: TubeGeometry, point: BundleCase, *, required_k: float, rk_design: float) -> Plot:
    joints = _steps(0, min(RK.high, max(1e-3, 2 * rk_design)))
    return _plot(
        _("k against Rк at this order's operating point"),
        Axis(_("Rк, 10⁻³ m²·K/W")),
        _k_axis(),
        Line([1000 * rk for rk in joints], [rate_bundle(tube, point, rk=rk).k for rk in joints]),
        Points([1000 * rk_design], [rate_bundle(tube, point, rk=rk_design).k], _("Design Rк"), "grey", "diamond"),
        Limit(required_k, _("Required k")),
    )


PLOTS: dict[str, Callable[..., Iterator[Plot]]] = {
    "bundle": bundle_plots,
    "fouling": fouling_plots,
    "heater": heater_plots,
    "brazed": brazed_plots,
}
