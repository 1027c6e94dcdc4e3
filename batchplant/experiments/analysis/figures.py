"""A campaign's figures as PDF files."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from batchplant.common.files import replacing
from batchplant.report.campaigns import AnyCampaign, plot_deviations, plot_profiles, plot_quality_against_time

FIGURES = {"deviations": plot_deviations, "profiles": plot_profiles, "quality_against_time": plot_quality_against_time}
_TRUETYPE = 42  # many publishers refuse Matplotlib's default, the Type 3 font


def write_figures(campaign: AnyCampaign, folder: Path) -> None:
    """Write ``NAME.pdf`` for each figure, beside the table of that name."""
    for name, plot in FIGURES.items():
        with replacing(folder / f"{name}.pdf") as draft, matplotlib.rc_context({"pdf.fonttype": _TRUETYPE}):
            plot(campaign, figure := Figure())
            figure.savefig(draft, format="pdf")
