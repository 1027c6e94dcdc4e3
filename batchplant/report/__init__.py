"""Charts, which return Matplotlib axes, and the self-contained HTML report."""

from batchplant.report.campaigns import plot_deviations, plot_profiles, plot_quality_against_time
from batchplant.report.gantt import plot_gantt, plot_gantt_strips
from batchplant.report.network import plot_network
from batchplant.report.saving import save
from batchplant.report.searches import plot_comparison, plot_progress
from batchplant.report.storages import plot_sensitivity, plot_stock
from batchplant.report.use import unit_use

__all__ = [
    "plot_comparison",
    "plot_deviations",
    "plot_gantt",
    "plot_gantt_strips",
    "plot_network",
    "plot_profiles",
    "plot_progress",
    "plot_quality_against_time",
    "plot_sensitivity",
    "plot_stock",
    "save",
    "unit_use",
]
