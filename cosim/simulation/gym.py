"""The way into the Gymnasium environment, which can be imported without Gymnasium."""

from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from cosim.extras import require
from cosim.scenario.load import ScenarioLike
from cosim.scenario.schema import Options

if TYPE_CHECKING:
    from cosim.simulation.environment import Environment


def make_env(
    scenario: ScenarioLike = None,
    *,
    forecast_hours: int = 12,
    episode_days: int | None = None,
    random_start: bool = False,
    **options: Unpack[Options],
) -> "Environment":
    """A Gymnasium environment of the scenario, whose reward is minus the objective.

    ``scenario`` and ``options`` are those of :func:`cosim.run`. An observation holds
    ``forecast_hours`` of the forecast. An episode is the scenario's period, or ``episode_days`` of
    it: the first, or with ``random_start`` any.
    """
    gymnasium = require("gymnasium", "gym")
    from cosim.simulation.environment import ID

    episodes = {"episode_days": episode_days, "random_start": random_start}
    arguments = {"scenario": scenario, "forecast_hours": forecast_hours, **episodes, **options}
    bare = replace(gymnasium.spec(ID), order_enforce=False, disable_env_checker=True)
    return gymnasium.make(bare, **arguments)
