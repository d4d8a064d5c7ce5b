"""``cosim identify``."""

from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

import cosim
from cosim.cli import common as shared
from cosim.cli.common import console, emit_json, note, progress_bars, warn
from cosim.errors import RunError

_ROWS = {
    "rmse_k": "the model",
    "worst_zone_rmse_k": "in its worst zone",
    "one_step_rmse_k": "one step ahead",
    "blind_rmse_k": "the model, not told the inputs",
    "naive_rmse_k": "assuming no change",
}


@shared.with_overrides(without=["controller", "forecast", "solver", "days", "learned"])
def identify(
    scenario: shared.ScenarioArg = None,
    data: Annotated[
        Path | None,
        typer.Option(help="Fit this log instead of exciting the plant.", metavar="FILE.csv"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            help="The model file; by default SCENARIO.model.json beside the scenario.",
            metavar="FILE.json",
        ),
    ] = None,
    overwrite: shared.OverwriteOpt = False,
    json: shared.JsonOpt = False,
    **options: Any,
) -> None:
    """Fit a model of a building, check it on held-out days, and save it for later runs."""
    if out is None:
        out = scenario.parent / f"{scenario.stem}.model.json" if scenario else Path("model.json")
    with progress_bars("days") as progress:
        found = cosim.identify(
            scenario,
            data=data,
            out=out,
            overwrite=overwrite,
            progress=progress,
            **options,
        )
    for text in found.files:
        note(text, "Read ")
    for warning in found.warnings:
        warn(warning)
    if json:
        paths = {"model": found.model and str(found.model), "plot": str(found.plot)}
        verdict = {"accepted": found.accepted, "reason": found.reason, "days": found.days}
        emit_json(verdict | found.errors | paths | {"warnings": found.warnings})
    else:
        table = Table(box=None)
        table.add_column(f"Forecasts up to {found.model_fit['horizon_h']} h on held-out days")
        table.add_column("RMS error, K", justify="right")
        for key, name in _ROWS.items():
            table.add_row(name, f"{found.errors[key]:.3f}")
        console.print(table)
    note(f"Plot: {found.plot}")
    if not found.accepted:
        raise RunError(
            f"The model of these {found.days} days was not accepted, and not saved: "
            f"{found.reason}. See the plot, and check the actuators, units and schedules."
        )
    name = out.name if scenario and out.parent == scenario.parent else out.resolve().as_posix()
    note(f'Model: {out}. To use it, add under [controller]: model = "{name}"')
