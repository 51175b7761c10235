"""With no compiler, or with a Numba whose private parts have changed, the kernel gives the same prices."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from gridnash.scenarios import load_scenario

OUTPUTS = [[70, 50], [0, 0], [140, 20], [2000, 0]]
CLEAR = f"""
from gridnash.scenarios import load_scenario
print(load_scenario("paper").build_market().clear([70, 50], {OUTPUTS}).real_time.lmp.tolist())
"""
SMALL = """
from collections import namedtuple
import numpy as np
from gridnash.iso.kernel.compiled import cached, inner
from gridnash.iso.kernel.shortcuts import by_address

Pair = namedtuple("Pair", "scale values")

@inner
def scaled(pair):
    return pair.scale * pair.values[2]

@cached
def entry(values):
    return scaled(by_address(Pair(21.0, values)))

print(entry(np.arange(3.0)))
"""
# Numba itself needs these names, so they are changed only while the kernel takes them.
CHANGES = {
    "names are gone": """
del imputils.impl_ret_borrowed, caching.IndexDataCacheFile, codegen.JITCodeLibrary
""",
    "calls have changed": """
def changed(*arguments, **options):
    raise TypeError("takes other arguments now")

imputils.impl_ret_borrowed = caching.FunctionCache.__init__ = changed
codegen.JITCodeLibrary = type("Changed", (codegen.JITCodeLibrary,), {"__init__": changed})
""",
}
LOADED = """
import numba
from numba.core import caching, codegen, imputils
numba.njit(lambda: 0)()
borrowed = imputils.impl_ret_borrowed
"""
TAKEN = """
from gridnash.iso.kernel import shortcuts
if hasattr(imputils, "impl_ret_borrowed"):
    import gridnash.iso.kernel.by_address
else:
    shortcuts._addressing()
imputils.impl_ret_borrowed = borrowed
"""


def run(folder, script, **settings):
    (folder / "script.py").write_text(script)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)} | settings
    done = subprocess.run([sys.executable, folder / "script.py"], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def compiled_prices():
    return load_scenario("paper").build_market().clear([70, 50], OUTPUTS).real_time.lmp


def test_the_kernel_runs_as_plain_python(tmp_path):
    prices, said = run(tmp_path, CLEAR, NUMBA_DISABLE_JIT="1")
    assert np.array(prices) == pytest.approx(compiled_prices())
    assert said == ""


@pytest.mark.parametrize("change", ["names are gone", pytest.param("calls have changed", marks=pytest.mark.slow)])
def test_a_change_in_numba_gives_a_warning_and_the_answer(change, tmp_path):
    answer, said = run(tmp_path, LOADED + CHANGES[change] + TAKEN + SMALL)
    assert answer == 42
    assert "cannot pass arrays by their address" in said and "cannot save the compiled kernel" in said


@pytest.mark.slow
def test_the_whole_kernel_compiles_with_no_shortcut(tmp_path):
    prices, _ = run(tmp_path, LOADED + CHANGES["calls have changed"] + TAKEN + CLEAR)
    assert np.array(prices) == pytest.approx(compiled_prices())


def test_the_installed_numba_takes_every_shortcut():
    from gridnash.iso.kernel import linking, shortcuts

    assert shortcuts._addressing() and linking._links()
    assert len(shortcuts.known_options(_nrt=0, no_cpython_wrapper=0, no_cfunc_wrapper=0, no_such_option=0)) == 3
