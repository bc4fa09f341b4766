"""A clean staggered bundle: Nusselt and Euler numbers, pressure drop, k and the share of each resistance."""

from dataclasses import dataclass, replace

from qc_service.language.messages import Message
from qc_service.physics import airside, transfer
from qc_service.physics.airside import EQUILATERAL, Bundle
from qc_service.physics.fluids import Fluid, air_at
from qc_service.physics.quantities import (
    AIR_SPEED,
    AIR_TEMPERATURE,
    ALPHA_AIR,
    ALPHA_INSIDE,
    REYNOLDS,
    RK,
    Quantity,
    check_quantities,
    figure,
)
from qc_service.physics.tubes import TubeGeometry

# The whole calorimeter tubes of Sukhotski and Kuntysh (2025): k·d0/λ = factor·Re^exponent, and d0 in mm.
CALORIMETER_TUBES = {1: (0.29, 0.53, 27.11), 2: (0.19, 0.58, 27.66), 3: (1.84, 0.16, 29.72), 4: (2.4, 0.21, 29.72)}

TUBE_PITCH = Quantity(Message("Tube pitch across the air stream, mm"), 5, 1000)
ROWS = Quantity(Message("Rows of tubes"), 1, 30, whole=True)
FIN_CLEARANCE_MM = 2  # as in the published bundle


@dataclass(frozen=True)
class BundleCase:
    """Without pitches, the layout is equilateral with 2 mm between fins. Without `fluid_c`, Rк is taken as given."""

    air_speed: float = AIR_SPEED.field(10)
    air_c: float = AIR_TEMPERATURE.field(50)
    alpha_inside: float = ALPHA_INSIDE.field(1500)
    fluid_c: float | None = Quantity(Message("Mean temperature inside the tubes, °C"), -60, 400).field(None)
    rows: int = ROWS.field(6)
    tube_pitch_mm: float | None = TUBE_PITCH.field(None)
    row_pitch_mm: float | None = Quantity(Message("Row pitch along the air stream, mm"), 3, 1000).field(None)

    def __post_init__(self) -> None:
        check_quantities(self)

    def layout(self, tube: TubeGeometry) -> Bundle:
        pitch = self.tube_pitch_mm or tube.fin_diameter_mm + FIN_CLEARANCE_MM
        return Bundle(tube, pitch, self.row_pitch_mm or pitch * EQUILATERAL, self.rows)


@dataclass(frozen=True)
class BundleResult:
    correlation: str
    k: float = figure(Message("Heat-transfer coefficient k, W/(m²·K)"), ".2f")
    conductance_per_m: float = figure(Message("Heat per metre of tube, W/(m·K)"))
    rk_working: float = figure(Message("Rк at working temperature, 10⁻³ m²·K/W"), ".3f", scale=1000)
    contact_share_percent: float = figure(Message("Share of the joint in 1/k, %"))
    air_share_percent: float = figure(Message("Share of the air side in 1/k, %"))
    inside_share_percent: float = figure(Message("Share of the inside in 1/k, %"))
    wall_share_percent: float = figure(Message("Share of the steel and shell walls in 1/k, %"))
    joint_c: float | None = figure(Message("Joint temperature, °C"), ".0f")
    reynolds: float = figure(REYNOLDS.label, ".0f")
    nusselt_first_row: float | None = figure(Message("Nusselt number, first row"))
    nusselt_later_rows: float | None = figure(Message("Nusselt number, later rows"))
    nusselt: float = figure(Message("Nusselt number, mean"))
    alpha_air: float = figure(ALPHA_AIR.label)
    euler_per_row: float = figure(Message("Euler number per row"), ".3f")
    euler: float = figure(Message("Euler number of the bundle"), ".2f")
    pressure_drop_pa: float = figure(Message("Air pressure drop, Pa"), ".0f")
    notes: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()


def rate_bundle(tube: TubeGeometry, case: BundleCase, *, rk: float) -> BundleResult:
    RK.check(rk, "rk")
    bundle, air, speed = case.layout(tube), air_at(case.air_c), case.air_speed
    joint_c = None if case.fluid_c is None else transfer.joint_temperature(case.fluid_c, case.air_c)
    rk_working = rk if joint_c is None else transfer.rk_at_temperature(rk, joint_c)
    alpha, drop = airside.alpha_air(bundle, speed, air), airside.pressure_drop(bundle, speed, air)
    chain = transfer.resistances(tube, rk=rk_working, alpha_inside=case.alpha_inside, alpha_air=alpha)
    shares = chain.shares_percent()
    first, later = _nusselt_by_row(bundle, speed, air)
    euler = drop / (air.density * speed**2)
    return BundleResult(
        k=chain.k,
        conductance_per_m=chain.k * tube.area_per_metre,
        rk_working=rk_working,
        contact_share_percent=shares["contact"],
        air_share_percent=shares["air"],
        inside_share_percent=shares["inside"],
        wall_share_percent=shares["steel"] + shares["shell"],
        joint_c=joint_c,
        reynolds=air.reynolds(speed, tube.root_diameter_mm),
        nusselt_first_row=first,
        nusselt_later_rows=later,
        nusselt=alpha * tube.root_diameter_mm / 1000 / air.conductivity,
        alpha_air=alpha,
        euler_per_row=euler / bundle.rows,
        euler=euler,
        pressure_drop_pa=drop,
        correlation=bundle.correlation,
        notes=(airside.CORRELATIONS[bundle.correlation],),
        warnings=airside.air_side_warnings(bundle, speed, air) + transfer.joint_warnings(rk, joint_c),
    )


def _nusselt_by_row(bundle: Bundle, speed: float, air: Fluid) -> tuple[float | None, float | None]:
    root_mm = bundle.tube.root_diameter_mm
    if bundle.correlation == "heater":
        return None, None  # only the mean is published
    if bundle.correlation == "six-row":
        reynolds = air.reynolds(speed, root_mm)
        return transfer.nusselt(reynolds, transfer.FIRST_ROW_FACTOR), transfer.nusselt(
            reynolds, transfer.LATER_ROW_FACTOR
        )
    # ESDU gives means only. The first row acts as a one-row bundle, and the others make up the mean.
    first, mean = (
        airside.esdu_alpha(replace(bundle, rows=rows), speed, air) * root_mm / 1000 / air.conductivity
        for rows in (1, bundle.rows)
    )
    return first, (bundle.rows * mean - first) / (bundle.rows - 1) if bundle.rows > 1 else None


def calorimeter_k(number: int, *, reynolds: float, air_conductivity: float) -> float:
    """The measured k of the article's tube 1, 2, 3 or 4."""
    factor, exponent, root_mm = CALORIMETER_TUBES[number]
    return factor * reynolds**exponent * air_conductivity / (root_mm / 1000)


def highest_rk(tube: TubeGeometry, case: BundleCase, *, k: float) -> float | None:
    """The worst joint that still reaches this k, or None if even a perfect one does not."""
    perfect = rate_bundle(tube, case, rk=0)
    room = (1 / k - 1 / perfect.k) / transfer.contact_weight(tube)
    if room < 0:
        return None
    # A hot joint adds the same to any Rк, so the room stands. A cool one takes some off, but at most half.
    relief = 0 if perfect.joint_c is None else max(0, 1 - transfer.rk_at_temperature(1, perfect.joint_c))
    return room + min(relief, room)
