"""From ``[world]`` to the truth, and to what controllers get to know of it."""

from collections.abc import Sequence
from dataclasses import replace

from cosim.conditions.conditions import Conditions
from cosim.conditions.outlook import Forecaster
from cosim.conditions.world import Sensors, with_true_gains
from cosim.plants.course import Course
from cosim.plants.linear import Equations
from cosim.scenario.schema import Scenario


def build_world(
    scenario: Scenario, told: Conditions
) -> tuple[Conditions, Forecaster, Sensors | None]:
    """The true conditions, the forecasts, and the sensors if they err. ``told`` is as scheduled."""
    world, weather, plant, seed = (
        scenario.world,
        scenario.weather,
        scenario.plant,
        scenario.run.seed,
    )
    forecaster = Forecaster(told, weather.forecast, seed, world, weather.forecast_hours)
    if not world.realistic:
        if idle := ", ".join(world.model_dump(exclude_defaults=True, exclude={"faults"})):
            doubt = f"[world] {idle}: no effect in the ideal world. Add --world realistic."
            told = replace(told, warnings=(*told.warnings, doubt))
        return told, forecaster, None
    fed = plant.kind in ("linear", "house", "state-space") or any(
        source.signal == "gains" for source in plant.inputs.values()
    )
    return (
        with_true_gains(told, world, seed) if fed else told,
        forecaster,
        Sensors(world, told, seed),
    )


def build_course(known: Equations | None, changes: Sequence[int], step_s: int) -> Course | None:
    """For a plant with known differential equations, which change at the steps ``changes``."""
    if known is None or known.model.rates is None:
        return None
    later = [(k, model) for k, (_, model) in zip(changes, known.changes, strict=True)]
    return Course([(0, known.model), *later], known.start, step_s)
