"""The built-in instances, the benchmark formats and the records, against the papers and the public files."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from batchplant.common.errors import InputError
from batchplant.io import best_known, builtin_names, caveat, read_network, read_plant, read_plants
from batchplant.plant import Plant, Setup
from tests.support import DATA, needs_data
from tests.support.reference import reference_value

EXAMPLES = Path(__file__).parents[2] / "examples"
TIMES = [[5, 7], [4, 12], [9, 3]]
PAIRS = "3 2\n0 5 1 7\n0 4 1 12\n0 9 1 3\n"
MATRICES = "0 1 2\n3 0 4\n5 6 0\n", "0 7 8\n9 0 10\n11 12 0\n"
TAILLARD = (
    "number of jobs, number of machines, initial seed, upper bound and lower bound :\r\n"
    " 3 2 1 30 20\r\nprocessing times :\r\n 5 4 9\r\n 7 12 3\r\n"
)
ORLIB = "Some prose.\n +++++\n instance one\n +++++\n A 3x2 instance\n" + PAIRS


@pytest.mark.parametrize(
    ("name", "order", "makespan"),
    [
        ("kim-cho-2.2", "1234", 118),
        ("kim-cho-2.2", "4321", 101),
        ("kim-cho-2.3", "123", 53),
        ("KIM-CHO-2.3", "231", 50),
        ("ha-2003", "1234", 109),
    ],
)
def test_the_papers_examples_give_the_papers_makespans(name, order, makespan):
    assert reference_value(read_plant(name), order, "makespan") == makespan


def test_example_2_1_has_the_times_of_table_1():
    assert read_plant("kim-cho-2.1").times.T.tolist() == [[10, 5, 11, 3, 7, 9], [4, 7, 9, 8, 10, 15]]


def test_the_example_files_equal_the_built_ins():
    assert read_plant(EXAMPLES / "ha-2003.toml") == read_plant("ha-2003")
    assert read_network(EXAMPLES / "rework-plant.toml") == read_network("rework-plant")


@pytest.mark.filterwarnings("ignore:--storage")
def test_only_has_example_has_a_caveat_whatever_its_name():
    example = read_plant("ha-2003")
    assert "1-2-3-4" in caveat(example.replace(name="mine").with_storage("nis"))
    assert caveat(example.replace(setups=())) is None
    assert caveat(read_plant("ta001").replace(name="ha-2003")) is None


def test_every_taillard_instance_has_its_own_record():
    """The fingerprints in the table must be those of the generator's output."""
    names = builtin_names()[4:124]
    assert names == tuple(f"ta{number:03}" for number in range(1, 121))
    assert tuple(best_known(read_plant(name)).instance for name in names) == names


def test_a_record_goes_by_policy_and_objective():
    plant = Plant.from_times(read_plant("ta001").times, name="mine")
    assert [best_known(plant.with_storage(policy)).value for policy in ("uis", "nis", "zw")] == [1278, 1374, 1486]
    assert best_known(plant, "flowtime").value == 14033
    assert best_known(plant).proved
    assert not best_known(plant.with_storage("nis")).proved
    assert best_known(plant, "tardiness") is None
    assert best_known(plant.with_storage("nis"), "flowtime") is None


@pytest.mark.parametrize(
    "change",
    [
        {"storage": [{"after": "U1", "policy": "NIS"}]},
        {"storage": [{"after": f"U{u}", "policy": "FIS", "count": 1} for u in range(1, 5)]},
        {"storage": [{"after": f"U{u}", "policy": "NIS", "max_hold": 5} for u in range(1, 5)]},
        {"storage": [{"after": "U1", "policy": "UIS", "max_wait": 5}]},
        {"setups": [Setup(from_="1", to="2", time=1)]},
        {"release": 1},
        {"batches": 2},
        {"transfer": [1] * 6},
        {"processing": [54, 79, 16, 66, 59]},
    ],
)
def test_an_edited_instance_has_no_record_though_its_name_stays(change):
    plant = read_plant("ta001")
    if not change.keys() & {"storage", "setups"}:
        change = {"products": [plant.products[0].replace(**change), *plant.products[1:]]}
    assert best_known(plant.replace(**change)) is None


@pytest.mark.filterwarnings("ignore::batchplant.common.errors.InputWarning")
@pytest.mark.parametrize(
    "content",
    [
        PAIRS,
        "# a note\n3 2\n1 5 2 7\n1 4 2 12\n1 9 2 3",
        "3 2\n5 4 9\n7 12 3\n",
        "3 2\n5 7\n4 12\n9 3\n",
        "3\n2\n5\t7\t\n4\t12\t\n9\t3\t\n",
        TAILLARD,
        ORLIB,
    ],
)
def test_benchmark_formats_are_told_apart_by_content(content, saved):
    assert read_plant(saved(content, "instance.dat")).times.tolist() == TIMES


@pytest.mark.parametrize("content", [PAIRS + "SSD\nM0\n{}M1\n{}", "3\n2\n5 7\n4 12\n9 3\n{}{}"])
def test_a_set_up_matrix_has_a_row_per_preceding_product(content, saved):
    plant = read_plant(saved(content.format(*MATRICES)))
    assert plant.times.tolist() == TIMES
    setups = {(setup.from_, setup.to): setup.time for setup in plant.setups}
    assert (len(setups), setups["1", "3"], setups["3", "1"]) == (6, (2, 8), (5, 11))


def test_a_square_matrix_says_which_way_it_was_read(saved, heard):
    path = saved("3 3\n1 2 3\n4 5 6\n7 8 9\n")
    assert "--rows units" in heard(path)[1]
    assert read_plant(path, rows="units").times[0].tolist() == [1, 4, 7]


def test_one_instance_is_picked_by_name_or_number(saved):
    path = saved(ORLIB + ORLIB.replace("one", "Two").replace("0 5", "0 6").removeprefix("Some prose."))
    assert list(read_plants(path)) == ["one", "Two"]
    assert read_plant(f"{path}:two").times[0, 0] == read_plant(f"{path}:2").times[0, 0] == 6
    with pytest.raises(InputError, match=r"2 instances.*csv:one"):
        read_plant(path)
    with pytest.raises(InputError, match="Did you mean 'one'"):
        read_plant(f"{path}:ones")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PAIRS[:-8], "8 numbers, but the sizes at the top call for 12"),
        (PAIRS + "0 1 1 1\n", "16 numbers"),
        (PAIRS.replace("0 4 1 12", "1 4 0 12"), "product 2 visits the units '1 0'"),
        (PAIRS.replace("12", "l2"), "row 2: 'l2' is not a number"),
        (PAIRS + "SSD\nM0\n" + MATRICES[0], "the set-ups: there are 9 numbers"),
        (TAILLARD[:-4], "instance 1: there are 5 numbers"),
        (TAILLARD.replace("processing", "x"), "instance 1 begins with"),
        (TAILLARD.replace(" 3 2 1", " 0 2 1"), "at least one of each"),
        (ORLIB + ORLIB[11:], "duplicate"),
        (ORLIB.replace("3 2\n", ""), "no line with its two sizes"),
    ],
)
def test_a_damaged_benchmark_file_is_refused(content, message, saved):
    with pytest.raises(InputError, match=message):
        read_plant(saved(content))


@needs_data
def test_taillards_files_equal_the_built_ins():
    plants = {name: plant for path in DATA.glob("taillard/tai*") for name, plant in read_plants(path).items()}
    assert sorted(plants) == list(builtin_names()[4:124])
    assert all(np.array_equal(plant.times, read_plant(name).times) for name, plant in plants.items())


@needs_data
def test_the_two_set_up_layouts_are_equal():
    assert read_plant(DATA / "sdst/SDST10_ta001.txt") == read_plant(DATA / "sdst/ruiz_layout/SDST10_ta001.txt")


def public(table):
    with (DATA / "best_known" / f"{table}.csv").open() as rows:
        return {
            r["instance"].casefold(): (int(r["upper"]), int(r.get("lower") or 0))
            for r in csv.DictReader(rows)
            if r["upper"]
        }


def ours(plant, objective="makespan"):
    return (record := best_known(plant, objective)) and (record.value, record.lower_bound or 0)


@needs_data
def test_every_other_public_instance_has_its_size_and_record():
    records = public("vrf_makespan") | public("sdst_makespan") | public("orlib_makespan")
    records |= {
        name: (value, records[name][1]) for name, (value, _) in public("vrf_makespan_newer").items() if name in records
    }
    sizes = re.findall(r"instance (\w+)\s+\++\s+[^\n]*?(\d+)x(\d+)", (DATA / "orlib/flowshop1.txt").read_text())
    expected = {name: (int(products), int(units)) for name, products, units in sizes}
    plants = read_plants(DATA / "orlib/flowshop1.txt")
    for path in [*DATA.glob("vrf/*"), *DATA.glob("sdst/*.txt")]:
        [(name, plants[name])] = read_plants(path).items()
        is_vrf = name.startswith("VFR")
        expected[name] = tuple(map(int, name[3:].split("_")[:2])) if is_vrf else read_plant(name[-5:]).times.shape
        assert is_vrf or np.array_equal(plants[name].times, read_plant(name[-5:]).times)
    assert len(plants) == 31 + 144 + 24
    assert {name: plant.times.shape for name, plant in plants.items()} == expected
    assert {name: ours(plant) for name, plant in plants.items()} == {n: records.get(n.casefold()) for n in plants}


@needs_data
def test_our_table_of_taillards_records_equals_the_public_ones():
    cases = [("makespan", "uis"), ("blocking_makespan", "nis"), ("nowait_makespan", "zw"), ("flowtime", "uis")]
    plants = {name: read_plant(name) for name in builtin_names()[4:124]}
    for table, policy in cases:
        found = {name: ours(plant.with_storage(policy), table.split("_")[-1]) for name, plant in plants.items()}
        assert found == public(f"taillard_{table}")


@needs_data
@pytest.mark.parametrize(("folder", "table"), [("naderi", "naderi_parallel"), ("carlier_neron", "carlier_neron")])
def test_instances_with_parallel_units_have_their_records(folder, table):
    records = public(f"{table}_makespan")
    plants = {name: read_plant(DATA / "parallel" / folder / f"{name}.txt") for name in records}
    assert {name: ours(plant) for name, plant in plants.items()} == records
    for name, plant in plants.items():
        # No schedule is shorter than the work of a stage shared over its units, which a transposed matrix would break.
        work = [plant.times[:, units[0]].sum() / len(units) for units in plant.stage_arrays.stage_units]
        assert max(work) <= records[name][0]
    assert best_known(plant.replace(order="common")) is None


@needs_data
def test_instances_with_unlike_units_have_their_records_and_only_the_small_ones_a_bound():
    for name, (value, _) in public("vallada_ruiz_unrelated_makespan").items():
        plant = read_plant(DATA / "unrelated" / f"{name.upper()}.txt")
        assert ours(plant) == (value, value if plant.batch_count <= 12 else 0)


@needs_data
def test_a_free_order_has_records_of_its_own():
    found = {name: ours(read_plant(name).replace(order="free")) for name in builtin_names()[4:124]}
    assert found == public("taillard_free_order_makespan")


@pytest.mark.parametrize(
    "change",
    [
        {"downtime": [{"from": 5, "to": 9}]},
        {"storage": [{"after": "U1", "policy": "UIS", "min_wait": 1}]},
        {"stages": [{"name": "S", "units": ["U1", "U2"]}, *({"name": u, "units": [u]} for u in ("U3", "U4", "U5"))]},
        {"stages": [{"name": unit, "units": [unit]} for unit in ("U2", "U1", "U3", "U4", "U5")]},
    ],
)
def test_another_plant_with_the_same_times_has_no_record(change):
    assert best_known(read_plant("ta001").replace(**change)) is None


@pytest.mark.parametrize("content", ["3\n2\n2 1\n5 7\n4 12\n9 3\n", "3 2\n2 1\n5 4 9\n7 12 3\n"])
def test_a_line_after_the_sizes_counts_the_units_of_each_stage(content, saved):
    plant = read_plant(saved(content))
    assert [stage.units for stage in plant.stages] == [("S1-1", "S1-2"), ("S2",)]
    assert plant.times.tolist() == [[5, 5, 7], [4, 4, 12], [9, 9, 3]]
