"""A small plant with a row in every table, made through the use cases. Its scans are simulated."""

import secrets
import shutil
from datetime import date, timedelta
from itertools import count

from sqlmodel import select

from image_samples import samples
from qc_service.accounts.logins import start_login
from qc_service.accounts.tokens import create_token
from qc_service.accounts.users import add_user
from qc_service.alerts.channels import ChannelOptions, add_channel
from qc_service.board.links import create_link
from qc_service.board.state import mark_done
from qc_service.calibration.results import Calorimetry, record_result
from qc_service.calibration.versions import activate, fit_version
from qc_service.catalogue.merging import merge_mills
from qc_service.certificates.issuing import Wishes, issue_certificate
from qc_service.control.discs import record_disc_change
from qc_service.control.watch import DriftWatch
from qc_service.gauge_checks.by_hand import enter_by_hand
from qc_service.gauge_checks.examining import examine
from qc_service.gauge_checks.figures import Known
from qc_service.gauge_checks.records import keep_check
from qc_service.health.liveness import beat
from qc_service.inbox.files import upload
from qc_service.inbox.watcher import Watcher
from qc_service.journal.importing import import_journal
from qc_service.journal.model import Choices
from qc_service.lot_forms.printing import print_paper
from qc_service.lots.disposition import decide
from qc_service.lots.orders import OrderData, record_order
from qc_service.lots.readings import enter_reading, readings_of
from qc_service.lots.record import correct_lot
from qc_service.lots.rounds import begin_round
from qc_service.lots.scans import attach_scan
from qc_service.measuring.work import measure_one_scan
from qc_service.quality.verdict import Specimen
from qc_service.setup.checklist import skip_steps
from qc_service.shipments.recording import ShipmentData, record_shipment
from qc_service.store.tables import all_tables
from tests.support import check_scans
from tests.support.forms import blank_scan, form_with, stack_of
from tests.support.journal import run_import, table
from tests.support.lots import ADMIN, INSPECTOR, PLANNER, add_lot, lot_json

WAITING_LOT = "007"


def fill_plant(plant, gauge):
    """Nobody knows its password or its tokens, and its channel leads nowhere. One scan is left in the queue."""
    user = add_user(plant, ADMIN, "контролёр", "qc", secrets.token_hex(16), full_name="Контролёр ОТК")
    start_login(plant, user.id)
    create_token(plant, ADMIN, "erp", "qc")
    skip_steps(plant, ADMIN, ["plant"])
    record_order(plant, PLANNER, OrderData("З-1", "BRT-49", required_k=20, metres=5000))

    scanned = add_lot(plant, "12/Б-26", note='Two lines,\n"quoted", \\ and 🙂', order="З-1", metres=0.1 + 0.2)
    attach_scan(plant, INSPECTOR, scanned.id, samples()["stylus"].path.read_bytes(), "профиль.csv")
    unreadable = add_lot(plant, "unreadable")
    attach_scan(plant, INSPECTOR, unreadable.id, b"\xff\xd8\xff\0", "cut.jpg")
    while measure_one_scan(plant, gauge):
        pass

    add_channel(plant, ADMIN, "json://127.0.0.1:9/nowhere", ChannelOptions(mills=("M1",), digest_at="07:30"))
    create_link(plant, ADMIN, "Hall", mill="M1")
    marginal = add_lot(plant, "marginal", measured="marginal", crimping_discs=False, order="З-1", metres=900)
    decide(plant, PLANNER, marginal.id, "concession", "Agreed for a low duty")
    failed = add_lot(plant, "failed", measured="fail", crimping_discs=False, push_out_force_kn=(0.0, 1.5))
    record_disc_change(plant, INSPECTOR, failed.mill, changed_at=date(2026, 2, 1))
    mark_done(plant, INSPECTOR, failed.mill_id)
    _import_a_lot(plant)
    _let_a_mill_drift(plant)
    _give_lots_every_standing(plant)
    _certify_a_lot(plant)
    for lot, rk in ((scanned, 0.11e-3), (marginal, 0.6e-3)):
        record_result(plant, INSPECTOR, lot.id, Calorimetry(rk_m2k_per_w=rk))
    activate(plant, ADMIN, fit_version(plant, INSPECTOR).model.version)

    _check_the_gauge(plant, gauge, scanned)

    waiting = add_lot(plant, WAITING_LOT)
    attach_scan(plant, INSPECTOR, waiting.id, samples()["crimped"].path.read_bytes(), "фото.jpg")
    _leave_files_in_the_inbox(plant)
    beat(plant, "sweeper")
    assert all(rows_of(plant).values()), "a new table needs a row here"


def rows_of(plant):
    """Every row of every table, as the code reads it."""
    with plant.engine.connect() as connection:
        return {
            name: sorted(map(tuple, connection.execute(select(one))), key=repr)
            for name, one in all_tables().tables.items()
        }


def _import_a_lot(plant):
    lot = lot_json("imported")
    text = "\n".join(",".join(map(str, row)) for row in (lot.keys(), lot.values()))
    import_journal(plant, INSPECTOR, text.encode(), "journal.csv", Choices())


def _give_lots_every_standing(plant):
    reworked = add_lot(plant, "reworked", measured="marginal", mill="M3", shell_bore_mm=25.02)
    decide(plant, INSPECTOR, reworked.id, "rework", "Gaps too long")
    old_form, _name = print_paper(plant, reworked.id)
    begin_round(plant, INSPECTOR, reworked.id, "Crimped again")
    upload(plant, INSPECTOR, stack_of(map(blank_scan, (old_form, form_with()))), "stack.pdf")
    enter_reading(plant, INSPECTOR, reworked.id, Specimen(0.888, 0.147))
    for decision in ("void", "scrap", "rework"):
        decide(plant, INSPECTOR, add_lot(plant, decision, measured="pass", mill="М-3").id, decision, "As named")
    merge_mills(plant, ADMIN, add_lot(plant, "VOID", mill="М-3").mill_id, reworked.mill_id)
    failed = [{"lot_number": f"F-{number}", "push_out_force_kn": 5, "mill": "M3"} for number in range(11)]
    run_import(plant, table(*failed))
    run_import(plant, table({"lot_number": "past", "push_out_force_kn": 5, "mill": "M3"}), history=True)


def _certify_a_lot(plant):
    """The first certificate is withdrawn, and the second replaces it. The lot then ships."""
    particulars = {"customer": "Завод «Б»", "standard": "ТУ 1-26", "sleeve_heat": "А-7", "tube_count": 120}
    lot = add_lot(plant, "certified", measured="pass", mill="M3", tube_heat="4471", **particulars)
    issue_certificate(plant, INSPECTOR, lot.id)
    correct_lot(plant, INSPECTOR, lot.id, {"tube_heat": "4417, 4418"}, version=None)
    issue_certificate(plant, INSPECTOR, lot.id, Wishes(language="both", signer="Начальник ОТК", remark="В ящиках"))
    record_shipment(plant, PLANNER, ShipmentData("ТН-1", "Завод «Б»", [(lot.id, None)]))


def _check_the_gauge(plant, gauge, lot):
    data = check_scans.as_file(check_scans.scanned(150, stretch=(1.02, 1)), 150)
    *_, outcome = gauge.run(examine, data, Known(bar_a_mm=200, bar_b_mm=150), timeout_s=90)
    keep_check(plant, INSPECTOR, outcome, data, "контрольный лист.jpg", "МФУ в лаборатории")
    with plant.read() as session:
        reading = readings_of(session, lot.id)[0]
    enter_by_hand(plant, INSPECTOR, reading.id, Specimen(20, 0.05))


def _let_a_mill_drift(plant):
    for day in range(28):
        specimen = Specimen(15 + day * 7 % 5 + 20 * (day >= 25), 0.05 + day % 3 / 1000)
        add_lot(plant, f"W-{day}", measured=specimen, mill="M2", rolled_at=date(2026, 1, 1) + timedelta(days=day))
    DriftWatch(plant)()


def _leave_files_in_the_inbox(plant):
    inbox = plant.settings.data_dir / "inbox"
    inbox.mkdir(exist_ok=True)
    shutil.copy(samples()["photocopy"].path, inbox / "nameless.tif")
    shutil.copy(samples()["photocopy"].path, inbox / "like W-1.tif")  # suggests a lot that has left
    watcher = Watcher(plant, clock=count(step=10).__next__)
    for _ in range(2):
        watcher.sweep()
    shutil.rmtree(inbox)
