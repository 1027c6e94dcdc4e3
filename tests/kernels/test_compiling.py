"""Compiling ahead leaves nothing to compile, and a kernel's cached code is outdated by all that it depends on."""

from pathlib import Path

import pytest

from batchplant.cli import main
from batchplant.kernels import variants
from batchplant.kernels.tables import Tier, Variant
from batchplant.solving import precompiling
from tests.kernels.test_backends import python

KERNELS = Path(variants.__file__).parent


@pytest.mark.parametrize(
    ("folder", "needed", "unneeded"),
    [
        ("line", {"line/step.py", "lanes/compiled.py", "tables.py", "sets.py"}, "flows/pairs.py"),
        ("flows", {"flows/shared.py"}, "line/step.py"),
        ("stages", {"stages/timing.py", "line/sequences.py"}, "unlimited/timing.py"),
        ("unlimited", {"unlimited/table.py", "line/sequences.py", "lanes/compiled.py"}, "stages/timing.py"),
    ],
)
def test_a_fingerprint_covers_the_folder_and_what_it_imports(folder, needed, unneeded):
    sources = {path.relative_to(KERNELS).as_posix() for path in variants.sources_of(KERNELS / folder)}
    assert sources >= needed | {"variants.py", "compiler.py"}
    assert unneeded not in sources


@pytest.mark.parametrize("tier", Tier)
def test_each_stand_in_is_of_the_kind_that_it_stands_for(tier):
    for variant in Variant(tier, False, "uint16"), Variant(tier, True, "int64"):
        assert precompiling._stand_in(variant).problem.kernels.variant == variant


@pytest.mark.parametrize(("arguments", "told"), [("ta001 --all", "not both"), ("--storage nis", "Give the plant")])
def test_options_that_would_be_ignored_are_refused(arguments, told, capsys):
    assert main(["compile", *arguments.split()]) == 2
    assert told in capsys.readouterr().err


def test_compile_counts_its_steps(capsys):
    assert main(["compile", "ta001"]) == 0
    assert "3 of 4: search and proof for plain UIS, a maximum, 16 bits" in capsys.readouterr().err


@pytest.mark.exhaustive
def test_nothing_is_compiled_after_compile(tmp_path):
    def batchplant(command):
        return python("-m", "batchplant", *command.split(), NUMBA_CACHE_DIR=str(tmp_path)).stderr

    assert "compiled greedy.iterate" in batchplant("compile ta021 --order free")
    for options in "", "--method annealing", "--method raes", "--order free":
        assert "ompil" not in batchplant(f"solve ta021 --time-limit 2 {options}")


def test_a_first_solve_leaves_the_tree_to_another_process_and_compiles_no_method_that_it_can_do_without(tmp_path):
    run = python(
        "-m", "batchplant", "solve", "ta011", "--workers", "2", "--time-limit", "60", NUMBA_CACHE_DIR=str(tmp_path)
    )
    assert "optimal" in run.stdout
    assert "1582" in run.stdout  # Taillard's optimum
    assert "compiled greedy.iterate" in run.stderr
    assert "tree.explore" not in run.stderr
    cached = {path.name.partition(".")[0] for path in tmp_path.rglob("*.nbi")}
    assert cached & {"tree", "timing", "beam", "positions"} == {"tree"}  # on a slow machine the subset search joins too
