"""The report's figures as plotly objects, for notebooks and scripts."""

from datetime import datetime

import pandas as pd
from plotly.graph_objects import Figure

from cosim.errors import InputError
from cosim.report.figures import (
    carpet,
    learning,
    model,
    stores,
    sweep,
    theta,
    timeline,
    totals,
    trade_off,
)
from cosim.report.figures.canvas import Spec
from cosim.report.figures.plan import plan, titled
from cosim.report.runs import Results, gather
from cosim.report.seeds import error_bars
from cosim.results.result import Result
from cosim.results.sweep import Sweep


def plot_timeline(results: Results, zone: str | None = None) -> Figure:
    """Every step: a zone's temperature in its band, power, price and outdoor temperature."""
    return _figure(timeline.timeline(gather(results), zone))


def plot_stores(results: Results) -> Figure:
    """Every step: each store's charge, the power at the site's meter, its load, and the prices."""
    return _figure(stores.stores(gather(results)))


def plot_carpet(results: Results, quantity: carpet.Quantity = "power") -> Figure:
    """Hourly ``power``, ``cost``, ``temperature`` or ``discomfort``, a column per day."""
    return _figure(carpet.carpet(gather(results), quantity))


def plot_breakdown(results: Results) -> Figure:
    """Cost, energy and discomfort by month, or by day for a period of up to 45."""
    return _figure(totals.breakdown(gather(results)))


def plot_zones(results: Results) -> Figure:
    """Each zone's discomfort on either side of the band, and its heating and cooling."""
    return _figure(totals.zones(gather(results)))


def plot_plan(result: Result, time: str | datetime, zone: str | None = None) -> Figure:
    """The plan of :meth:`Result.plan_at` and its tube against what then happened, under its
    reason. ``zone`` is by default the one that the reason is about."""
    run = gather(result).subject
    shown = run.result.plan_at(time)
    now = shown.frame.index[0]
    return _figure(
        titled(plan(run, shown, zone), f"{now:%a} {now.day} {now:%b, %H:%M}. {shown.reason}")
    )


def plot_theta(result: Result, channel: str = "temp_air") -> Figure:
    """A disturbance beside the fit that the controller made at each midnight, and that fit's θ."""
    return _figure(theta.fit(gather(result).subject, channel))


def plot_learning(results: Results) -> Figure:
    """Day by day, how close the best stored day comes to a fresh plan, and how much it is used."""
    return _figure(learning.curve(gather(results)))


def plot_trade_off(results: Results | Sweep | pd.DataFrame) -> Figure:
    """Cost and energy against discomfort, with a panel per climate. Within one, the runs of a
    controller are joined; a sweep's cases are not. A frame is one of :func:`cosim.trade_off`."""
    if isinstance(results, Sweep):
        return _figure(sweep.scatter(results, by_climate=True))
    if isinstance(results, pd.DataFrame):
        return _figure(trade_off.of_frame(results))
    return _figure(trade_off.of_runs(gather(results)))


def plot_error_bars(results: Results) -> Figure:
    """Over several seeds, each change against the baseline with its 95 % interval."""
    return _figure(error_bars(gather(results)))


def plot_sweep(results: Sweep) -> Figure:
    """A row per setting, with each controller's cost, energy and discomfort."""
    if not isinstance(results, Sweep):
        raise InputError("This needs what cosim.run_sweep returns. For runs, use plot_trade_off.")
    return _figure(sweep.cases(results))


def plot_model_fit(source: Result | model.ModelFit, zone: str | None = None) -> Figure:
    """The identified model's forecasts beside the measurements, on held-out days."""
    fit = source.model_fit if isinstance(source, Result) else source
    if not fit:
        raise InputError("This run identified no model: its controller knew one, or needs none.")
    return _figure(model.held_out(fit, zone))


def _figure(spec: Spec) -> Figure:
    return Figure(spec)
