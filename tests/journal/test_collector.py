import gc

import pytest

from qc_service.journal.collector import few_full_collections


def test_full_collections_are_rare_until_the_last_of_overlapping_previews_has_ended_in_whatever_way():
    usual, first = gc.get_threshold(), few_full_collections()
    first.__enter__()
    with pytest.raises(KeyError), few_full_collections():
        first.__exit__(None, None, None)
        assert gc.get_threshold() == (*usual[:2], 1000)
        raise KeyError
    assert gc.get_threshold() == usual
