"""Needs the acceptance scans, so pytest collects it only when it is named, as .ci/run does."""

from pathlib import Path

import pytest

from tests.support.main_job import check_main_job

SCANS = Path(__file__).parents[3] / "shared" / "acceptance" / "scans"


@pytest.mark.parametrize("on_redis", [False, True], ids=["embedded", "redis"])
def test_the_articles_tubes_get_their_verdicts_and_alerts(request, service, on_redis):
    scans = [SCANS / f"article-{number}.jpg" for number in (1, 2, 4)]
    check_main_job(service, scans, request.getfixturevalue("redis") if on_redis else None)
