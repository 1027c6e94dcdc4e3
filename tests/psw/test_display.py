"""A design's money is split as an engineer would split it, and shown in few digits."""

import pytest

from batchplant import psw
from batchplant.io import read_network
from batchplant.psw.display import activity_table
from batchplant.psw.result import design_facts
from tests.psw.networks import SYRUP, changed, cheapest_vertex, one_storage, rework_plant


def test_accounts_are_prices_times_the_rates_that_the_yields_demand():
    network = read_network(SYRUP)
    cooked = 5000 / 0.97 / 0.95
    expected = {
        "sales": 1500 * 5000 + 40 * (cooked - 5000),
        "purchases": cooked * (0.8 * 480 + 0.2 * 3200),
        "processing": 0,
        "disposal": 0,
        "profit": -cheapest_vertex(network),
    }
    result = psw.design(network)
    assert result.accounts == pytest.approx(expected)
    assert repr(result).startswith(f"profit {expected['profit']:,.0f} (optimal)")
    for text in (
        f">{expected['sales']:,.0f}<",
        f"purchases {expected['purchases']:,.0f}",
        f">{0.0192 * 365.25:.2f} days<",
    ):
        assert text in result._repr_html_()


def test_plant_that_sells_below_cost_shows_a_loss():
    facts = design_facts(psw.design(changed(rework_plant(), "market", price=10)))
    assert (facts["Loss"], facts["Sales"], facts["Costs"]) == ("76,102 per year", "200,000", "276,102")
    assert facts["Loss at least"] == "76,102"


@pytest.mark.parametrize(
    ("unit", "cycle"), [(None, "36.5 days"), ("Weeks", "16.8 h"), ("h", "6 min"), ("shift", "0.1 shift")]
)
def test_cycle_of_a_tenth_of_the_time_unit_is_shown_in_a_unit_that_suits(unit, cycle):
    table = activity_table(psw.design(one_storage(time_unit=unit)).activities, unit)
    assert table.rows[1][table.header.index("cycle")].text == cycle
