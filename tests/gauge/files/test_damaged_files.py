"""Whatever happens to a file's bytes, a reader gives sound pages or names a cause: no crash, hang or glut of memory."""

from contextlib import closing

import pytest

from qc_service.measuring.isolation import Isolated
from tests.support.mutation import SOUND_FILES, read_damaged

pytestmark = pytest.mark.slow

COPIES = 150


@pytest.fixture(scope="module")
def child():
    with closing(Isolated()) as child:
        yield child


@pytest.mark.parametrize("kind", SOUND_FILES)
def test_damaged_files_never_break_the_readers(kind, child):
    read = list(child.run(read_damaged, kind, range(COPIES), timeout_s=60))
    assert len(read) == COPIES and 0 < sum(read) < COPIES
