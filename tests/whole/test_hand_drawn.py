from image_samples.kinds import random_sample
from image_samples.render import Shape

KINDS = ("freehand", "freehand-ruled", "pencil", "ballpoint", "plotted")


def test_hand_drawn_sheets_of_good_tubes_pass_unattended_and_none_of_a_failing_tube_does(service):
    def lot_of(index, **shape):
        sample = random_sample(KINDS[index % len(KINDS)], 500 + index, dpi=150, shape=Shape(pitch_mm=3.33, **shape))
        lot_id = service.add_lot(f"H-{index}", tube_type="BRT-49", crimping_discs=True, push_out_force_kn=45)
        service.upload(lot_id, sample.data)
        return lot_id

    service.start()
    good = [lot_of(index, psi_percent=13 + index / 2, delta_mm=0.05) for index in range(20)]
    loose = [lot_of(index, psi_percent=30, delta_mm=0.06, loose_mm=0.05 * (index - 18)) for index in range(20, 24)]
    long = [lot_of(index, psi_percent=99.5, delta_mm=0.2) for index in range(24, 26)]

    assert sum(service.verdict(lot_id)["may_ship"] for lot_id in good) >= 0.9 * len(good)
    assert not any(service.verdict(lot_id)["may_ship"] for lot_id in loose + long)
    assert [service.verdict(lot_id)["status"] for lot_id in loose].count("fail") >= 3
