"""The kernels, written once. `variants.load` imports this package anew for each variant, with `VARIANT` set.

Modules here import each other relatively, so that they stay within one variant.
"""

from typing import Any

from batchplant.kernels.tables import Tier, Variant

VARIANT: Variant = globals().get("VARIANT", Variant(Tier.GENERAL, summed=False, dtype="int64"))

BLOCKING = VARIANT.tier == Tier.BLOCKING
DETAILED = VARIANT.tier >= Tier.BUFFERED
GENERAL = VARIANT.tier == Tier.GENERAL
SUMMED = VARIANT.summed
FIELDS = VARIANT.fields
LANES = VARIANT.lanes

# See `batchplant.kernels.lanes`.
Source = Target = Lanes = Any
