"""What a board puts first, and that a slip of the date misleads neither it nor the watch for drift."""

from datetime import timedelta

from qc_service.control.chart import show_series
from qc_service.control.state import state_of
from qc_service.control.watch import DriftWatch
from qc_service.lots.record import correct_lot
from qc_service.spelling.times import now
from tests.support.lots import INSPECTOR, add_lot
from tests.support.mills import drift_alerts, hour, latest_series, roll, steady

AHEAD = now() + timedelta(days=200)


def board(api):
    return api().get("/api/v1/board").json["mills"][0]


def test_a_date_in_the_future_never_pins_the_headline(plant, pages, api):
    add_lot(plant, "ahead", measured="pass", rolled_at=AHEAD)
    add_lot(plant, "today", measured="fail", rolled_at=now())
    assert 'class="headline fail"' in pages().get("/board").text
    assert [lot["lot_number"] for lot in board(api)["recent"]] == ["today", "ahead"]


def test_a_date_in_the_future_silences_no_drift_alert_before_or_after_it_is_corrected(plant):
    roll(plant, steady(30))
    [slip] = roll(plant, [40], first=31, rolled_at=AHEAD)
    roll(plant, [30] * 4, first=32)
    DriftWatch(plant)()
    correct_lot(plant, INSPECTOR, slip.id, {"rolled_at": hour(31)}, version=None)
    for first, values in ((36, steady(30, seed=2)), (66, [30] * 4)):
        roll(plant, values, first=first)
        DriftWatch(plant)()
    assert [alert.is_open for alert in drift_alerts(plant)] == [False, True]


def test_failed_lots_are_listed_before_marginal_ones_however_old(plant, api):
    add_lot(plant, "old fail", measured="fail", rolled_at=hour(0))
    for number in range(4):
        add_lot(plant, f"M-{number}", measured="marginal", rolled_at=hour(10 + number))
    assert [task["lot"]["lot_number"] for task in board(api)["held"]] == ["old fail", "M-3", "M-2"]


def test_a_board_shows_the_same_drift_figures_as_the_chart(plant, api):
    roll(plant, [*steady(30), 26, 26, 26])
    DriftWatch(plant)()
    when_raised = board(api)["drifts"][0]["lines"][0]
    roll(plant, [60] * 5, first=34)
    on_chart = str(state_of(show_series(plant, latest_series(plant))).drifting.message)
    assert board(api)["drifts"][0]["lines"][0] == on_chart != when_raised
