"""A damaged or full kernel cache costs a compilation, and nothing else."""

import errno

import pytest
from numba.core.caching import IndexDataCacheFile

from fishnet_engine.kernels import compiler
from tests.damages import DAMAGES


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "_cache_folder", lambda: tmp_path)
    return tmp_path


def comes_from_the_cache(x):
    """As in a new process."""
    kernel = compiler.kernel(double)
    assert kernel(x) == 2 * x
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_replaced(folder, pattern, damage):
    assert not comes_from_the_cache(1.5)
    damage(next(folder.rglob(pattern)))
    comes_from_the_cache(1.5)
    assert comes_from_the_cache(1.5)


def test_a_full_disk_is_named_and_leaves_no_index_that_points_to_another_kernel(
    folder, monkeypatch, caplog
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert not comes_from_the_cache(3)
    next(folder.rglob("*.nbi")).unlink()
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert not comes_from_the_cache(1.25)
    assert not comes_from_the_cache(1.25)
    assert f"{folder}" in caplog.text


def test_a_lock_that_cannot_be_opened_is_done_without(folder):
    (folder / "double.lock").mkdir()
    assert not comes_from_the_cache(1.5)
    assert comes_from_the_cache(1.5)


def test_a_folder_that_cannot_be_made_is_named_and_done_without(tmp_path, monkeypatch, caplog):
    (file := tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(file / "kernels"))
    monkeypatch.setattr(compiler, "_cache_folder", compiler._cache_folder.__wrapped__)
    assert not comes_from_the_cache(1.5)
    assert f"{file / 'kernels'}" in caplog.text
