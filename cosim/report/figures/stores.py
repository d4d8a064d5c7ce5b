"""The site's meter and its stores: step by step, and the bill's parts in money."""

from cosim.errors import InputError
from cosim.report.figures.canvas import MUTED, Canvas, Spec, date_axis, line
from cosim.report.figures.timeline import shade_unscored, steps_of
from cosim.report.runs import Run, Runs

SUN = "#d9a400"


def metered(runs: Runs) -> list[Run]:
    return [run for run in runs.members if "made_kwh" in run.result.kpis]


def stores(runs: Runs, thin: int = 1) -> Spec:
    """Each store's charge, the power at the meter, what no controller moves, and the prices."""
    if not (members := metered(runs)):
        raise InputError("This run has no [battery], [tank] or [pv], and is not a site's.")
    frame = max(members, key=lambda run: len(run.result.days))
    names = list(dict.fromkeys(s["name"] for run in members for s in run.result.info.stores))
    panels = [(f"{name.capitalize()},<br>% full", 110) for name in names]
    panels += [("From the<br>grid, kW", 150), ("Other load<br>less PV, kW", 110)]
    panels += [("Price<br>per kWh", 60)]
    canvas, grid = Canvas.rows(panels, date_axis(frame.result.info.typical_year)), len(names)

    def power(run: Run, column: str, sign: float = 1.0) -> Spec:
        kilo = sign * run.result.info.floor_area_m2 / 1e3
        return steps_of(run, kilo * run.column(column), 3, thin)

    for run in sorted(members, key=lambda run: run is runs.subject):
        shown = len(members) <= 3 or run in (runs.subject, runs.baseline)
        own = {"visible": shown or "legendonly", "legendrank": members.index(run) + 1}
        for panel, name in enumerate(names):
            if f"charge_{name}" in run.steps:
                charge = steps_of(run, 100 * run.column(f"charge_{name}"), 1, thin)
                # It is that at the end of each step.
                charge["x0"] = str(run.steps.index[1])
                canvas.add(panel, run.label, line(run.colour, 1.2) | own, **charge)
        canvas.add(grid, run.label, line(run.colour, 1.2, shape="hv") | own, **power(run, "grid"))
    if "pv" in frame.steps:
        canvas.add(grid + 1, "PV", line(SUN, 1, shape="hv"), **power(frame, "pv", -1))
    canvas.add(
        grid + 1, "other load less PV", line(MUTED, 1, shape="hv"), **power(frame, "other_load")
    )
    for name, column, dash in (("import", "electricity", "solid"), ("export", "export", "dot")):
        style = line("#8793a0", 1, shape="hv", dash=dash)
        price = steps_of(frame, frame.column(f"{column}_price"), 4, thin)
        canvas.add(grid + 2, f"{name} price", style, **price)
    for panel in range(len(panels)):
        canvas.axis("y", panel).update(
            fixedrange=True, **{"range": [-3, 103]} if panel < grid else {}
        )
    shade_unscored(canvas, frame)
    return canvas.spec()


def bill_parts(run: Run) -> dict[str, float]:
    """In money for the whole site. They add up to its cost."""
    kpis, area = run.result.kpis, run.result.info.floor_area_m2
    earned = kpis["export_earnings"]
    return {
        "Energy bought": area * kpis["cost_energy_per_m2"] + earned,
        "Fed in": -earned,
        "Demand": area * kpis["cost_demand_per_m2"],
        "Wear": area * kpis["cost_wear_per_m2"],
    }
