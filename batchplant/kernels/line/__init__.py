"""The kernels, written once. `variants.load` imports this package anew for each variant, with `VARIANT` set.

Modules here import each other relatively, so that they stay within one variant.
"""

from typing import Any, TypeAlias

import numpy as np

from batchplant.kernels.tables import Tier, Variant

VARIANT: Variant = globals().get("VARIANT", Variant(Tier.GENERAL, summed=False, dtype="int64"))

BLOCKING = VARIANT.tier == Tier.BLOCKING
DETAILED = VARIANT.tier >= Tier.BUFFERED
GENERAL = VARIANT.tier == Tier.GENERAL
SUMMED = VARIANT.summed
FIELDS = VARIANT.fields
LANES = VARIANT.lanes

# See `batchplant.kernels.lanes`.
Source: TypeAlias = Any
Target: TypeAlias = Any
Lanes: TypeAlias = Any

# Casts. Numba compiles a function again for each narrower type that it is called with.
int64: Any = np.int64
float32: Any = np.float32
boolean: Any = np.bool_
