"""Fit a version of the model, and activate one. Neither changes any lot."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from statistics import geometric_mean
from typing import Any

from sqlmodel import Session, col, select

from qc_service.calibration.results import Result, latest_results
from qc_service.errors import ConflictError, NotFoundError
from qc_service.language.messages import Message
from qc_service.lots.contact_models import active_model
from qc_service.lots.lookup import NOT_VOID
from qc_service.physics.contact import ARTICLE_MODEL, ContactModel
from qc_service.plant import Plant
from qc_service.quality.calibration import Joint, Score, leave_one_out, predict, refit, score
from qc_service.roles import ADMIN, QC, Actor
from qc_service.store.tables.calibration import CalorimeterResult, ModelActivation, ModelVersion
from qc_service.store.tables.lots import Lot

MOST_RESULTS = 300
MOST_VERSIONS = 50
_USUAL_LOTS = 200
_FEW_SPECIMENS = 10
_NEAR_PSI_PERCENT = 20


@dataclass(frozen=True)
class Tested:
    """A specimen in a fit. `old` and `new` are predictions by fits that did not see it."""

    result_ids: list[int]
    lot_id: int
    lot_number: str
    measured: float
    old: float
    new: float
    new_sigma: float


@dataclass(frozen=True)
class Report:
    """How the new version did beside `old_version`, the one that was in use."""

    old_version: str
    old: Score
    new: Score
    specimens: list[Tested]
    left_out: int
    cautions: list[Message]

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"cautions": [caution.to_json() for caution in self.cautions]}


def report_of(version: ModelVersion) -> Report:
    stored = version.report
    return Report(
        stored["old_version"],
        Score(**stored["old"]),
        Score(**stored["new"]),
        [Tested(**specimen) for specimen in stored["specimens"]],
        stored["left_out"],
        [Message.from_json(caution) for caution in stored["cautions"]],
    )


def fit_version(plant: Plant, actor: Actor) -> ModelVersion:
    """Always from the article's prior and the results as they stand, so that no result counts twice."""
    actor.require(QC)
    with plant.read() as session:
        old = active_model(session)
        seen = find_version(session, old.version)
        wanted = (~col(Lot.demo), NOT_VOID, CalorimeterResult.state != "withdrawn")
        results = latest_results(session, old, *wanted, count=MOST_RESULTS)
        usual = _usual_joints(session)
    repeats: dict[int, list[Result]] = defaultdict(list)
    for result in reversed(results):
        if not result.obstacle:
            repeats[result.reading.id].append(result)
    # Repeated tests of one specimen are not independent evidence about the model.
    groups = list(repeats.values())
    joints = [joint for group in groups if (joint := group[0].joint)]
    measured = [geometric_mean(result.row.rk for result in group) for group in groups]
    model = refit(joints, measured, used_on=usual)
    predicted, sigmas = leave_one_out(joints, measured, used_on=usual)
    old_predicted, old_sigmas = _unseen_by_old(old, seen, groups, joints)
    report = Report(
        old.version,
        score(old_predicted, old_sigmas, measured),
        score(predicted, sigmas, measured),
        [
            Tested([result.row.id for result in group], group[0].lot.id, group[0].lot.lot_number, *figures)
            for group, *figures in zip(groups, measured, old_predicted, predicted, sigmas, strict=True)
        ],
        sum(result.obstacle is not None for result in results),
        _cautions(joints, usual),
    )
    constants = {name: value for name, value in asdict(model).items() if name != "version"}
    with plant.write() as session:
        version = ModelVersion(**constants, report=report.to_json(), fitted_by=actor.name)
        session.add(version)
    return version


def activate(plant: Plant, actor: Actor, name: str) -> ModelActivation:
    """Lots assessed from now on use it. Any earlier version, or the article's, can be brought back in the same way."""
    actor.require(ADMIN)
    with plant.write() as session:
        version = find_version(session, name)
        if active_model(session).version == name:
            raise ConflictError(Message("This version is already in use."))
        activation = ModelActivation(version_id=version.id if version else None, activated_by=actor.name)
        session.add(activation)
    return activation


def find_version(session: Session, name: str) -> ModelVersion | None:
    """None for the article's model, which is not stored."""
    if name == ARTICLE_MODEL.version:
        return None
    digits = name.removeprefix("plant-")
    version = session.get(ModelVersion, int(digits)) if digits.isdecimal() and len(digits) < 10 else None
    if version is None or version.model.version != name:
        raise NotFoundError(Message("There is no such version of the model."))
    return version


def find_model(session: Session, name: str) -> ContactModel:
    version = find_version(session, name)
    return version.model if version else ARTICLE_MODEL


def latest_versions(session: Session) -> list[ModelVersion]:
    return list(session.exec(select(ModelVersion).order_by(col(ModelVersion.id).desc()).limit(MOST_VERSIONS)))


def latest_activation(session: Session) -> ModelActivation | None:
    return session.exec(select(ModelActivation).order_by(col(ModelActivation.id).desc()).limit(1)).first()


def _unseen_by_old(
    old: ContactModel, seen: ModelVersion | None, groups: list[list[Result]], joints: list[Joint]
) -> tuple[list[float], list[float]]:
    """The old model would look too good on specimens that it was fitted to, so those keep their left-out figures."""
    known = {result_id: one for one in (report_of(seen).specimens if seen else ()) for result_id in one.result_ids}
    predicted, sigmas = predict(old, joints).tolist(), [old.sigma] * len(joints)
    for index, group in enumerate(groups):
        if before := known.get(group[0].row.id):
            predicted[index], sigmas[index] = before.new, before.new_sigma
    return predicted, sigmas


def _usual_joints(session: Session) -> list[Joint]:
    measured = select(Lot).where(col(Lot.psi_percent).is_not(None), ~col(Lot.demo), NOT_VOID)
    return [
        Joint(lot.psi_percent or 0, lot.delta_mm, lot.tube_type.tube.fin_pitch_mm, lot.medium.conductivity)
        for lot in session.exec(measured.order_by(col(Lot.rolled_at).desc(), col(Lot.id).desc()).limit(_USUAL_LOTS))
    ]


def _cautions(joints: list[Joint], usual: list[Joint]) -> list[Message]:
    cautions = []
    if len(joints) < _FEW_SPECIMENS:
        cautions.append(Message("With so few specimens the article's fit still leads, and these figures are rough."))
    low, high = min(joint.psi_percent for joint in joints), max(joint.psi_percent for joint in joints)
    if high - low < 2 * _NEAR_PSI_PERCENT or any(
        not low - _NEAR_PSI_PERCENT <= joint.psi_percent <= high + _NEAR_PSI_PERCENT for joint in usual
    ):
        cautions.append(
            Message(
                "The tested specimens have ψ from {low:.0f} to {high:.0f} %. Far from that range this version is "
                "unproven and its interval may be too narrow, so test some lots there too.",
                low=low,
                high=high,
            )
        )
    return cautions
