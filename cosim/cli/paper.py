"""``cosim paper``."""

from typing import Annotated, Any

import typer

from cosim.cli.common import (
    JsonOpt,
    OutOpt,
    OverwriteOpt,
    console,
    emit_json,
    progress_bars,
    warn,
)
from cosim.errors import InputError


def _of_task(text: str, *flags: str, metavar: str | None = "X") -> Any:
    return typer.Option(
        *flags, help=text, metavar=metavar, show_default=False, rich_help_panel="The example"
    )


def paper(
    example: Annotated[str, typer.Argument(help="building or spring-mass.", show_default=False)],
    controller: Annotated[
        str,
        typer.Option(help="lmpc-paper, lmpc-history, lmpc, mpc or mpc-short.", metavar="NAME"),
    ] = "lmpc-paper",
    seed: Annotated[int, typer.Option(help="Seed of θ and the noise.", metavar="N")] = 0,
    iterations: Annotated[int, typer.Option(help="Days to run.", metavar="N")] = 20,
    noise: Annotated[
        str,
        typer.Option(
            help="uniform, corners, none, or worst: what takes a limit nearest to breaking.",
            metavar="KIND",
        ),
    ] = "uniform",
    first: Annotated[
        str,
        typer.Option(help="Iteration 0: the cautious robust day, or the cheapest.", metavar="AIM"),
    ] = "cautious",
    repeat_theta: Annotated[
        bool, typer.Option("--repeat-theta", help="Give every day the first day's θ.")
    ] = False,
    solver: Annotated[str, typer.Option(help="piqp, osqp or cvxpy.", metavar="NAME")] = "piqp",
    printed: Annotated[
        bool,
        _of_task(
            "The paper's numbers, or (default) B × 70 and the spring-mass θ box × 0.1.",
            "--printed/--calibrated",
            metavar=None,
        ),
    ] = False,
    input_factor: Annotated[float | None, _of_task("Multiply the printed B by this.")] = None,
    theta_scale: Annotated[float | None, _of_task("Multiply the printed θ box by this.")] = None,
    horizon: Annotated[int | None, _of_task("By default the paper's 16 or 4.", metavar="N")] = None,
    start_spread: Annotated[
        float | None, _of_task("Each day starts within this of the paper's state.")
    ] = None,
    mismatch: Annotated[
        float | None, _of_task("The share by which a day's dynamics may differ, such as 0.1.")
    ] = None,
    out: OutOpt = None,
    overwrite: OverwriteOpt = False,
    json: JsonOpt = False,
) -> None:
    """Run an example of arXiv 2011.13781, print its costs per iteration and draw its figures."""
    from rich import box
    from rich.table import Table

    from cosim import paper as api
    from cosim.paper import page
    from cosim.results.folder import new_folder

    examples = {"building": api.building, "spring-mass": api.spring_mass}
    if example not in examples:
        raise InputError(f"The paper has no example '{example}'. Use building or spring-mass.")
    given: dict[str, Any] = {
        "input_factor": input_factor,
        "theta_scale": theta_scale,
        "horizon": horizon,
        "start_spread": start_spread,
        "mismatch": mismatch,
    }
    numbers: dict[str, Any] = {"input_factor": 1.0, "theta_scale": 1.0} if printed else {}
    task = examples[example](**numbers | {k: v for k, v in given.items() if v is not None})
    if out:
        page.check_free(out, overwrite=overwrite)
    choices: dict[str, Any] = {
        "controller": controller,
        "noise": noise,
        "first": first,
        "solver": solver,
    }
    with progress_bars("iterations") as progress:
        study = api.run(
            task,
            iterations=iterations,
            seed=seed,
            repeat_theta=repeat_theta,
            progress=progress,
            **choices,
        )
    for text in study.notes:
        warn(text)
    if json:
        emit_json(study.record())
    else:
        console.print(page.title(study), style="bold", soft_wrap=True)
        console.print(", ".join(page.facts(study)), soft_wrap=True)
        content, table = page.table(study), Table(box=box.SIMPLE_HEAD, padding=0)
        for head in content.head:
            table.add_column(f" {head}", justify="right")
        for row in content.rows:
            table.add_row(*row)
        console.print(table)
        console.print("\n".join(page.findings(study)), soft_wrap=True)
    report = api.write(study, out or new_folder("paper", example, controller), overwrite=overwrite)
    console.print(f"Figures: {report}", markup=False, soft_wrap=True)
