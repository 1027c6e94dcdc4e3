"""Plants and networks lose nothing on their way through TOML, JSON and xlsx."""

import json
import random

import openpyxl
import pytest

from batchplant.common.errors import InputError
from batchplant.io import convert, read_network, read_plant, write_network, write_plant
from batchplant.plant import Plant
from batchplant.psw import Network
from tests.support.plants import mixed_plant

pytestmark = pytest.mark.filterwarnings("ignore::batchplant.common.errors.InputWarning")
formats = pytest.mark.parametrize("suffix", [".toml", ".json", ".xlsx"])

AWKWARD = [
    *("<b>x</b>", "=1+1", "[red]", "$a$", "1,2", "a;b", "'=x", "-", "x", "@home", "007", "1.0", "1", "TRUE", "#N/A"),
    *(
        " a",
        "a",
        "A",
        "a ",
        '"a"',
        'say "hi"',
        "back\\slash",
        "two\nlines",
        "cr\rtab\t.",
        "\x01",
        "_x0041_",
        "수지",
        "e\u0301",
        "é",
    ),
    *(
        "Total",
        "due",
        "product",
        "name",
        "unit",
        "from",
        "to",
        "time",
        "charging",
        "notes",
        "Mixer (h)",
        "by product",
        "1:30",
    ),
]


def renamed(data, rng):
    """Give each name in a document an awkward one, and make the numbers need all their digits."""
    names, scale = {}, rng.choice([1, 1 / 3, 1e-7, 1e9 + 0.1])
    pool = rng.sample(AWKWARD, len(AWKWARD))

    def name(old):
        return names.setdefault(old, pool[len(names)])

    def walk(value, key=None):
        if isinstance(value, dict):
            by_name = key in ("max_wait", "max_hold", "max_time", "feeds", "products", "wastes") and "name" not in value
            return {name(k) if by_name else k: walk(v, None if by_name else k) for k, v in value.items()}
        if isinstance(value, list):
            return [walk(entry, key) for entry in value]
        if isinstance(value, str):
            return value if key in ("policy", "failure") else name(value)
        return (
            value * scale if isinstance(value, float) and not (key or "").endswith(("fraction", "ability")) else value
        )

    return walk(data)


def generated_network(seed):
    rng = random.Random(seed)
    stores = [f"S{n}" for n in range(rng.randint(2, 5))]

    def some(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.5}

    def activities(kind, extra):
        return [
            {"name": f"{kind}{n}", "long_cycle_batches": 10, **extra()}
            | some(price=rng.uniform(-9, 9), availability=0.9, max_rate=rng.uniform(5, 9))
            for n in range(rng.randint(kind == "P", 3))
        ]

    def amounts():
        return {store: rng.uniform(0.1, 1) for store in rng.sample(stores, rng.randint(1, 2))}

    def transfer():
        return {"storage": rng.choice(stores), "setup_cost": rng.random()} | some(transfer_fraction=rng.random())

    def process():
        spoiling = {"failure": "batch", "wastes": amounts()} if rng.random() < 0.5 else {}
        return {"feeds": amounts(), "products": amounts(), "setup_cost": 3.0, **spoiling} | some(feed_fraction=0.25)

    def demand():
        return {"storage": stores[-1], "order_interval": rng.random(), "min_rate": 1.0} | some(start=0.0)

    return some(name="site", time_unit="year") | {
        "storages": [{"name": s, "holding_cost": rng.uniform(1, 2)} | some(initial_stock=0.0) for s in stores],
        "purchases": activities("B", transfer),
        "processes": activities("P", process),
        "disposals": activities("W", transfer),
        "demands": activities("D", demand),
    }


@formats
@pytest.mark.parametrize("seed", range(24))
def test_generated_plants_come_back_equal(seed, suffix, tmp_path, heard):
    rng, data = random.Random(seed), mixed_plant(seed).to_dict()
    if seed % 4 == 3:
        rng.shuffle(data.get("setups", []))
    plant = Plant.from_dict(renamed(data, rng) if seed % 3 else data)
    write_plant(plant, path := tmp_path / f"plant{suffix}")
    back, warnings = heard(path)
    assert back == plant
    assert "left out" not in warnings


@formats
def test_every_awkward_name_serves_as_product_unit_and_tank(suffix, tmp_path):
    tanks = [{"name": name, "products": [name], "max_time": {name: 5}} for name in AWKWARD]
    plant = Plant(
        name="",
        units=AWKWARD,
        products=[{"name": name, "processing": range(len(AWKWARD)), "family": name} for name in AWKWARD],
        setups=[{"from": name, "to": name, "time": 1} for name in AWKWARD],
        storage=[
            {"after": AWKWARD[0], "policy": "tanks", "tanks": tanks},
            {"after": AWKWARD[1], "policy": "tanks", "tanks": [{"name": "T", "products": AWKWARD}]},
        ],
    )
    write_plant(plant, path := tmp_path / f"plant{suffix}")
    assert read_plant(path) == plant


@formats
@pytest.mark.parametrize("seed", range(10))
def test_generated_networks_come_back_equal(seed, suffix, tmp_path):
    network = Network.from_dict(renamed(generated_network(seed), random.Random(seed)))
    write_network(network, path := tmp_path / f"network{suffix}")
    assert read_network(path) == network


def test_a_tank_with_more_products_than_a_cell_holds_comes_back(tmp_path):
    names = [f"{'long name ' * 20}{n}" for n in range(200)]
    storage = [{"after": "U1", "policy": "tanks", "tanks": [{"name": "T", "products": names, "cleaning": 2}]}]
    plant = Plant.from_times([[1, 2]] * 200, products=names).replace(storage=storage)
    write_plant(plant, tmp_path / "plant.xlsx")
    assert read_plant(tmp_path / "plant.xlsx") == plant


@pytest.mark.parametrize(("name", "reader"), [("ha-2003", read_plant), ("rework-plant", read_network)])
def test_convert_tells_plants_from_networks_in_every_format(name, reader, tmp_path):
    source = name
    for target in "a.xlsx", "b.toml", "c.JSON", "d.xlsx":
        convert(source, source := tmp_path / target)
    assert reader(source) == reader(name)


def test_convert_takes_table_options_and_a_storage_policy(saved, tmp_path):
    convert(saved("1,2\n3,4\n"), tmp_path / "plant.json", storage="nis", rows="units", first_row="times")
    written = json.loads((tmp_path / "plant.json").read_text())
    assert written["products"] == [{"name": "1", "processing": [1, 3]}, {"name": "2", "processing": [2, 4]}]
    assert written["storage"] == [{"after": "U1", "policy": "NIS"}]


def test_set_ups_are_written_as_a_from_to_matrix(tmp_path):
    convert("ha-2003", tmp_path / "plant.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "plant.xlsx")["setups"].values) == [
        ("from \\ to", "1", "2", "3", "4"),
        ("1", None, 5, None, None),
        ("2", None, None, 2, None),
        ("3", None, None, None, 1),
        ("4", None, None, None, None),
    ]


def test_convert_refuses_what_would_lose_something(tmp_path):
    convert("ha-2003", path := tmp_path / "plant.toml")
    with pytest.raises(InputError, match="the input too"):
        convert(path, path)
    with pytest.raises(InputError, match=r"'\.csv' cannot be written"):
        convert(path, tmp_path / "plant.csv")
    with pytest.raises(InputError, match="no storage policy"):
        convert("rework-plant", tmp_path / "site.toml", storage="nis")
    with pytest.raises(InputError, match="letters of a cell"):
        write_plant(Plant.from_times([[1]], products=["x" * 40_000]), tmp_path / "plant.xlsx")
    assert [file.name for file in tmp_path.iterdir()] == ["plant.toml"]
