"""Mills, contact media and tube types."""

from dataclasses import asdict, replace

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from qc_service.catalogue import entries
from qc_service.catalogue.drawing import SIZES, USUAL_TUBE, drawn_sizes
from qc_service.catalogue.merging import merge_mills
from qc_service.errors import InputError
from qc_service.language.i18n import _
from qc_service.language.messages import Message
from qc_service.lots.labels import BUILT_IN_MEDIA, medium_name
from qc_service.lots.new_mills import question_new_mills
from qc_service.lots.open_lots import Effect
from qc_service.physics.contact import MEDIUM_CONDUCTIVITY
from qc_service.physics.quantities import Quantity
from qc_service.quality.verdict import Limits
from qc_service.roles import ADMIN
from qc_service.spelling.names import name_key
from qc_service.store.tables.catalogue import Medium, Mill, TubeType
from qc_service.web import forms
from qc_service.web.access import allow
from qc_service.web.calc_forms import Box, boxes
from qc_service.web.context import actor, plant

blueprint = Blueprint("admin_catalogue", __name__, url_prefix="/admin")

_SYMBOLS = {
    "D": "fin_diameter_mm",
    "d₀": "root_diameter_mm",
    "s": "fin_pitch_mm",
    "Δ": "fin_thickness_mm",
    "d": "tube_outer_mm",
    "t": "tube_wall_mm",
}
_HINTS = {"fin_thickness_mm": Message("The mean of the tip's and the root's.")}
_OPERATING_POINT = ("rk_design", "reynolds", "alpha_inside", "air_conductivity")
_RK_AS_SHOWN = Quantity(Message("Design Rк, 10⁻³ m²·K/W"), 0, 10)


@blueprint.get("/mills")
@allow(ADMIN)
def mills() -> str:
    with plant().read() as session:
        found = entries.all_entries(session, Mill)
    twins = [one for one in found if sum(name_key(one.name) == name_key(other.name) for other in found) > 1]
    return render_template("admin/mills.html", mills=found, twins=twins)


@blueprint.post("/mills/merge")
@allow(ADMIN)
def merge() -> ResponseReturnValue:
    kept = merge_mills(plant(), actor(), forms.whole("mill") or 0, forms.whole("into") or 0)
    flash(_("The two mills are now one: “{name}”.", name=kept.name))
    return redirect(url_for(".mills"))


@blueprint.post("/mills")
@blueprint.post("/mills/<int:entry_id>")
@allow(ADMIN)
def save_mill(entry_id: int | None = None) -> ResponseReturnValue:
    name = forms.text("name")
    if entry_id is None and not forms.text("new_mill"):
        with plant().read() as session:
            question_new_mills(session, [name], only_if_similar=True)
    mill = entries.save_mill(plant(), actor(), entry_id, name=name, active=_in_use(entry_id), version=forms.version())
    return _saved(mill.name, ".mills")


@blueprint.get("/media")
@allow(ADMIN)
def media() -> str:
    with plant().read() as session:
        found = entries.all_entries(session, Medium)
    return render_template("admin/media.html", media=found, built_in=BUILT_IN_MEDIA, label=MEDIUM_CONDUCTIVITY.label)


@blueprint.post("/media")
@blueprint.post("/media/<int:entry_id>")
@allow(ADMIN)
def save_medium(entry_id: int | None = None) -> ResponseReturnValue:
    name, active, value = forms.text("name") or None, _in_use(entry_id), forms.required_number("conductivity")
    version = forms.version()
    if entry_id:
        effect = entries.preview_medium(plant(), actor(), entry_id, value, version=version)
        if _is_unseen(effect):
            return _preview(effect, ".media")
    medium = entries.save_medium(
        plant(), actor(), entry_id, name=name, active=active, conductivity=value, version=version
    )
    return _saved(medium_name(medium.name), ".media")


@blueprint.get("/tube-types")
@allow(ADMIN)
def tube_types() -> str:
    with plant().read() as session:
        return render_template("admin/tube_types.html", tube_types=entries.all_entries(session, TubeType))


@blueprint.get("/tube-types/new")
@blueprint.get("/tube-types/<int:entry_id>")
@allow(ADMIN)
def tube_type_form(entry_id: int | None = None) -> str:
    with plant().read() as session:
        entry = None if entry_id is None else entries.get_entry(session, TubeType, entry_id)
    limits = entry.verdict_limits if entry else Limits()
    shown = [_rk_box(box, limits) if box.name == "rk_design" else box for box in boxes(Limits, limits)]
    sections = {
        _("Limits of the verdict"): [box for box in shown if box.name not in _OPERATING_POINT],
        _("Operating point at which the loss is judged"): [box for box in shown if box.name in _OPERATING_POINT],
    }
    values = drawn_sizes(entry.tube) if entry else USUAL_TUBE
    sizes = {
        key: Box(name, SIZES[name].label, values.get(name), _HINTS.get(name, "")) for key, name in _SYMBOLS.items()
    }
    usual = _usual_limits()
    return render_template(
        "admin/tube_type.html", entry=entry, sizes=sizes, limits=limits, sections=sections, usual=usual
    )


@blueprint.post("/tube-types/new")
@blueprint.post("/tube-types/<int:entry_id>")
@allow(ADMIN)
def save_tube_type(entry_id: int | None = None) -> ResponseReturnValue:
    geometry = {name: forms.required_number(name) for name in SIZES if name in request.form}
    limits = {
        name: forms.required_number(name) if forms.text(name) else usual
        for name, usual in _usual_limits().items()
        if name in request.form
    }
    if (rk := limits.get("rk_design")) is not None:
        if 0 < rk < 0.005:
            raise InputError(Message("Rк is entered in 10⁻³ m²·K/W here: type 0.22 for 0.00022."), "rk_design")
        _RK_AS_SHOWN.check(rk, "rk_design")
        limits["rk_design"] = float(f"{rk / 1000:.12g}")
    name, active, version = forms.text("name"), _in_use(entry_id), forms.version()
    if entry_id:
        effect = entries.preview_tube_type(
            plant(), actor(), entry_id, geometry=geometry, limits=limits, version=version
        )
        if _is_unseen(effect):
            return _preview(effect, ".tube_types")
    entry = entries.save_tube_type(
        plant(), actor(), entry_id, name=name, active=active, geometry=geometry, limits=limits, version=version
    )
    return _saved(entry.name, ".tube_types")


def _is_unseen(effect: Effect) -> bool:
    """Return whether a preview is due: the first one, or another because more lots would change than it showed."""
    if not forms.text("previewed"):
        return bool(effect.changes or effect.unchecked)
    return "shown" in request.form and not {str(one.lot.id) for one in effect.changes} <= {*forms.text("shown").split()}


def _preview(effect: Effect, back: str) -> str:
    typed = {name: value for name, value in request.form.items() if name not in ("csrf_token", "previewed", "shown")}
    return render_template("admin/effect.html", effect=effect, typed=typed, back=url_for(back))


def _usual_limits() -> dict[str, float]:
    """In the page's units."""
    return asdict(Limits()) | {"rk_design": Limits().rk_design * 1000}


def _rk_box(box: Box, limits: Limits) -> Box:
    return replace(box, label=_RK_AS_SHOWN.label, value=limits.rk_design * 1000)


def _in_use(entry_id: int | None) -> bool:
    return entry_id is None or bool(forms.text("active"))


def _saved(name: Message | str, endpoint: str) -> ResponseReturnValue:
    flash(_("“{name}” is saved.", name=name))
    return redirect(url_for(endpoint))
