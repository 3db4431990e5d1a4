"""Whole writes, and the stamp that decides whether compiled kernels are stale."""

import errno
import sys
from importlib import import_module
from pathlib import Path

import pytest

from bikeshare_env import jit
from bikeshare_env.files import atomic_write, write_text


def test_a_failed_write_names_the_users_file_and_keeps_the_old_one(tmp_path):
    write_text(path := tmp_path / "city.npz", "old")
    with pytest.raises(OSError, match="No space") as full, atomic_write(path):
        raise OSError(errno.ENOSPC, "No space left on device")
    with pytest.raises(OSError) as blocked:
        write_text(path / "below/it.csv", "")
    assert (full.value.filename, blocked.value.filename) == (str(path), str(path / "below/it.csv"))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("edited", ["bikeshare_env", "bikeshare_env.city.demand"])
def test_a_new_version_or_constant_makes_kernels_stale(edited, tmp_path, monkeypatch):
    def stamp():
        jit._stamp.cache_clear(), jit._read.cache_clear()
        return jit._stamp(import_module("bikeshare_env.sim.dynamics").__name__)

    before, module = stamp(), sys.modules[edited]
    (copy := tmp_path / "copy.py").write_bytes(Path(module.__file__).read_bytes() + b"EDIT = 1")
    with monkeypatch.context() as patch:
        patch.setattr(module, "__file__", str(copy))
        assert stamp() != before
    assert stamp() == before
