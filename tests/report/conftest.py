import numpy as np
import pytest

from batchplant import Plant, Result, Schedule, check, compare, design, evaluate, read_network, read_plant
from batchplant.plant.result import Move

AWKWARD = ["<b>x</b>", "=1+1", "[red]", "$a$", "1,2", "</script><!--", "%{x} &amp;"]


@pytest.fixture(scope="session")
def ha():
    return evaluate(read_plant("ha-2003"), [1, 2, 3, 4])


@pytest.fixture(scope="session")
def awkward():
    """A result in which every name could be taken for markup."""
    plant = Plant.from_times([[4, 4]] * len(AWKWARD), products=AWKWARD, units=["$u$", "<i>u</i>"], name="<i>$p$</i>")
    return evaluate(plant.replace(time_unit="$h$"), AWKWARD)


@pytest.fixture(scope="session")
def comparison():
    return compare(read_plant("ta001"), {"<b>$a$</b>": "palmer", "neh": "neh"})


@pytest.fixture(scope="session")
def rework():
    """The design of the rework plant, whose reactor has an awkward name."""
    network = read_network("rework-plant")
    reactor, *others = network.processes
    return design(network.replace(processes=[reactor.replace(name="<b>$r$</b>"), *others]))


@pytest.fixture(scope="session")
def week():
    """A replanned week with times worked out by hand. Hour 0 is Monday 06:00, and hours 16 to 24 are the night."""
    plant = Plant(
        name="Works",
        units=["R1", "Mixer", "R2"],
        stages=[{"name": "Mixing", "units": ["Mixer"]}, {"name": "Reaction", "units": ["R1", "R2"]}],
        plan_start="2027-01-04 06:00",
        working_hours="Mon-Fri 06:00-22:00",
        downtime=[{"units": ["R2"], "from": 12, "to": 20}],
        storage=[{"after": "Mixing", "policy": "FIS", "count": 1}],
        setups=[{"from": "Resin", "to": "_Dye", "time": [3, 1, 3]}],
        products=[
            {"name": "Resin", "processing": {"Mixing": 2, "Reaction": 6, "R1": 12}, "batches": 2, "due": 12},
            {"name": "_Dye", "processing": {"Mixing": 1, "R1": 4}, "due": 33},
            {"name": "Wax", "processing": {"R2": 2}, "due": 500},
        ],
    )
    start = np.array([[2, 0, np.nan], [np.nan, 2, 4], [27, 5, np.nan], [np.nan, np.nan, 24]])
    end = start + plant.times[[0, 0, 1, 2]]
    schedule = Schedule(plant, ["Resin", "Resin", "_Dye", "Wax"], start, start, end, end, end)
    assert not check(plant, schedule)
    moves = Move("_Dye", 3, "moved", 2.5, ("R1",)), Move("Wax", 4, "new"), Move("Glue", None, "dropped")
    return Result(schedule, "auto", "tardiness", 2, 2, 0.1, 0, "auto", now=3, moves=moves)
