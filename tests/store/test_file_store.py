import random

import pytest

from qc_service.store.files import FileStore, checksum_of


@pytest.mark.parametrize("size", [0, 1, 2**20, 2**20 + 1])
def test_a_file_of_any_size_comes_back_whole(tmp_path, size):
    store, data = FileStore(str(tmp_path)), random.Random(size).randbytes(size)
    assert store.get(store.put(data)) == data


@pytest.mark.parametrize("checksum", [checksum_of(b"scan"), checksum_of(b"a wrong one"), None])
def test_a_child_gets_a_sound_file_and_never_a_damaged_one(tmp_path, checksum):
    store = FileStore(str(tmp_path))
    file = store.for_child(store.put(b"scan"), checksum)
    assert file.read() == b"scan"
    file.path.write_bytes(b"scam")
    with pytest.raises(FileNotFoundError, match="damaged"):
        file.read()


def test_a_missing_file_that_is_to_follow_does_not_stop_the_one_before_it(tmp_path):
    store = FileStore(str(tmp_path))
    assert store.for_child(store.put(b"scan"), following="0" * 64).read() == b"scan"
