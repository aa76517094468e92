"""Compiled kernels work whatever has happened to their cache, and without the compiler."""

import ast
import errno
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from cdfpca_core.parallel import kernel

ROOT = Path(__file__).resolve().parents[1]
LIMITS = """
import sys
import numpy as np
from cdfpca_core.chart.mewma import runs
from cdfpca_core.chart.mewma.bootstrap import Resampler, bootstrap_limit
limits = {}
for count in map(int, sys.argv[1:]):
    rows = np.random.default_rng(count).normal(size=(99, count))
    resampler = Resampler(rows, np.zeros(count), 3, True)
    limits[count] = bootstrap_limit(resampler, 0.4, 50, runs=1000, seed=0).limit
print((limits, sum(runs._run_lanes.stats.cache_misses.values())))
"""
FIT = """
import cdfpca_core
from cdfpca_core.simulation.bridge import simulate
data = simulate(50, missing=0).frame().iloc[::4]
model = cdfpca_core.fit(data, response="frequency_hz", covariate="temperature_c",
                        phase1_end="2019-07-05", bootstrap_runs=1000)
print([model.control_limit, *cdfpca_core.monitor(model, data).chart["t2"].tolist()])
"""


def printed(code, *arguments, **environment):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code, *map(str, arguments)]
    output = subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True)
    return ast.literal_eval(output)


def test_processes_with_different_numbers_of_components_share_one_cache(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    (narrow, first), (wide, second) = printed(LIMITS, 3, **cache), printed(LIMITS, 6, 42, **cache)
    assert printed(LIMITS, 42, 3, 6, **cache) == (narrow | wide, 0)
    assert (first, second) == (1, 0)
    # A file's name begins with that of its kernel.
    names = [path.name.partition("-")[0] for path in tmp_path.rglob("*.nbc")]
    assert "runs._run_lanes" in names and len(names) == len(set(names))


def test_a_closure_cannot_be_a_kernel():
    with pytest.raises(TypeError, match="top of its module"):
        kernel(lambda: ROOT)


def test_a_fit_without_the_compiler_gives_the_same_chart():
    np.testing.assert_allclose(printed(FIT, NUMBA_DISABLE_JIT="1"), printed(FIT), rtol=1e-3)


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """``fresh(n)`` is a kernel that adds n, as a new process would find it.

    It calls another module's kernel, which takes n from a third.
    """
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "sums").mkdir()
    for name, other, taken, result in (
        ("add", "inner", "inner", "inner(x)"),
        ("inner", "constants", "N", "x + N"),
    ):
        (tmp_path / "sums" / f"{name}.py").write_text(
            f"from cdfpca_core.parallel import kernel\nfrom sums.{other} import {taken}\n"
            f"@kernel\ndef {name}(x): return {result}"
        )

    def load(addend=1):
        (tmp_path / "sums" / "constants.py").write_text(f"N = {addend}")
        for name in ("sums", "sums.add", "sums.inner", "sums.constants"):
            sys.modules.pop(name, None)
        return importlib.import_module("sums.add").add

    return load


def test_a_change_in_another_module_is_noticed(fresh):
    assert (fresh(1)(1), fresh(2)(1)) == (2, 3)


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: content[:60]),
        ("*.nbc", lambda content: bytes(len(content))),
        ("*.nbc", flip_a_bit),
    ],
)
def test_a_damaged_file_is_replaced(fresh, tmp_path, files, damage):
    fresh()(1)
    (path,) = tmp_path.rglob(f"add.{files}")
    path.write_bytes(damage(path.read_bytes()))
    repairing = fresh()
    assert repairing(1) == 2 and repairing.stats.cache_misses
    later = fresh()
    assert later(1) == 2 and later.stats.cache_hits


def test_a_failed_write_costs_nothing_and_revives_no_older_code(fresh, monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert fresh(1)(1) == 2
    # The small index is written, and names the file that still holds the older kernel.
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full_disk)
    assert fresh(20)(1) == 21
    assert fresh(20)(1) == 21
