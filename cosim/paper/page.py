"""A study in words and as a table, and its folder: ``paper.json`` and ``report.html``."""

import math
import os
from pathlib import Path

from cosim.errors import InputError
from cosim.files.atomic import write_json
from cosim.paper import plots
from cosim.paper.study import Study
from cosim.report.page import Chart, Page, Section, Table, count, number, write_page
from cosim.results import folder as layout

RECORD = "paper.json"


def title(study: Study) -> str:
    return f"The {study.task.labels.name} under {study.controller}"


def facts(study: Study) -> list[str]:
    """What was run. An example that differs from the printed one says how."""
    options = study.options
    changes = [
        text.format(options[key])
        for key, printed, text in (
            ("input_factor", 1, "the paper's B × {:g}"),
            ("theta_scale", 1, "the paper's θ box × {:g}"),
            ("start_spread", 0, "start ± {:g}"),
            ("mismatch", 0, "mismatch {:g}"),
            ("repeat_theta", False, "θ repeated"),
        )
        if options.get(key, printed) != printed
    ]
    return [
        *changes,
        *(f"{name} {values}" for name, values in options.get("changed", {}).items()),
        f"N = {study.task.horizon}",
        f"noise: {options['noise']}",
        f"seed {study.seed}",
    ]


def table(study: Study) -> Table:
    head = ["Iteration", "Optimal", "Closed loop", "Gap, %", "Best shifted", "Safe set", "Broken"]
    rows = [
        [
            str(day.number),
            number(day.optimal, 2) if day.optimum else "infeasible",
            number(day.closed_loop, 2),
            number(None if day.gap is None else 100 * day.gap, 3),
            number(day.best_shifted, 2),
            number(day.safe_set_size or None, 0),
            number(day.violations if day.nominal else None, 0),
        ]
        for day in study.iterations
    ]
    return Table(head, rows, text_columns=0)


def findings(study: Study) -> list[str]:
    """The gap over the second half, the true limits, and whether the theorems' claims held."""
    last = len(study.iterations)
    first = last // 2 + 1 if study.mean_gap(last // 2 + 1) is not None else 1
    gap, lines = study.mean_gap(first), []
    theorem = " (Theorem {})" if study.first and study.controller.startswith("lmpc") else ""
    if gap is not None:
        span = f"iterations {first}–{last}" if first < last else f"iteration {last}"
        lines.append(f"Mean gap to the optimum over {span}: {number(100 * gap, 3)} %.")
    lines.append(f"The true state and input broke {count(study.violations, 'limit')}.")
    if study.fallback_steps:
        lines.append(
            f"At {count(study.fallback_steps, 'step')}, the solver found no input that met both "
            "the tightened limits and the terminal set."
        )
    else:
        lines.append(f"Every step's problem was feasible{theorem.format(1)}.")
    if study.above_bound:
        lines.append(f"{count(len(study.above_bound), 'day')} cost more than the best shift.")
    elif any(day.best_shifted is not None for day in study.iterations):
        lines.append(f"No day cost more than its best shift{theorem.format(2)}.")
    return lines


def check_free(folder: Path, *, overwrite: bool) -> None:
    """Refuse a folder in which :func:`write` would destroy something."""
    if (folder / RECORD).exists():
        if not overwrite:
            raise InputError(
                f"{folder} already holds a study. Choose another --out, or add --overwrite."
            )
    elif layout.holds_results(folder):
        raise InputError(f"{folder} holds the results of a run. Choose another --out.")
    else:
        layout.check_free(folder, overwrite=False)


def write(study: Study, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write ``paper.json`` and the figures, as ``report.html``, whose path is returned."""
    folder = Path(folder)
    check_free(folder, overwrite=overwrite)
    layout.make(folder)
    write_json(folder / RECORD, study.record())
    page = _page(study)
    write_page(page, page.pack(), folder / layout.REPORT)
    return folder / layout.REPORT


def _page(study: Study) -> Page:
    task, (answer, *rest) = study.task, findings(study)
    outputs = {
        task.labels.output(i): plots.trajectories(study, i) for i in range(task.system.outputs)
    }
    sections = [
        Section("guarantees", "Guarantees", [" ".join(rest)]),
        Section(
            "cost",
            "Cost against the optimum",
            [
                "Costs are those of the nominal trajectory. The optimum J* solves the whole day at "
                "once, under the same tightened limits. It moves because θ does. Gaps below "
                "0.0001 % are drawn at that level.",
                Chart({"": plots.cost(study)}),
            ],
        ),
        Section(
            "shifted",
            "Shifted against closed-loop cost",
            [
                "Each point is an earlier day, shifted linearly from time 0 onto the later one; "
                "an infeasible shift has none. By Theorem 2, no point lies below its dashed line "
                "under lmpc-paper.",
                Chart({"": plots.shifted(study)}),
            ]
            if any(c < math.inf for day in study.iterations for c in day.shifted_costs)
            else ["No earlier day had a feasible shift from time 0."],
        ),
        Section("trajectories", "Trajectories", [Chart(outputs, "Output")]),
        Section("iterations", "Iterations", [table(study)]),
    ]
    return Page(title(study), facts(study), answer, notices=study.notes, sections=sections)
