import random

import pytest

from qc_service.store.files import FileStore


@pytest.mark.parametrize("size", [0, 1, 2**20, 2**20 + 1])
def test_a_file_of_any_size_comes_back_whole(tmp_path, size):
    store, data = FileStore(str(tmp_path)), random.Random(size).randbytes(size)
    assert store.get(store.put(data)) == data


def test_a_damaged_file_counts_as_missing_until_it_is_put_again(tmp_path):
    store = FileStore(str(tmp_path))
    digest = store.put(b"scan")
    next(tmp_path.rglob(digest)).write_bytes(b"scam")
    with pytest.raises(FileNotFoundError, match="damaged"):
        store.get(digest)
    assert store.get(store.put(b"scan")) == b"scan"
