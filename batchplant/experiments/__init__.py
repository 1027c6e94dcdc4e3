"""Comparing methods: `compare` on one plant, and `bench` on many, in a campaign that is kept in a folder."""

from batchplant.experiments.analysis.tables import to_latex, to_markdown
from batchplant.experiments.benchmarking import bench
from batchplant.experiments.campaign import Campaign
from batchplant.experiments.comparison import compare
from batchplant.experiments.instances.generators import generate
from batchplant.experiments.instances.suites import suite
from batchplant.experiments.runner import CampaignProgress

__all__ = ["Campaign", "CampaignProgress", "bench", "compare", "generate", "suite", "to_latex", "to_markdown"]
