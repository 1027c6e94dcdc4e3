import pytest

from batchplant import Plant, compare, design, evaluate, read_network, read_plant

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
