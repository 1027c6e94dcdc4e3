"""How soon the command line refuses input that is far over a limit, under a 4 GB cap on memory.

    python -m benchmarks.limits.refuse_limits [WORD]

WORD picks the cases that have it in their name. The cap needs Linux. Each input takes up to 200 MB of disk.
"""

import io
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import openpyxl

CAP = 4_000_000_000


def numbered(line: str, count: int) -> str:
    return "".join(line.replace("@", str(number)) for number in range(2, count + 2))


def workbook(rows: str) -> bytes:
    """Return a workbook with a row of headings, and then these rows of XML."""
    book = openpyxl.Workbook()
    book.active.append(["product", "M1", "M2"])
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</sheetData>", rows.encode() + b"</sheetData>"))
    return packed.getvalue()


SHEET_ROW = '<row r="@"><c r="A@"><v>@</v></c><c r="B@"><v>1</v></c><c r="C@"><v>1</v></c></row>'
PRODUCT = '[[products]]\nname = "P@"\nprocessing = {}\n'
CASES: dict[str, Callable[[], str | bytes]] = {
    "10 million products.csv": lambda: "product,M1,M2\n" + numbered("P@,1,2\n", 10_000_000),
    "12,000 products on 200 units.csv": lambda: numbered("P@" + ",17" * 200 + "\n", 12_000),
    "10,001 products on 200 units.csv": lambda: numbered("P@" + ",17" * 200 + "\n", 10_001),
    "10,000 products on 201 units.csv": lambda: numbered("P@" + ",17" * 201 + "\n", 10_000),
    "5,000 products on 10,000 units.csv": lambda: numbered("P@" + ",17" * 10_000 + "\n", 5_000),
    "one line of 90 million cells.csv": lambda: "1," * 90_000_000,
    "long form, 2 million products.csv": lambda: "product,unit,time\n" + numbered("P@,M1,1\nP@,M2,2\n", 2_000_000),
    "a billion batches.toml": lambda: 'units = ["M"]\n' + PRODUCT.format([1]) + "batches = 1000000000",
    "3 million products.toml": lambda: 'units = ["M"]\n' + numbered(PRODUCT.format([1]), 3_000_000),
    "5,000 units.toml": lambda: f"units = {list(range(5000))}\n" + numbered(PRODUCT.format([1] * 5000), 5_000),
    "3 million products.json": lambda: (
        '{"units":["M"],"products":[' + numbered('{"name":@,"processing":[1]},', 3_000_000)[:-1] + "]}"
    ),
    "set-ups of 2,000 products on 20 units.toml": lambda: (
        f"units = {list(range(20))}\n"
        + numbered(PRODUCT.format([1] * 20), 2_000)
        + numbered('[[setups]]\nfrom = "P@"\nto = "P2"\ntime = 1\n', 2_000)
    ),
    "set-ups of 2,000 products on 20 units.txt": lambda: (
        "2000\n20\n" + ("1 " * 20 + "\n") * 2000 + ("1 " * 2000 + "\n") * 40_000
    ),
    "a million activities.toml": lambda: (
        "storages = []\n" + numbered('[[purchases]]\nname = "B@"\nsetup_cost = 1\n', 1_000_000)
    ),
    "201 MB.csv": lambda: "1" * 201_000_000,
    "deep nesting.json": lambda: '{"units":' + "[" * 1_000_000,
    "deep nesting.toml": lambda: "units = " + "[" * 1_000_000,
    "a million rows.xlsx": lambda: workbook(numbered(SHEET_ROW, 1_000_000)),
    "300 MB once unpacked.xlsx": lambda: workbook(" " * 300_000_000),
    "a value in the last cell.xlsx": lambda: workbook('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'),
}


def cap_memory() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))


def main() -> None:
    print("| Input | Exit status | Seconds | CPU seconds | Message |\n|---|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in (name for name in CASES if "".join(sys.argv[1:]) in name):
            path, content = Path(folder) / name, CASES[name]()
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            command = [sys.executable, "-m", "batchplant", "design" if "activities" in name else "solve", str(path)]
            began, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            run = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap_memory)
            seconds, cpu = time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used
            message = " ".join(run.stderr.split()).split(f"{name}: ")[-1].split(". ")[0]
            print(f"| {name} | {run.returncode} | {seconds:.1f} | {cpu:.1f} | {message[:120]} |", flush=True)
            path.unlink()


if __name__ == "__main__":
    main()
