"""Change a lot or its limits, and see what the API then says of it."""

from datetime import timedelta

from qc_service.catalogue import entries
from qc_service.lots.record import correct_lot
from qc_service.spelling.times import now
from tests.support.lots import ADMIN, INSPECTOR

TODAY, LAST_YEAR = now() - timedelta(hours=2), now() - timedelta(days=365)


def shown(api, lot):
    return api().get(f"/api/v1/lots/{lot.id}").json


def history(api, lot):
    return " ".join(event["text"] for event in api().get(f"/api/v1/lots/{lot.id}/history").json["events"])


def edit(plant, lot, **changes):
    return correct_lot(plant, INSPECTOR, lot.id, changes, version=None)


def set_limits(plant, lot, **limits):
    entries.save_tube_type(plant, ADMIN, lot.tube_type_id, limits=limits)


def edit_form(lot, **changes):
    usual = {"lot_number": lot.lot_number, "tube_type": "BRT-49", "mill": "M1", "rolled_at": "2026-03-01"}
    return (
        usual
        | {"crimping_discs": "yes", "contact_medium": "air", "push_out_force_kn": "44.8", "version": lot.version}
        | changes
    )
