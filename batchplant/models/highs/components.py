"""The parts of a Pyomo model that reach HiGHS. Any other part is refused, since leaving it out changes the answer."""

from typing import Any

import pyomo.core as pyo

from batchplant.common.errors import InputError

_TRANSLATED = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var)
# These state no rule by themselves. They matter only through the expressions that use them.
_PASSIVE = (
    pyo.BooleanVar,
    pyo.BuildAction,
    pyo.BuildCheck,
    pyo.Expression,
    pyo.ExternalFunction,
    pyo.Param,
    pyo.RangeSet,
    pyo.Set,
    pyo.SetOf,
    pyo.Suffix,
)
_REMEDIES = {
    "Disjunct": "Apply a transformation first, such as TransformationFactory('gdp.bigm').apply_to(model).",
    "Disjunction": "Apply a transformation first, such as TransformationFactory('gdp.bigm').apply_to(model).",
    "LogicalConstraint": "Apply TransformationFactory('core.logical_to_linear') first.",
}


def refuse_untranslated(model: Any, also_taken: tuple[type, ...] = ()) -> None:
    """Raise an `InputError` that names the first active component which would be left out."""
    for component in model.component_objects(active=True, descend_into=pyo.Block):
        kind = component.ctype
        if kind in (*_TRANSLATED, *_PASSIVE, *also_taken):
            continue
        parts = component.values() if hasattr(component, "values") else [component]
        if any(getattr(part, "active", True) for part in parts):
            remedy = _REMEDIES.get(kind.__name__, "State it with linear constraints and binary variables instead.")
            raise InputError(f"A linear model cannot take {component.name}, which is a {kind.__name__}. {remedy}")


def is_integer(variable: Any) -> bool:
    """Say whether a variable takes whole numbers or any number in its range, and refuse every other domain."""
    if variable.is_integer():
        return True
    if not variable.is_continuous():
        raise InputError(
            f"HiGHS cannot take the domain {variable.domain} of {variable.name}, which has steps or holes. Use Reals "
            "or Integers with bounds. For steps, make the variable equal to the step times an integer variable."
        )
    return False
