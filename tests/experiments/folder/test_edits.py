"""A resumed campaign notices edits to a method, says what it reuses, and reruns a method on request."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from batchplant import InputError, InputWarning, bench
from batchplant.cli import main
from batchplant.experiments import Campaign

pytestmark = [pytest.mark.usefixtures("in_process"), pytest.mark.filterwarnings("error::batchplant.InputWarning")]
RULES = """
import functools
import numba
import numpy as np
import tools

STEP = 1
WEIGHTS = np.zeros(5000)
WORDS = {"a", "b", "c", "d"}
UNUSED = 1

@functools.cache
def cached(): return 10

@numba.njit
def compiled(): return 20

class Scorer:
    def score(self): return 30

def helper(depth=40):
    import late
    return [(cached(), compiled, Scorer().score(), tools.tool(), WEIGHTS, WORDS, dict(key=0)) for _ in "x"]

def rule(plant):
    helper()
    return plant.batch_names[::STEP]
"""
FILES = {"rules": RULES, "tools": "def tool(): return 50\ndef other(): return 60\n", "late": "LATE = 70\n"}


@pytest.fixture
def edit(own_module, monkeypatch):
    """Write the user's modules, and return a function that writes them again with one replacement."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # a cached module is told from its edit by time and size

    def write(old="", new=""):
        for name, source in FILES.items():
            own_module(name, source.replace(old, new))

    write()
    return write


def run(**changes):
    return bench("uniform-5x3-1..2", {"mine": "rules:rule", "other": "palmer"}, "out", reference_time=0, **changes)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("[::STEP]", "[::-STEP]", "the method itself"),
        ("STEP = 1", "STEP = -1", "STEP"),
        ("np.zeros(5000)", "np.eye(1, 5000, 2500)[0]", "WEIGHTS"),
        ("10", "11", "cached"),
        ("20", "21", "compiled"),
        ("30", "31", "Scorer"),
        ("40", "41", "helper"),
        ("key=", "lock=", "helper"),
        ("return 50", "return 51", "tool"),
        ("70", "71", "late"),
    ],
)
def test_an_edit_is_named_at_each_call_until_it_is_undone(edit, old, new, named):
    run()
    edit(old, new)
    for _ in range(2):
        with pytest.warns(InputWarning, match=rf"'mine' has changed \({named}\), but its 2 earlier runs.*--rerun"):
            assert run().reused == 4
    edit()
    run()


@pytest.mark.parametrize(
    ("old", "new"),
    [("UNUSED = 1", "UNUSED = 2"), ("60", "61"), ("def rule(plant):", '\n\ndef rule(plant):  # why\n    """What."""')],
)
def test_comments_and_code_that_the_method_does_not_use_are_no_edit(edit, old, new):
    run()
    edit(old, new)
    assert run().reused == 4


def test_a_fingerprint_is_the_same_in_another_process(edit):
    run()
    script = (
        "import json; from batchplant.experiments import entrants; from batchplant.experiments.folder import "
        "fingerprints; print(json.dumps(fingerprints.fingerprint(*entrants.as_entrants('rules:rule'))))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": "7"})
    assert json.loads(printed) == json.loads(Path("out/fingerprints.json").read_bytes())["methods"]["mine"]


def test_other_parameters_or_another_closure_under_an_old_label_are_an_edit(tmp_path):
    def stepping(step):
        return lambda plant: plant.batch_names[::step]

    for name, versions in {"a": ("raes(steps=1)", "raes(steps=2)"), "b": (stepping(1), stepping(-1))}.items():
        bench("uniform-5x3-1", {"mine": versions[0]}, tmp_path / name, reference_time=0)
        with pytest.warns(InputWarning, match="code of 'mine' has changed"):
            bench("uniform-5x3-1", {"mine": versions[1]}, tmp_path / name, reference_time=0)


def test_rows_of_two_versions_are_pointed_out_whichever_version_is_given(edit):
    run()
    edit("STEP = 1", "STEP = -1")
    with pytest.warns(InputWarning, match="beside runs of the new code"):
        run(seeds=2)
    edit()
    with pytest.warns(InputWarning, match="its 4 earlier runs"):
        run(seeds=2)


def test_a_folder_without_fingerprints_resumes_and_is_judged_by_the_functions_text(edit):
    """So release 0.1.0 left its folders."""
    run()
    Path("out/fingerprints.json").unlink()
    assert run().reused == 4
    Path("out/fingerprints.json").write_text("[")
    with pytest.warns(InputWarning, match="cannot be read"):
        run()
    Path("out/fingerprints.json").unlink()
    edit("[::STEP]", "[::-STEP]")
    for _ in range(2):
        with pytest.warns(InputWarning, match="the method itself"):
            run()


@pytest.mark.parametrize("chosen", ["mine", ["rules:rule"]])
def test_a_rerun_replaces_one_methods_rows_and_keeps_the_old_ones_aside(edit, caplog, chosen):
    run()
    header, *lines = Path("out/results.csv").read_text().splitlines()
    edit("STEP = 1", "STEP = -1")
    campaign = run(rerun=chosen)
    assert campaign.results.query("method == 'mine'")["sequence"].tolist() == [list("54321")] * 2
    assert Path("out/results.csv").read_text().splitlines()[1:3] == [line for line in lines if ",other," in line]
    assert Path("out/replaced.csv").read_text().splitlines() == [header, *(line for line in lines if ",mine," in line)]
    assert (campaign.reused, run().reused) == (2, 4)
    said = [message for message in caplog.messages if message.startswith("Reusing")]
    assert said == [f"Reusing {count} of 4 runs from out." for count in (0, 2, 4)]


def test_a_rerun_that_is_refused_moves_no_row(edit):
    run()
    with pytest.raises(InputError, match=r"'mime' is not among.*mine"):
        run(rerun="mime")
    methods = {"mine": lambda plant, lock=threading.Lock(): 0, "other": "palmer"}  # noqa: B008
    with pytest.raises(InputError, match="cannot be sent"):
        bench("uniform-5x3-1..2", methods, "out", reference_time=0, rerun="mine")
    assert Campaign("out").counts()["done"] == 4


def test_the_command_reruns_a_method_and_says_what_it_reused(edit, capsys):
    command = ["bench", "uniform-5x3-1", "--methods", "palmer,raes(steps=1,transfers=true)", "--out", "out", "--json"]
    for flags, reused in ([], 0), (["--rerun", "raes(transfers=true,steps=1)"], 1):
        assert main([*command, "--reference-time", "0", *flags]) == 0
        printed = capsys.readouterr()
        assert f"Reusing {reused} of 2 runs" in printed.err
        assert json.loads(printed.out)["reused"] == reused
