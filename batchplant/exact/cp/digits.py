"""A model whose numbers are too large for CP-SAT, written again with each time as two digits.

With numbers of 2**31 or more, CP-SAT's presolve can overflow and prove a false optimum (OR-Tools issue 5293). Times
such as quantity / rate need 46 bits. So each time becomes ``base * high + low``, and a linear constraint one on the
high digits and one on the low, joined by a carry as in written addition. That model is *exact*: it has the same
solutions. The *coarse* model has the high digits alone. It allows a little more, and is as quick as the original.
"""

import itertools
from typing import Any, NamedTuple

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExpr

from batchplant.common.limits import CP_TERMS
from batchplant.exact.cp.variables import IMPLIED, SAFE, TIME, Expression, ScheduleModel

# Up to here a coarse model too has a flag for the order of each pair. Without, CP-SAT may try times tick by tick.
_MOST_BATCHES_IN_PAIRS = 30


class TooLargeError(Exception):
    """Two digits are not enough for a number, or the exact model is over the limit of size."""


class _Sum(NamedTuple):
    """A linear expression of the original model: the factor of each variable's index, and a constant."""

    factors: dict[int, int]
    constant: int

    def minus(self, other: "_Sum") -> "_Sum":
        factors = dict(self.factors)
        for index, factor in other.factors.items():
            factors[index] = factors.get(index, 0) - factor
        factors = {index: factor for index, factor in factors.items() if factor}
        return _Sum(factors, self.constant - other.constant)


class _Span(NamedTuple):
    """An interval of the original model, which is present if all of `when` hold, and that of its high digits."""

    start: _Sum
    end: _Sum
    when: list[IntVar]
    coarse: IntervalVar


class SafeModel:
    """A model that CP-SAT can be trusted with, and the way back to the original. One that is safe already is kept."""

    def __init__(self, original: ScheduleModel, exact: bool) -> None:
        self.model, proto = original.model, original.model.proto
        self._base, self._offset = 1, int(proto.objective.offset)
        #: Whether it has the original's solutions and no others.
        self.is_exact = True
        #: Whether the sharing of units and tanks is written out for each pair of batches.
        self.has_pairs = False
        if original.is_safe:
            return
        self.model, self._check_time = CpModel(), original.check_time
        self._ranges = [tuple(variable.domain) for variable in proto.variables]
        self._times = {index for index, variable in enumerate(proto.variables) if variable.name == TIME}
        self._base = 2 ** (self._largest_number(proto) // SAFE).bit_length()
        self.is_exact = exact or self._base == 1
        self.has_pairs = self._base > 1 and (exact or original.ticks.batch_count <= _MOST_BATCHES_IN_PAIRS)
        # Each variable keeps its index, and a time's is that of its high digit.
        self._high = [
            self._integer(*(end // self._base if index in self._times else end for end in ends))
            for index, ends in enumerate(self._ranges)
        ]
        self._low: dict[int, IntVar] = {}
        for index in sorted(self._times) if exact and self._base > 1 else []:
            self._low[index] = self._integer(0, self._base - 1)
            # The range of the high digit alone is a little too wide.
            self._in_digits(_Sum({index: 1}, -self._ranges[index][0]), [])
            self._in_digits(_Sum({index: -1}, self._ranges[index][1]), [])
        self._spans: dict[int, _Span] = {}
        for index, constraint in enumerate(proto.constraints):
            self._check_time()
            self._add(index, constraint)
        self._minimize(_sum_of(proto.objective))
        for index, value in zip(proto.solution_hint.vars, proto.solution_hint.values, strict=True):
            self.model.add_hint(self._high[index], value // self._base if index in self._times else value)
            if index in self._low:
                self.model.add_hint(self._low[index], value % self._base)

    def values(self, solution: list[int]) -> list[int]:
        """Return the original's values in a solution. Those of a coarse model are rounded down."""
        if self._base > 1:
            for index in self._times:
                solution[index] = solution[index] * self._base + (solution[self._low[index].index] if self._low else 0)
        return solution

    def bound(self, own: int) -> int:
        """Return a bound on the original's objective, from one on this model's without its constant."""
        return own + self._offset

    def _largest_number(self, proto: Any) -> int:
        """The largest time, factor or limit that matters. A limit that a sum cannot reach does not."""
        largest = max(max(map(abs, self._ranges[index])) for index in self._times)
        for constraint in proto.constraints:
            self._check_time()
            numbers = []
            if constraint.has_linear():
                least, most = self._reach(factors := _factors(constraint.linear))
                numbers = [*factors.values(), *(end for end in constraint.linear.domain if least <= end <= most)]
            elif constraint.has_interval():
                numbers = [constraint.interval.start.offset, constraint.interval.end.offset]
            largest = max([largest, *map(abs, numbers)])
        return largest

    def _reach(self, factors: dict[int, int]) -> tuple[int, int]:
        """The least and the greatest value of a sum."""
        ends = [[factor * end for end in self._ranges[index]] for index, factor in factors.items()]
        return sum(map(min, ends)), sum(map(max, ends))

    def _add(self, index: int, constraint: Any) -> None:
        when = [self._high[at] if at >= 0 else ~self._high[~at] for at in constraint.enforcement_literal]
        if constraint.has_linear():
            factors, (least, most) = _factors(constraint.linear), constraint.linear.domain
            self._at_least(_Sum(factors, -least), when)
            self._at_least(_Sum({}, most).minus(_Sum(factors, 0)), when)
        elif constraint.has_interval():
            self._spans[index] = self._span(constraint.interval, when)
        elif constraint.has_no_overlap():
            spans = [self._spans[at] for at in constraint.no_overlap.intervals]
            self.model.add_no_overlap(span.coarse for span in spans)
            self._share(spans, 1, constraint.name)
        elif constraint.has_cumulative():
            spans, room = [self._spans[at] for at in constraint.cumulative.intervals], constraint.cumulative.capacity
            self.model.add_cumulative([span.coarse for span in spans], [1] * len(spans), room.offset)
            self._share(spans, room.offset, constraint.name)
        else:  # about flags alone
            self.model.proto.constraints.append(constraint)

    def _at_least(self, total: _Sum, when: list[IntVar]) -> None:
        """If all of `when` hold, keep a sum from being negative."""
        least, most = self._reach(total.factors)
        if most + total.constant < 0:
            self.model.add_bool_or([~flag for flag in when])
        elif least + total.constant < 0:
            self._in_digits(total, when)

    def _in_digits(self, total: _Sum, when: list[IntVar]) -> None:
        """Write ``high sum >= high limit + carry`` and ``low sum + base * carry >= low limit``."""
        numbers = [total.constant, *total.factors.values()]
        base = 1 if self._times.isdisjoint(total.factors) and max(map(abs, numbers)) < SAFE else self._base
        high_limit, low_limit = divmod(-total.constant, base)
        high, low, low_least, low_most = [], [], 0, 0
        for index, factor in total.factors.items():
            is_time = index in self._times
            high_factor, low_factor = (factor, factor) if is_time else divmod(factor, base)
            ends = [low_factor * end for end in ((0, base - 1) if is_time else self._ranges[index])]
            low_least, low_most = low_least + min(ends), low_most + max(ends)
            high.append((self._high[index], high_factor))
            low.append((self._low.get(index) if is_time else self._high[index], low_factor))
        # What the high digits must have to spare, to make up for the low ones.
        least_carry, most_carry = (-((end - low_limit) // base) for end in (low_most, low_least))
        self._row(high, high_limit + least_carry, when)
        if self._low and most_carry - least_carry > 2:
            carry = self._integer(least_carry, most_carry)
            self._row([*high, (carry, -1)], high_limit, when)
            self._row([*low, (carry, base)], low_limit, when)
            return
        # With flags for the carry, a lag between two times stays a lag, and CP-SAT sees a circle of them at once.
        for count in range(least_carry, most_carry) if self._low else []:
            carries_more = self.model.new_bool_var("")
            self._row(high, high_limit + count + 1, [*when, carries_more])
            self._row(low, low_limit - base * count, [*when, ~carries_more])

    def _span(self, interval: Any, when: list[IntVar]) -> _Span:
        """Intervals that do not overlap still do not with their ends rounded down, or when cut short."""
        start, size, end = (_sum_of(part) for part in (interval.start, interval.size, interval.end))
        present = when[0] if when else True
        least = self._reach(size.factors)[0] + size.constant
        self._at_least(end.minus(start).minus(_Sum({}, least)), when)
        if not size.factors or self.has_pairs:
            length = _safe(least // self._base)
            coarse = self.model.new_optional_fixed_size_interval_var(self._rounded(start), length, present, "")
            return _Span(start, end, when, coarse)
        parts = self._rounded(start), self._rounded(size, may_gain=True), self._rounded(end)
        return _Span(start, end, when, self.model.new_optional_interval_var(*parts, present, ""))

    def _rounded(self, time: _Sum, may_gain: bool = False) -> Expression:
        """The high digit of one time plus a constant. The length between two rounded ends `may_gain` 1 too."""
        (index,), (shift, rest) = time.factors, divmod(time.constant, self._base)
        if not rest and (not may_gain or self._base == 1):
            return self._high[index] + _safe(shift)
        least, most = (end // self._base + shift for end in self._ranges[index])
        rounded = self._integer(least, most + 1)
        self.model.add_linear_constraint(rounded - self._high[index], _safe(shift), shift + 1)
        return rounded

    def _share(self, spans: list[_Span], room: int, name: str) -> None:
        """No span begins while `room` others are under way. A tie goes by their order."""
        if not self.has_pairs or name == IMPLIED or len(spans) <= room:
            return
        under_way: list[list[IntVar]] = [[] for _ in spans]
        for (i, first), (j, second) in itertools.combinations(enumerate(spans), 2):
            self._check_time()
            cases = [self._flag_of(second.start.minus(first.end)), self._flag_of(first.start.minus(second.end))]
            if room > 1:
                lead = second.start.minus(first.start)
                cases += [self._flag_of(lead), self._flag_of(_Sum({}, -1).minus(lead))]
                under_way[j].append(cases[2])
                under_way[i].append(cases[3])
            self.model.add_bool_or(cases).only_enforce_if(first.when + second.when)
        for flags in under_way if room > 1 else []:
            self.model.add(LinearExpr.sum(flags) < room)

    def _flag_of(self, total: _Sum) -> IntVar:
        """A new flag that keeps a sum from being negative."""
        self._at_least(total, [flag := self.model.new_bool_var("")])
        return flag

    def _minimize(self, cost: _Sum) -> None:
        terms = [(self._high[at], factor * self._base ** (at in self._times)) for at, factor in cost.factors.items()]
        terms += [(self._low[at], factor) for at, factor in cost.factors.items() if at in self._low]
        self.model.minimize(LinearExpr.sum([self._product(*term) for term in terms]))

    def _product(self, variable: IntVar, factor: int) -> Expression:
        """An expression that can be as low as this product. A giant weight is applied in two steps."""
        if (step := factor // SAFE + 1) <= 1:
            return factor * variable
        multiple = self._integer(0, step * max(variable.proto.domain))
        self.model.add(multiple >= _safe(step) * variable)
        return factor // step * multiple + factor % step * variable

    def _integer(self, least: int, most: int) -> IntVar:
        self._check_time()
        return self.model.new_int_var(_safe(least), _safe(most), "")

    def _row(self, terms: list[tuple[Any, int]], least: int, when: list[Expression]) -> None:
        if self._low and len(self.model.proto.constraints) > CP_TERMS.most:
            raise TooLargeError
        total = LinearExpr.weighted_sum([variable for variable, _ in terms], [_safe(factor) for _, factor in terms])
        self.model.add(total >= _safe(least)).only_enforce_if(when)


def _factors(expression: Any) -> dict[int, int]:
    return dict(zip(expression.vars, expression.coeffs, strict=True))


def _sum_of(expression: Any) -> _Sum:
    return _Sum(_factors(expression), int(expression.offset))


def _safe(number: int) -> int:
    if abs(number) >= 2 * SAFE:
        raise TooLargeError
    return number
