"""The kernels mean the same however Numba is set, and the cache can only cost time."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EVALUATE = "import batchplant as bp; print(bp.evaluate(bp.Plant.from_times([[1, 2]] * 11), range(1, 12)).value)"


def python(*arguments, **environment):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
    run = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=inherited | environment, capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stdout + run.stderr
    return run


@pytest.mark.parametrize(
    ("marker", "environment"),
    [
        ("uncompiled", {"NUMBA_DISABLE_JIT": "1"}),
        pytest.param("generic", {"NUMBA_CPU_NAME": "generic", "NUMBA_BOUNDSCHECK": "1"}, marks=pytest.mark.exhaustive),
    ],
    ids=["as plain Python", "on a generic processor with bounds checks"],
)
def test_the_marked_tests_also_pass(marker, environment):
    folders = [f"tests/{name}" for name in ("kernels", "heuristics", "exact")]
    assert (
        " passed"
        in python("-m", "pytest", "-q", "-p", "no:cacheprovider", "-m", marker, *folders, **environment).stdout
    )


def test_compiling_is_announced_once_and_a_damaged_cache_is_replaced(tmp_path):
    first, second = (python("-c", EVALUATE, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert ("Compiling" in first.stderr, second.stderr) == (True, "")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    for path in files:
        path.write_bytes(path.read_bytes()[:40])
    assert files
    assert python("-c", EVALUATE, NUMBA_CACHE_DIR=str(tmp_path)).stdout == first.stdout == "23.0\n"
    assert python("-c", EVALUATE, NUMBA_CACHE_DIR=str(tmp_path)).stderr == ""


def test_an_install_with_no_writable_cache_folder_works_and_says_so():
    # Permissions do not stop root, so the test refuses the folders where Numba asks for them.
    refuse = (
        "from numba.core import caching\n"
        "def refuse(self): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
    )
    run = python("-c", refuse + EVALUATE)
    assert run.stdout == "23.0\n"
    assert "Set NUMBA_CACHE_DIR" in run.stderr
