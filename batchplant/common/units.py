"""Finding the unit in which a set of numbers is whole."""

import math
from fractions import Fraction

import numpy as np

# What a few sums or products leave on a float, such as 0.1 + 0.2: this share of it, and never more than this of a unit.
_NOISE_SHARE, _MOST_NOISE = 2e-14, 1e-6
_SIMPLE_DENOMINATOR = 3600  # a third, a minute, a second
_COARSE = 1e11  # from here on, floats lie so far apart that one can pass for a fraction that it does not stand for


def as_written(value: float) -> Fraction:
    """Return the number that a float stands for: a simple fraction such as a third, or else its shortest decimal.

    >>> as_written(0.1), as_written(1 / 3), as_written(1700000000.25)
    (Fraction(1, 10), Fraction(1, 3), Fraction(6800000001, 4))
    """
    decimal = Fraction(repr(float(value)))
    # Among large floats, some simple fraction is always near.
    if decimal.denominator > 10**8 and abs(value) < 1e6:
        simple = decimal.limit_denominator(_SIMPLE_DENOMINATOR)
        if abs(simple - decimal) <= _NOISE_SHARE * abs(value) / 2:
            return simple
    return decimal


def distinct(parts: list[np.ndarray]) -> np.ndarray:
    """Return the sizes of the finite values other than 0 in some arrays, rising."""
    return np.unique(np.concatenate([np.abs(part[np.isfinite(part) & (part != 0)]) for part in parts]))


def in_units(values: np.ndarray, unit: Fraction) -> np.ndarray:
    """Return values as multiples of a unit, not yet rounded."""
    return values * float(unit.denominator) / float(unit.numerator)


def common_unit(values: np.ndarray, span: float, most: float) -> tuple[Fraction, bool]:
    """Return a unit of which `span` is at most `most`, and whether each of the `distinct` values is a multiple of it.

    Where they have no such unit in common, it is the finest power of two that fits.
    """
    if not len(values):
        return Fraction(1), True
    if values[-1] > 1e-200:
        scale = 10 ** max(0, -math.ceil(math.log10(values[-1])))
        while values[-1] * scale < 2**62:
            scaled = values * float(scale)
            whole = np.rint(scaled)
            noisy = np.abs(scaled - whole) <= np.minimum(_NOISE_SHARE * scaled, _MOST_NOISE)
            off = scaled[~noisy & (whole / float(scale) != values)]
            if not len(off):
                unit = Fraction(int(np.gcd.reduce(whole.astype(np.int64))), scale)
                coarse = (whole > _COARSE) & (values != np.rint(values))
                pairs = zip(values[coarse], whole[coarse], strict=True)
                if span / unit <= most and all(as_written(value) * scale == int(count) for value, count in pairs):
                    return unit, True
                break
            scale *= _denominator(float(off[-1]))
    return Fraction(2) ** max(-1000, math.frexp(max(span, values[-1]))[1] - math.floor(math.log2(most))), False


def _denominator(value: float) -> int:
    """Return the denominator of a simple fraction, and else that of one more decimal."""
    fraction = Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)
    is_simple = value < _COARSE and abs(fraction - Fraction(value)) <= min(_NOISE_SHARE * value / 2, 1e-8)
    return fraction.denominator if is_simple and fraction.denominator > 1 else 10
