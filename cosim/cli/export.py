"""``cosim export``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import cosim
from cosim.cli import common as shared
from cosim.cli.common import emit_json, note

app = typer.Typer(help="Write a plant or a controller as an FMU.", no_args_is_help=True)

FmuOpt = Annotated[Path, typer.Option(help="The file to write.", metavar="FILE.fmu")]


@app.command()
@shared.with_overrides(only=["plant", "settings"])
def plant(
    out: FmuOpt,
    scenario: shared.ScenarioArg = None,
    fmi: Annotated[
        int | None,
        typer.Option(help="The FMI version; by default the scenario's.", min=2, max=3, metavar="N"),
    ] = None,
    overwrite: shared.OverwriteOpt = False,
    json: shared.JsonOpt = False,
    **options: Any,
) -> None:
    """Write one of cosim's own buildings as an FMU."""
    from cosim.export.plant import export_plant
    from cosim.scenario.load import load_scenario

    chosen = load_scenario(scenario, **options)
    _show(export_plant(chosen, out, fmi_version=fmi, overwrite=overwrite), json)


@app.command()
@shared.with_overrides()
def controller(
    out: FmuOpt,
    scenario: Annotated[
        Path | None,
        typer.Argument(
            help="A scenario file, or a results folder for its scenario and all that was learned.",
            show_default=False,
        ),
    ] = None,
    overwrite: shared.OverwriteOpt = False,
    json: shared.JsonOpt = False,
    **options: Any,
) -> None:
    """Write a controller, with its model and what it has learned, as an FMI 2 FMU."""
    path = cosim.export_controller(
        scenario,
        out=out,
        overwrite=overwrite,
        **options,
    )
    if any(options[name] is not None for name in ("weather", "forecast", "world", "start", "days")):
        note(
            "The FMU holds no weather and no period: its master supplies them. To export a trained "
            "controller, give these options to `cosim run`, and export its results folder."
        )
    _show(path, json)


def _show(path: Path, json: bool) -> None:
    if json:
        emit_json({"fmu": str(path)})
    else:
        shared.console.print(f"Wrote {path}", markup=False, soft_wrap=True)
