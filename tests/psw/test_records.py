"""α and η from records, against sums done on paper."""

import pandas as pd
import pytest

from batchplant import psw
from batchplant.common.errors import InputError
from tests.psw.networks import changed, rework_plant

DAYS = ["2024-01-01", "2024-01-09", "2024-01-19", "2024-01-31"]


@pytest.mark.parametrize(
    "records",
    [
        {"interval": [8, 10, 12]},
        {" Interval (days)": [None, 8, 10, 12], "note": list("abcd")},
        {"interval": [8, 10, 12, ""]},
        {"interval": pd.to_timedelta([8, 10, 12], unit="D")},
        {"date": [0, 8, 18, 30]},
        {"DATE": DAYS[::-1]},
        {"date": pd.to_datetime(DAYS)},
    ],
)
def test_cycles_give_type_1_in_any_form(records):
    """The mean is 10 and the variance 4, so η = int(4 / (0.05 · 1²)) + 1."""
    found = psw.estimate(records, time_unit="day")
    assert (found.kind, found.long_cycle_batches) == ("time", 81)
    assert (found.availability, found.mean_interval) == pytest.approx((0.8, 10))


@pytest.mark.parametrize("good", [[1] * 9 + [0], [True] * 9 + [False], ["Yes"] * 9 + ["no "]])
def test_good_batches_give_type_2(good):
    """The variance is 0.1, so η = int(0.1 / (0.05 · 0.09²)) + 1."""
    found = psw.estimate({"good": good})
    assert (found.kind, found.availability, found.long_cycle_batches) == ("batch", 0.9, 247)


def test_measured_share_of_good_batches_goes_into_a_network_as_it_is():
    found = psw.estimate({"good": [1] * 90 + [0] * 7}, tolerance=0.5)
    assert (found.availability, found.long_cycle_batches, found.notes) == (90 / 97, 7, ())
    network = changed(rework_plant(), "reactor", availability=found.availability, long_cycle_batches=7)
    assert psw.design(network).rates["reactor"] == pytest.approx(20_000 * 97 / 90)


def test_repairs_give_mtbf_over_mtbf_plus_mttr():
    found = psw.estimate({"uptime": [70, 90, 110], "downtime": [10, 10, 10]})
    assert (found.availability, found.long_cycle_batches) == (0.9, 81)


def test_orders_give_the_equivalent_demand():
    """Sizes need η = 501 and intervals 81. The quantiles are 145 and 8.2, and D = 10."""
    found = psw.estimate({"interval": [8, 10, 12], "size": [50, 100, 150]})
    assert (found.kind, found.long_cycle_batches) == ("demand", int(501 * 100 / 145) + 1)
    assert (found.rate, found.order_size, found.order_interval) == pytest.approx((10, 145, 14.5))
    assert found.availability == pytest.approx(8.2 * 10 / 145)


def test_orders_of_one_date_count_as_one():
    found = psw.estimate({"date": [*DAYS, DAYS[0]], "size": [40, 100, 100, 100, 60]})
    assert (found.order_size, found.rate) == pytest.approx((100, 3652.5))
    assert "5 rows are 4 orders" in found.notes[1]


@pytest.mark.parametrize(
    ("records", "options", "message"),
    [
        ({"when": [1, 2]}, {}, "Name one date or interval"),
        ("records.csv", {}, "not a table"),
        ({"date": DAYS, "Date": DAYS}, {}, "Two columns"),
        ({"interval": [8]}, {}, "too few"),
        ({"date": []}, {}, "too few"),
        ({"interval": [8, -1, 3]}, {}, "row 1, interval is '-1'"),
        ({"interval": [8, 9, 3], "size": [1, None, 2]}, {}, "row 1, size is empty"),
        ({"date": ["01/02/2024", "03/02/2024", "04/02/2024"]}, {}, "row 0, date is '01/02/2024'. Write dates as"),
        ({"date": [20240101, 20240109, 20240201]}, {}, "could be a time or a day"),
        ({"date": [*DAYS, DAYS[0]]}, {}, "row 4.*earlier row"),
        ({"good": [1, 2, 0]}, {}, "row 1, good is '2'"),
        ({"good": [0, 0, 0]}, {}, "No batch is good"),
        ({"interval": [8, 10]}, {"risk": 5}, "risk"),
        ({"interval": [8, 10]}, {"tolerance": 0}, "tolerance"),
        ({"interval": [8, 10]}, {"time_unit": "aeon"}, "time unit"),
    ],
)
def test_bad_records_are_refused_by_row(records, options, message):
    with pytest.raises(InputError, match=message):
        psw.estimate(records, **options)


def test_formulas_refuse_what_has_no_meaning():
    with pytest.raises(InputError, match="MTBF"):
        psw.availability_from_repairs(0, 1)
    with pytest.raises(InputError, match="variance"):
        psw.long_cycle_batches(-1, 1)
