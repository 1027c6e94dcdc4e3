"""`auto` at 10 s on one core, on generated plants with 5 stages of 3 unlike units and set-ups between 10 families.

    python -m benchmarks.sequencing.generated_plants [--jobs 2]

It also prints one tardiness plant under five seeds of the search, and how many children the beam times each second.
No method was tuned on these seeds of the generator.
"""

import time
from typing import NamedTuple

import batchplant as bp
from batchplant.common.budget import Budget
from batchplant.heuristics.stages.beam_pass import StagePass
from batchplant.heuristics.stages.guides import Guides
from batchplant.problems.stages.problem import StagedProblem
from batchplant.problems.stages.search import StagedSearch
from benchmarks import suites


class Case(NamedTuple):
    batches: int
    seed: int
    storage: str
    objective: str
    search_seed: int = 0

    def plant(self) -> bp.Plant:
        storage = {"mixed_storage": True} if self.storage == "mixed" else {"storage": self.storage}
        features = {"parallel": 3, "unrelated": True, "setups": 25, "families": 10}
        return bp.experiments.generate(
            self.batches, 5, self.seed, due_dates=self.objective != "makespan", **features, **storage
        )


_DATED = (30, 4, "uis"), (100, 5, "nis"), (100, 6, "mixed"), (300, 6, "mixed")
CASES = (
    *(Case(batches, seed, "mixed", "makespan") for batches, seed in ((30, 3), (100, 1), (100, 3), (300, 3), (3000, 3))),
    *(Case(100, 2, storage, "makespan") for storage in ("nis", "uis")),
    *(Case(*plant, "tardiness") for plant in _DATED),
    *(Case(*plant, "weighted-flowtime") for plant in (*_DATED, (100, 4, "uis"))),
    *(Case(30, 4, "uis", "tardiness", seed) for seed in range(1, 5)),
)


def run(case: Case) -> tuple[float, float]:
    result = bp.solve(case.plant(), objective=case.objective, time_limit=10, seed=case.search_seed, workers=1)
    return result.value, result.lower_bound


def children_per_second(plant: bp.Plant, width: int = 1000) -> float:
    search = StagedSearch(StagedProblem(plant, "makespan"), Budget())
    guides, wide = Guides(search), StagePass(search, width, plant.batch_count)
    guide = guides.guide(guides.first_vector)
    wide.load_kernel(guide)
    began = time.perf_counter()
    wide.run(guide, width)
    return wide.children_timed / (time.perf_counter() - began)


def main() -> None:
    jobs = suites.arguments(__doc__).parse_args().jobs
    print(suites.machine())
    print("| Batches | Seed | Storage | Objective | Search's seed | Value | Bound | Gap, % |\n" + "|---" * 8 + "|")
    for case, (value, bound) in zip(CASES, suites.run_all(run, CASES, jobs), strict=True):
        gap = 100 * (1 - bound / value) if value else 0
        print("| " + " | ".join(map(str, case)) + f" | {value:,.0f} | {bound:,.0f} | {gap:.0f} |", flush=True)
    print(f"\n{children_per_second(CASES[1].plant()) / 1e6:.1f} million children a second on 100 batches")


if __name__ == "__main__":
    main()
