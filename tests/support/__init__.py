"""Seeded plants, and independent calculations that give the tests their expected values."""

from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def seeds(count, always):
    """Return seeds as parameters, of which `make test` takes only the first few."""
    return [pytest.param(seed, marks=[pytest.mark.exhaustive] * (seed >= always)) for seed in range(count)]


needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public benchmark files are not in ../shared/data")
