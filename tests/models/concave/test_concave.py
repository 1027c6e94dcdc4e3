"""The concave solver alone: a published optimum, and each of its parts against enumeration."""

import itertools

import numpy as np
import pytest

from batchplant.common.budget import Budget
from batchplant.common.errors import InputError
from batchplant.models.concave import ConcaveProblem, solve_concave
from batchplant.models.concave.chords import Chords, ladders
from batchplant.models.concave.problem import Incumbent, Ranges
from batchplant.models.concave.ranges import ChordRelaxation
from batchplant.models.concave.tree import branch
from batchplant.models.concave.vertices import Vertices


def transport():
    """Return Floudas and Pardalos's problem, ex2_1_8 in GLOBALLib."""
    linear = "300 270 460 800 740 600 540 380 300 490 380 760 430 250 390 600 210 830 470 680 360 290 400 310"
    square = "7 4 6 8 12 9 14 7 13 12 8 4 7 9 16 8 4 10 21 13 17 9 8 4"
    matrix = np.vstack([np.kron(np.eye(6), np.ones(4)), np.kron(np.ones(6), np.eye(4))])
    amounts = [8, 24, 20, 24, 16, 12, 29, 41, 13, 21]
    return ConcaveProblem(matrix, amounts, 0, 100, np.array(linear.split(), float), -np.array(square.split(), float), 2)


def layers(seed, depth=3, width=3):
    """Return a problem with two rival sources for each material, and all its vertices: one source for each."""
    random, count = np.random.default_rng(seed), depth * width
    matrix = np.kron(np.eye(count), np.ones(2))
    for column in range(2 * width, 2 * count):
        feeds = (column // 2 // width - 1) * width + random.choice(width, 2, replace=False)
        matrix[feeds, column] = -random.dirichlet([4, 4])
    rhs = np.r_[np.zeros(count - width), random.uniform(1, 9, width)]
    chosen = 2 * np.arange(count) + np.array(list(itertools.product((0, 1), repeat=count)))
    vertices = np.zeros((len(chosen), 2 * count))
    np.put_along_axis(vertices, chosen, np.linalg.solve(matrix.T[chosen].transpose(0, 2, 1), rhs), axis=1)
    problem = ConcaveProblem(matrix, rhs, 0, np.inf, random.uniform(0, 0.3, 2 * count), random.uniform(2, 3, 2 * count))
    return problem, vertices.clip(0)


@pytest.mark.parametrize("may_branch", [True, False])
def test_published_optimum_of_the_concave_transport_problem(may_branch):
    found = solve_concave(transport(), Budget(), may_branch=may_branch)
    assert found.value == pytest.approx(15_639, abs=1e-6)
    assert 15_639 * (1 - 1e-6) <= found.bound <= 15_639 + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_milp_refinement_alone_reaches_the_optimum(seed, monkeypatch):
    """With no local search and no narrowing, the MILP has to find the optimum as well as prove it."""
    monkeypatch.setattr(Vertices, "search", lambda *_: None)
    monkeypatch.setattr(Vertices, "descend", lambda *_: None)
    monkeypatch.setattr(ChordRelaxation, "narrow", lambda self, *_, **__: Ranges(self.chords.lower, self.chords.upper))
    problem, vertices = layers(seed, width=2)
    optimum, found = min(map(problem.cost, vertices)), solve_concave(problem, Budget(), may_branch=False)
    assert (found.value, found.proved) == (pytest.approx(optimum, rel=1e-6), True)
    assert found.bound <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_branching_from_the_dearest_vertex_never_overstates_the_bound(seed):
    problem, vertices = layers(seed)
    optimum, bounds = min(map(problem.cost, vertices)), []
    found = Incumbent(problem, max(vertices, key=problem.cost), on_progress=lambda _, bound: bounds.append(bound))
    branch(Vertices(problem), found, Ranges(problem.lower, np.full(len(problem.lower), 30.0)), Budget())
    assert (found.value, found.proved) == (pytest.approx(optimum, rel=1e-6), True)
    assert max(bounds) <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_level_cuts_remove_no_balanced_rates(seed):
    """Neither vertices nor their mixes, with lower limits and stray breakpoints too."""
    (problem, vertices), random = layers(seed), np.random.default_rng(seed)
    vertices = vertices[random.choice(len(vertices), 3 + 20 * (seed % 2))]
    points = np.vstack([vertices, random.dirichlet(np.full(len(vertices), 0.3), 50) @ vertices])
    ranges = Ranges(points.min(axis=0), points.max(axis=0))
    inner = [np.r_[steps, random.uniform(0, 9, 2)] for steps in ladders(problem, ranges, 4)]
    chords = Chords(problem, ranges, inner)
    in_order = np.array([chords.fills(point) for point in points]).T
    for _ in range(10):
        fills = random.random(len(chords.owner))
        cuts, least = chords.level_cuts(fills, Budget())
        assert len(least)
        assert (cuts @ fills < least).all()
        assert (cuts @ in_order >= least[:, None] - 1e-9).all()


@pytest.mark.parametrize(
    ("lower", "upper", "weight", "power", "message"),
    [(0, 1, -1, 0.5, "not concave"), (2, 1, 1, 0.5, "out of order"), (0, np.inf, -1, 2, "no upper limit")],
)
def test_problem_that_chords_cannot_bound_is_refused(lower, upper, weight, power, message):
    with pytest.raises(InputError, match=message):
        ConcaveProblem([[1.0]], 1, lower, upper, 0, weight, power)
