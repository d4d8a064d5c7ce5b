"""Results as an offline HTML page, and as plotly figures. docs/report.md describes both."""

from cosim.report.plots import (
    plot_breakdown,
    plot_carpet,
    plot_error_bars,
    plot_learning,
    plot_model_fit,
    plot_plan,
    plot_stores,
    plot_sweep,
    plot_theta,
    plot_timeline,
    plot_trade_off,
    plot_zones,
)
from cosim.report.write import write_model_fit, write_report

__all__ = [
    "plot_breakdown",
    "plot_carpet",
    "plot_error_bars",
    "plot_learning",
    "plot_model_fit",
    "plot_plan",
    "plot_stores",
    "plot_sweep",
    "plot_theta",
    "plot_timeline",
    "plot_trade_off",
    "plot_zones",
    "write_model_fit",
    "write_report",
]
