import pytest

from image_samples import samples
from tests.support.main_job import check_main_job


@pytest.mark.parametrize("on_redis", [False, True], ids=["embedded", "redis"])
def test_scans_become_verdicts_and_only_flagged_lots_become_alerts(request, service, on_redis):
    scans = [samples()[name].path for name in ("long-gaps", "crimped", "loose")]
    check_main_job(service, scans, request.getfixturevalue("redis") if on_redis else None)
