import numpy as np
import pytest

from batchplant import InputError, InputWarning, Plant, write_plant
from batchplant.experiments import generate, suite
from batchplant.experiments.instances.suites import instances
from tests.support import DATA, needs_data


def names(sources, **options):
    return [instance.name for instance in instances(suite(sources, **options), "makespan")]


def test_named_suites_hold_their_instances():
    assert names("taillard-50x10") == names("ta041..ta050") == [f"ta0{number}" for number in range(41, 51)]
    assert next(suite("taillard"))[0] == "ta001"
    with pytest.warns(InputWarning, match="ha-2003"):
        papers = names("papers")
    assert set(papers) == {"kim-cho-2.1", "kim-cho-2.2", "kim-cho-2.3", "ha-2003"}


def test_a_generated_instance_is_found_again_by_its_name():
    plants = dict(suite("correlated+tanks+due-dates-6x4"))
    name, plant = next(suite("correlated+tanks+due-dates-6x4-10"))
    assert len(plants) == 10
    assert plant == plants[name] == generate(6, 4, 10, distribution="correlated", tanks=True, due_dates=True)


def test_files_of_one_name_are_both_kept_and_a_repeat_counts_once(tmp_path):
    for folder, seed in ("a", 1), ("b", 2):
        (tmp_path / folder).mkdir()
        write_plant(generate(4, 3, seed, name="line"), tmp_path / folder / "line.toml")
        (tmp_path / folder / "README.md").write_text("notes")
    first, second = names([tmp_path / "a", str(tmp_path / "b" / "*.toml"), tmp_path / "a" / "line.toml"])
    assert first == "line"
    assert second.startswith("line-")


def test_plants_in_hand_take_the_storage_and_get_names():
    plant = Plant.from_times([[1, 2], [3, 4]])
    assert [(name, one.gaps[0].policy) for name, one in suite([plant], storage="zw")] == [("plant-1", "ZW")]
    assert names({"mine": plant}) == ["mine"]


@needs_data
def test_a_file_of_ten_gives_ten_with_their_records():
    found = instances(suite(DATA / "taillard" / "tai20_5.txt"), "makespan")
    assert [len(found), found[0].record.value] == [10, 1278]
    assert np.unique([instance.hash for instance in found]).size == 10


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("tailard", "Did you mean 'taillard'"),
        ("taillard-30x5", "no instances of that size"),
        ("ta100..ta130", "no such range"),
        ("uniform+setup-5x3", "Did you mean 'setups'"),
        ("uniform+correlated-5x3", "two distributions"),
        ("uniform-5x3-9..2", "range of seeds is empty"),
        ("uniform-5x3-1..99999999999", "over the limit"),
        ("nowhere/line.toml", "nowhere"),
        ([], "No instance"),
        ([3], "not understood"),
        ({"a": 3}, "Give a Plant"),
    ],
)
def test_a_bad_source_is_refused_by_name(source, message):
    with pytest.raises(InputError, match=message):
        names(source)


def test_an_empty_folder_and_a_misfit_storage_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no plant files"):
        names(tmp_path)
    with pytest.raises(InputError, match="ta001: The storage lists 2"):
        names("ta001", storage="nis,zw")
