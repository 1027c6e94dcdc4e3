"""Compare a heuristic of your own with NEH and the proved optimum: python examples/my_heuristic.py"""

import batchplant as bp


def rising_times_first(plant):
    """Start with the products whose work lies late in the line, so that the last units fill up early."""
    half = len(plant.units) // 2

    def lateness_of_work(product):
        times = [time or 0 for time in product.processing]  # None stands for a unit that it does not use
        return sum(times[half:]) / sum(times)

    order = sorted(plant.products, key=lateness_of_work, reverse=True)
    return [product.name for product in order for _ in range(product.batches)]


table = bp.compare(bp.read_plant("ta001"), methods=[rising_times_first, "neh"])

print(table[["method", "value", "gap", "runtime"]].to_string(index=False, formatters={"gap": "{:.2%}".format}))
print("optimum" if table.attrs["proved"] else "best value", table.attrs["reference_value"])
