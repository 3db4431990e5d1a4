"""A file is written whole or not at all."""

import errno

import pytest

from bikeshare_env.files import atomic_write, write_text


def test_a_failed_write_names_the_users_file_and_keeps_the_old_one(tmp_path):
    write_text(path := tmp_path / "city.npz", "old")
    with pytest.raises(OSError, match="No space") as full, atomic_write(path):
        raise OSError(errno.ENOSPC, "No space left on device")
    with pytest.raises(OSError) as blocked:
        write_text(path / "below/it.csv", "")
    assert (full.value.filename, blocked.value.filename) == (str(path), str(path / "below/it.csv"))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
