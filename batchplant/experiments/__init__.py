"""Comparing methods: on one plant, or in a campaign over many."""

from batchplant.experiments.analysis.tables import to_latex, to_markdown
from batchplant.experiments.benchmarking import bench
from batchplant.experiments.campaign import Campaign
from batchplant.experiments.comparison import compare
from batchplant.experiments.dispatch import CampaignProgress
from batchplant.experiments.instances.generators import generate
from batchplant.experiments.instances.suites import suite

__all__ = ["Campaign", "CampaignProgress", "bench", "compare", "generate", "suite", "to_latex", "to_markdown"]
