"""Whatever happens to the cache of compiled code, the worst is that it is compiled again."""

import importlib.util
import sys

import numba
import pytest

from gridnash.iso.kernel import disk_cache

SOURCE = """
from gridnash.iso.kernel import cached_in_order

@cached_in_order
def double(x):
    return 2 * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports and calls a compiled function, as a new process would. Returns whether it came from the cache."""
    (tmp_path / "small.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def run():
        disk_cache._warn_once.cache_clear()
        disk_cache._digest.cache_clear()
        spec = importlib.util.spec_from_file_location("small", tmp_path / "small.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "small", module)
        spec.loader.exec_module(module)
        assert module.double(21) == 42
        return bool(module.double.stats.cache_hits)

    return run


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[: len(data) // 2], lambda data: bytes(len(data))])
def test_a_damaged_file_is_replaced(start, tmp_path, suffix, damage):
    assert (start(), start()) == (False, True)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert (start(), start()) == (False, True)


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder cannot be moved there")
def test_with_no_folder_to_write_to_it_compiles_and_says_what_to_set(start, tmp_path, monkeypatch, caplog):
    (tmp_path / "__pycache__").touch()  # a file in the folder's place stops even root
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert (start(), start()) == (False, False)
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_an_index_that_can_be_neither_read_nor_replaced_only_warns(start, tmp_path, caplog):
    start()
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert not start()
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_change_in_any_file_of_the_kernel_renews_the_cache(start, tmp_path, monkeypatch):
    assert {"line_search.py", "problem.py", "grid.py"} <= {path.name for path in disk_cache.SOURCES}
    other = tmp_path / "other.py"
    other.write_text("LIMIT = 1")
    monkeypatch.setattr(disk_cache, "SOURCES", (other,))
    assert (start(), start()) == (False, True)
    other.write_text("LIMIT = 2")
    assert (start(), start()) == (False, True)
