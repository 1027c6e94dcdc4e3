"""How long a workbook takes to load, and how that grows with its rows.

    python -m benchmarks.limits.read_workbook

A plant has at most 10,000 products, so the 100,000 rows are in long form: a row per product and unit.
"""

import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import openpyxl

from batchplant.io import read_plant, write_plant

UNITS = [f"M{unit}" for unit in range(1, 11)]


def rows(products: int, long: bool) -> Iterator[list[object]]:
    rng = random.Random(products)
    yield ["Product", "Unit", "Time"] if long else ["Product", *UNITS]
    for name in (f"Lot {number}" for number in range(products)):
        times = [rng.randint(4, 400) / 4 for _ in UNITS]
        yield from ([name, *pair] for pair in zip(UNITS, times, strict=True)) if long else [[name, *times]]


def save(path: Path, form: str, products: int) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows(products, form == "long form"):
        sheet.append(row)
    book.save(path)
    if form == "whole plant":
        write_plant(read_plant(path), path)


def seconds_to_load(path: Path, products: int) -> float:
    began = time.perf_counter()
    plant = read_plant(path)
    seconds = time.perf_counter() - began
    assert plant.times.shape == (products, len(UNITS))
    return seconds


def main() -> None:
    print("| Workbook | Rows | Seconds, best of 3 | Against a tenth of the rows |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plant.xlsx"
        for form in "a row per product", "long form", "whole plant":
            before = None
            for products in 1_000, 10_000:
                save(path, form, products)
                seconds = min(seconds_to_load(path, products) for _ in range(3))
                count = products * len(UNITS) if form == "long form" else products
                print(f"| {form} | {count:,} | {seconds:.2f} | {f'{seconds / before:.1f}x' if before else ''} |")
                before = seconds


if __name__ == "__main__":
    main()
