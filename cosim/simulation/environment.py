"""A simulation as a Gymnasium environment. This module needs the extra ``gym``."""

from dataclasses import replace
from datetime import timedelta
from typing import Any, Unpack

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from cosim.assembly import Setup, build, plant_of, weather_of
from cosim.controllers.thermostat import Builtin
from cosim.drafting.complete import completed
from cosim.errors import InputError
from cosim.observation import Observation, PlantView
from cosim.results.result import Result
from cosim.scenario.controller import OWN
from cosim.scenario.load import ScenarioLike, load_scenario
from cosim.scenario.schema import Options, Scenario
from cosim.signals import OUTLOOK_HOURS
from cosim.simulation.reward import StepScores
from cosim.simulation.simulation import Simulation
from cosim.simulation.spaces import BOUND, Policy, Spaces, Vector
from cosim.wiring.controller import build_controller
from cosim.wiring.period import scored_days
from cosim.wiring.supervisor import supervised

ID = "cosim/Building-v0"


class Environment(gymnasium.Env[Vector, Vector]):
    """What :func:`cosim.make_env` returns."""

    def __init__(
        self,
        scenario: ScenarioLike = None,
        *,
        forecast_hours: int = 12,
        episode_days: int | None = None,
        random_start: bool = False,
        render_mode: None = None,
        **options: Unpack[Options],
    ) -> None:
        options["controller"] = None
        chosen = load_scenario(scenario, **options)
        self._scenario = chosen.with_options(controller=OWN, settings={"run.learned": None})
        self._first_seed = options.get("seed")
        self._weather = weather_of(chosen)
        self._period = scored_days(completed(chosen)[0].run, self._weather)
        _check_within("forecast_hours", forecast_hours, OUTLOOK_HOURS)
        if episode_days is not None:
            _check_within("episode_days", episode_days, len(self._period))
        elif random_start:
            raise InputError("random_start needs episode_days, such as episode_days=7.")
        self._episode_days, self._random_start = episode_days, random_start
        self._plant = plant_of(chosen)
        whole = self._build(self._scenario)
        self.plant = PlantView(**vars(whole.plant.info), step_s=whole.info.step_s)
        self._layout = Spaces(self.plant, whole.conditions, forecast_hours)
        self.observation_names = self._layout.observation_names
        self.action_names = self._layout.action_names
        self.observation_space = Box(-BOUND, BOUND, (len(self.observation_names),), np.float32)
        self.action_space = Box(-1.0, 1.0, (len(self.action_names),), np.float32)
        self._simulation: Simulation | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        """``seed`` is the world's, as in a run. ``options`` may hold the episode's ``start``."""
        if unknown := set(options or ()) - {"start"}:
            raise InputError(f"reset has no option {unknown.pop()!r}. Its one option is 'start'.")
        seed, self._first_seed = self._first_seed if seed is None else seed, None
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**62)) if seed is None else seed
        start = (options or {}).get("start") or self._drawn_start()
        self.close()
        episode = self._scenario.with_options(seed=seed, start=start, days=self._episode_days)
        self._simulation = simulation = Simulation.of(self._build(episode))
        self._warm_up(simulation)
        self._scores, self._spaces = StepScores(simulation), self._layout.fresh()
        self.observation: Observation = simulation.observe()
        """The latest, in its own units."""
        info = simulation.info
        first = info.date_of(info.lead_days).isoformat()
        return self._spaces.encode(self.observation), {"start": first, "seed": seed}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """An episode is truncated after its last day, and never terminates."""
        simulation = self._started()
        self.observation = simulation.step(self._spaces.decode(action))
        cost, discomfort = self._scores.take()
        reward = -cost - simulation.info.discomfort_price * discomfort
        info = {"cost_per_m2": cost, "discomfort_kh": discomfort}
        return self._spaces.encode(self.observation), reward, False, simulation.done, info

    def results(self) -> Result:
        """Of the episode's finished days."""
        return self._started().results()

    def controller(self, policy: Any) -> Policy:
        """``policy`` for ``run`` and ``compare``. It has ``predict``, as in Stable-Baselines3, or
        is a function from an observation to an action."""
        return Policy(self._layout, policy)

    def close(self) -> None:
        if self._simulation is not None:
            self._simulation.close()
        self._plant.close()

    def _started(self) -> Simulation:
        if self._simulation is None:
            raise InputError("The environment has not begun. Call reset() to start it.")
        return self._simulation

    def _build(self, scenario: Scenario) -> Setup:
        return build(scenario, self._weather, self._plant, lambda _: Builtin(), identifies=False)

    def _drawn_start(self) -> str | None:
        if not self._random_start or self._episode_days is None:
            return None
        day = self.np_random.integers(
            self._period.start, self._period.stop - self._episode_days + 1
        )
        return (self._weather.first_day + timedelta(int(day) % self._weather.days)).isoformat()

    def _warm_up(self, simulation: Simulation) -> None:
        """The unscored days pass under the baseline."""
        info = simulation.info
        name = "builtin" if self._plant.info.has_builtin else "thermostat"
        if info.lead_days:
            baseline = build_controller(
                self._scenario.controller.model_copy(update={"name": name}),
                info=self._plant.info,
                step_s=info.step_s,
                discomfort_price=info.discomfort_price,
            )
            if simulation.setup.faults:
                section, plant = self._scenario.controller, self._plant.info
                baseline = supervised(baseline, section, plant, info.step_s, "bridge", None)
            for _ in range(info.lead_days * info.steps_per_day):
                k, reading, measured, outlook = simulation.shown
                rooms = replace(reading, applied=reading.applied[: len(self._plant.info.actuators)])
                simulation.step(baseline.step(k, rooms, measured, outlook))


def _check_within(name: str, value: object, most: int) -> None:
    if not isinstance(value, int | np.integer) or not 1 <= value <= most:
        raise InputError(f"{name} is {value!r}. Give a whole number from 1 to {most}.")


gymnasium.register(ID, f"{__name__}:Environment")
