"""Figures. Each is a standalone Matplotlib ``Figure``, so pyplot, its backend and its settings are left alone."""

from pylops_rom.plotting.check_figures import plot_check, plot_shot
from pylops_rom.plotting.first_breaks import plot_picks
from pylops_rom.plotting.grids import plot_comparison, plot_image, plot_model
from pylops_rom.plotting.html.report import REPORT_SUFFIXES, write_report
from pylops_rom.plotting.page import FIGURE_SUFFIXES, save_figure
from pylops_rom.plotting.reports import plot_fwi, plot_inversion
from pylops_rom.plotting.survey import plot_survey

__all__ = [
    "FIGURE_SUFFIXES",
    "REPORT_SUFFIXES",
    "plot_check",
    "plot_comparison",
    "plot_fwi",
    "plot_image",
    "plot_inversion",
    "plot_model",
    "plot_picks",
    "plot_shot",
    "plot_survey",
    "save_figure",
    "write_report",
]
