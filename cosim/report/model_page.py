"""The check of an identified model, as part of a report or as a page of its own."""

from collections.abc import Mapping

from cosim.report.figures import model
from cosim.report.figures.model import ModelFit
from cosim.report.page import Bar, Card, Chart, Page, Section, Table, count, number
from cosim.report.runs import BASELINE_COLOUR, COLOURS


def model_page(fit: ModelFit, title: str) -> Page:
    last = fit["fits"][-1]
    errors = {
        "the model": ("rmse_k", COLOURS[0]),
        "the model, not told the inputs": ("blind_rmse_k", COLOURS[-1]),
        "assuming no change": ("naive_rmse_k", BASELINE_COLOUR),
    }
    bars = [
        Bar(name, last[key] or 0.0, number(last[key], 2), colour)
        for name, (key, colour) in errors.items()
    ]
    return Page(
        title=title,
        facts=[count(len(fit["zones"]), "zone"), f"limit {fit['limit_k']:g} K"],
        answer=_verdict(fit),
        cards=[Card(f"RMS error up to {fit['horizon_h']} h ahead", "K", bars)],
        sections=[model_section({"": fit})],
    )


def model_section(fits: Mapping[str, ModelFit]) -> Section:
    """``fits`` are by the label of their run."""
    curves = {}
    for name, fit in fits.items():
        checks = {check["day"]: check for check in (fit["check"], fit.get("first_check")) if check}
        for day, check in checks.items():
            for zone in fit["zones"]:
                view = f"{name + ': ' if len(fits) > 1 else ''}{zone}, day {day}"
                curves[view] = model.held_out({**fit, "check": check}, zone)
    blocks: list[str | Chart | Table] = [
        "The model is judged on days that its fit was not scored on, with the measured weather "
        "and inputs. The curves are those of the last check, and of the first that passed.",
        *(f"{name}: {_verdict(fit)}" for name, fit in fits.items() if name),
        Chart(curves, "Check"),
    ]
    if refits := {name: model.checks(fit) for name, fit in fits.items() if len(fit["fits"]) > 1}:
        blocks.append(Chart(refits, "Controller"))
    blocks += [_checks(fit, name) for name, fit in fits.items()]
    return Section("model", "Model fit", blocks)


def _verdict(fit: ModelFit) -> str:
    last = fit["fits"][-1]
    if not last["trusted"]:
        return f"The model did not pass: {last['reason']}."
    return (
        f"The model passed: up to {fit['horizon_h']} h ahead it misses by "
        f"{number(last['rmse_k'], 2)} K on held-out days."
    )


def _checks(fit: ModelFit, name: str) -> Table:
    errors = {
        "rmse_k": "Error, K",
        "worst_zone_rmse_k": "Worst zone, K",
        "one_step_rmse_k": "One step, K",
        "naive_rmse_k": "Assuming no change, K",
    }
    rows = [
        [
            str(entry["day"]),
            "accepted" if entry["accepted"] else f"not taken: {entry['reason']}",
            *(number(entry[key], 3) for key in errors),
        ]
        for entry in fit["fits"]
    ]
    folded = f"Every fit of {name}" if name else ""
    return Table(["Day", "New fit", *errors.values()], rows, text_columns=2, folded=folded)
