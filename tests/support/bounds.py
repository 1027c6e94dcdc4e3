"""Runs each form of the path bound by itself, to hold it against the optimum and against a linear program."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from batchplant.bounds.line.by_pair import PairBound
from batchplant.bounds.line.by_position import PositionBound
from batchplant.plant import OBJECTIVES
from batchplant.problems.line.problem import LineProblem
from tests.support.reference import enumerated_optima

FORMS = (PairBound, PositionBound)
LINEAR_OBJECTIVES = [objective for objective in OBJECTIVES if objective != "late-batches"]


def certified(form, problem, checks=(2, 40)):
    """Return a form's bound, in the plant's units, after each of so many steps."""
    relaxation, bounds = form(problem), []
    for step in range(checks[-1] + 1):
        if step in checks:
            bounds.append(problem.in_plant_units(max(0, relaxation.certify())))
        relaxation.improve()
    return bounds


def bounds_beside_optima(plant):
    """Yield the objective, form, highest bound and enumerated optimum. The last is in floats, so it has their error."""
    optima = enumerated_optima(plant)
    for objective in LINEAR_OBJECTIVES:
        problem = LineProblem(plant, objective)
        for form in FORMS:
            yield objective, form.__name__, max(certified(form, problem)), optima[objective]


def position_program(times, due):
    """Return the bound of the textbook position model for total tardiness, with its binaries relaxed."""
    batches, units = times.shape
    each, completions = sparse.eye(batches), sparse.eye(batches * units)
    work = sparse.kron(each, times.T)
    rules = sparse.bmat(
        [
            [work, sparse.kron(sparse.eye(batches, k=-1), sparse.eye(units)) - completions, None],
            [work, sparse.kron(each, sparse.eye(units, k=-1)) - completions, None],
            [sparse.kron(each, -due[None]), sparse.kron(each, np.eye(units)[-1:]), -each],
        ]
    )
    once = np.vstack([np.kron(np.eye(batches), np.ones(batches)), np.kron(np.ones(batches), np.eye(batches))])
    once = np.hstack([once, np.zeros((2 * batches, batches * (units + 1)))])
    cost = np.append(np.zeros(batches * (batches + units)), np.ones(batches))
    return linprog(cost, rules, np.zeros(rules.shape[0]), once, np.ones(2 * batches), method="highs-ipm").fun
