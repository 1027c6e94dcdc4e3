"""Seeded plants, and independent calculations that give the tests their expected values."""

from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public benchmark files are not in ../shared/data")
