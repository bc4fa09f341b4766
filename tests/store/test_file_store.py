import random

import pytest

from qc_service.store.files import FileStore


@pytest.mark.parametrize("size", [0, 1, 2**20, 2**20 + 1])
def test_a_file_of_any_size_comes_back_whole(tmp_path, size):
    store, data = FileStore(str(tmp_path)), random.Random(size).randbytes(size)
    assert store.get(store.put(data)) == data
