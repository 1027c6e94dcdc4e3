"""``batchplant compare`` and ``batchplant bench``."""

import json

from batchplant.cli import main

TALKS = "def rule(plant):\n    print('chatter')\n    return plant.batch_names\n"


def test_compare_prints_gaps_and_says_that_the_optimum_is_proved(own_module, capsys):
    own_module("mine", TALKS)
    assert main(["compare", "kim-cho-2.3", "--methods", "mine:rule,kim-cho", "--out", "table.csv"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["Optimum", "50,", "proved"] in lines
    assert [line[:3] for line in lines[-2:]] == [["mine:rule", "53", "6.00%"], ["kim-cho", "50", "0%"]]


def test_compare_gives_ranges_without_a_proof(capsys):
    assert main(["compare", "ta021", "--methods", "neh(time_limit=60)", "--time-limit", "0"]) == 0
    printed = capsys.readouterr().out
    assert "not proved" in printed
    assert "% to " in printed


def test_a_functions_prints_stay_out_of_the_json(own_module, capsys):
    own_module("mine", TALKS)
    assert main(["compare", "kim-cho-2.3", "--methods", "mine:rule", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["proved"], document["reference_value"], document["methods"][0]["gap"]) == (True, 50, 0.06)


def test_compare_names_a_function_that_raises_and_exits_130_when_interrupted(own_module, capsys):
    own_module("mine", "def bad(plant): return 1 / 0\ndef stop(plant): raise KeyboardInterrupt")
    assert main(["compare", "kim-cho-2.3", "--methods", "mine:bad"]) == 2
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert main(["compare", "kim-cho-2.3", "--methods", "kim-cho,mine:stop"]) == 130
    assert "kim-cho " in capsys.readouterr().out


def test_bench_prints_its_table_names_failures_and_writes_the_report(tmp_path, capsys, in_process):
    command = ["bench", "kim-cho-2.3", "uniform-4x3-1..2", "--methods", "kim-cho,johnson", "--out", str(tmp_path)]
    assert main(command) == 0
    printed = capsys.readouterr()
    assert "the proved optimum on 3 of 3 instances" in printed.out
    assert "Failed: johnson on uniform-4x3-1, seed 0" in printed.err
    assert "Performance profiles" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert main([*command, "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["done"], document["deviations"][0]["gap"]) == (6, 0)
    assert main([*command, "--time-factor", "5"]) == 2
    assert "--time-factor" in capsys.readouterr().err
