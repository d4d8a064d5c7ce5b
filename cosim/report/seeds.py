"""The section of a comparison over several seeds: each change with its error bar."""

from cosim.errors import InputError
from cosim.report.figures.canvas import MUTED, Canvas, Spec, dots, named_axis, rounded, tint
from cosim.report.page import Chart, Section, Table
from cosim.report.runs import Run, Runs
from cosim.results.seeds import Saving, paired

_FIGURES = {
    "cost_per_m2": ("Cost", "per m²"),
    "discomfort_kh": ("Discomfort", "K·h"),
    "objective_per_m2": ("Objective", "per m²"),
}


def savings_of(runs: Runs) -> dict[Run, dict[str, Saving]]:
    """Against the baseline, of each run that has the same seeds."""
    base = runs.baseline
    return {
        run: {key: found for key in _FIGURES if (found := paired(run.result, base.result, key))}
        for run in runs.members
        if base and runs.comparable(run) and paired(run.result, base.result)
    }


def seeds_section(runs: Runs) -> list[Section]:
    base, savings = runs.baseline, savings_of(runs)
    if base is None or not savings:
        return []
    words = (
        f"The change against {base.label} over {len(base.result.by_seed)} seeds. The large dot is "
        "the mean, the bar its 95 % interval, and each small dot one seed. A bar that reaches "
        "zero is a tie."
    )
    rows = [
        [run.label, *(own[key].text(unit).replace("-", "−") for key, (_, unit) in _FIGURES.items())]
        for run, own in savings.items()
    ]
    table = Table(["", *(title for title, _ in _FIGURES.values())], rows)
    return [Section("seeds", "Error bars", [words, Chart({"": error_bars(runs)}), table])]


def error_bars(runs: Runs) -> Spec:
    base, savings = runs.baseline, savings_of(runs)
    if base is None or not savings:
        raise InputError("Error bars need a comparison with seeds=2 or more, and a baseline.")
    in_shares = {key: all(own[key].share for own in savings.values()) for key in _FIGURES}
    canvas = Canvas.columns(
        [f"{title}, {'%' if in_shares[key] else unit}" for key, (title, unit) in _FIGURES.items()],
        named_axis([run.label for run in savings], downwards=True),
        max(46 * len(savings), 80),
    )
    canvas.layout |= {"showlegend": False, "hovermode": "closest"}
    for panel, key in enumerate(_FIGURES):
        canvas.axis("x", panel).update(zerolinecolor=MUTED, zerolinewidth=1.5)
        for row, (run, own) in enumerate(savings.items()):
            share = own[key].share if in_shares[key] else None
            mean, low, _ = share or own[key].amount
            scale = 100 if share else 1
            pairs = zip(run.result.by_seed.values(), base.result.by_seed.values(), strict=True)
            each = [(a[key] - b[key]) * scale / (b[key] or 1 if share else 1) for a, b in pairs]
            hover = {"hovertemplate": "%{x}", "cliponaxis": False}
            small = dots(tint(run.colour, 0.5), 5) | hover
            canvas.add(panel, run.label, small, x=rounded(each, 4), y=[row + 0.25] * len(each))
            bar = {"type": "data", "array": [scale * (mean - low)], "color": run.colour, "width": 6}
            large = dots(run.colour, 9) | hover | {"error_x": bar}
            canvas.add(panel, run.label, large, x=rounded([-scale * mean], 4), y=[row])
    return canvas.spec()
