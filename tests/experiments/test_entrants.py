from functools import partial

import pytest

from batchplant import InputError, read_plant
from batchplant.experiments.entrants import as_entrants


def test_parameters_get_one_label_however_they_are_typed():
    entrants = as_entrants("NEH, raes( transfers=true,steps=1 ),milp(formulation=textbook),")
    assert [entrant.label for entrant in entrants] == [
        "neh",
        "raes(steps=1, transfers=True)",
        "milp(formulation=textbook)",
    ]
    assert entrants[1].options == {"steps": 1, "transfers": True}


def test_functions_of_one_name_stay_apart():
    def rule(plant, depth=1): ...

    entrants = as_entrants([lambda plant: [], lambda plant: [], partial(rule, depth=2)])
    assert [entrant.label for entrant in entrants] == ["<lambda>", "<lambda> #2", "rule(depth=2)"]


def test_a_function_gets_the_seed_and_budget_only_where_it_names_them(own_module):
    own_module(
        "heuristics", "def f(plant, seed, time_limit, depth=0):\n f.got = seed, time_limit, depth\n return [2,3,1]"
    )
    for text in "heuristics:f(depth=4, time_limit=3)", "./heuristics.py:f(time_limit=3, depth=4)":
        (entrant,) = as_entrants(text)
        assert entrant.run(read_plant("kim-cho-2.3"), "makespan", 9, None, 7).value == 50
        assert entrant.method.got == (7, 3, 4)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ("nehh", "Did you mean 'neh'"),
        ("raes(step=1)", "Did you mean 'steps'"),
        ("raes(1)", "not understood"),
        ("raes(steps=1+f())", "not understood"),
        ("raes(steps=1", "not understood"),
        ("neh(time_limit=-1)", "time limit is -1"),
        ("neh,NEH", "given twice"),
        ("", "No method"),
        ([3], "not understood"),
        ("absent:f", "no module 'absent'"),
        ("mine:rul", "Did you mean 'rule'"),
        ("mine:rule(depth=2)", "unexpected keyword argument 'depth'"),
        ("broken:f", "importing broken failed .*absent"),
        ("json:f", "another module called 'json'"),
    ],
)
def test_a_bad_method_is_refused_before_any_run(own_module, tmp_path, methods, message):
    own_module("mine", "def rule(plant): ...")
    own_module("broken", "import absent")
    (tmp_path / "json.py").write_text("def f(plant): ...")
    with pytest.raises(InputError, match=message):
        as_entrants(methods)
