"""Comparing methods: on one plant, or in a campaign over many."""

from batchplant.experiments.generators import generate

__all__ = ["generate"]
