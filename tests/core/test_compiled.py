import numba
from numba.core import caching

from workbench.core.compiled import kernel


def double(x):
    return 2 * x


def test_a_damaged_cache_of_machine_code_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert kernel(double)(2) == 4
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:30])
    assert kernel(double)(3) == 6
    assert len(index.read_bytes()) > 30


def test_kernels_run_where_no_folder_can_hold_a_cache(monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert kernel(double)(2) == 4
