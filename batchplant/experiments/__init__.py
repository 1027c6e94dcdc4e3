"""Comparing methods: on one plant, or in a campaign over many."""

from batchplant.experiments.campaign import Campaign
from batchplant.experiments.comparison import compare
from batchplant.experiments.generators import generate
from batchplant.experiments.runner import CampaignProgress
from batchplant.experiments.running import bench
from batchplant.experiments.suites import suite
from batchplant.experiments.tables import to_latex, to_markdown

__all__ = ["Campaign", "CampaignProgress", "bench", "compare", "generate", "suite", "to_latex", "to_markdown"]
