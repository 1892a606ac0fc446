"""Whatever happens to the cache of machine code, a kernel gives the right answer."""

import errno
from pathlib import Path

import numba
import pytest
from numba.core import caching

from workbench.core.compiled import kernel

FACTOR = (1234567).to_bytes(4, "little")


def scale(x):
    return 1234567 * x


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize(
    "damage",
    [lambda code: code[:30], lambda code: code.replace(FACTOR, bytes(4))],
    ids=["cut short", "another constant"],
)
def test_a_damaged_cache_of_machine_code_is_rebuilt(tmp_path, damage):
    assert kernel(scale)(1) == 1234567
    (file,) = tmp_path.rglob("*.nb?")
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        compiled = kernel(scale)
        assert compiled(1) == 1234567 and compiled.stats.cache_hits.total() == hits


def test_kernels_run_on_a_full_disk(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "replace", refuse)
    assert kernel(scale)(1) == 1234567
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_kernels_run_where_no_folder_can_hold_a_cache(monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert kernel(scale)(1) == 1234567
