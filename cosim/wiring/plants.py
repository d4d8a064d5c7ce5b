"""The kinds of plant, and what each gives a run."""

from collections.abc import Callable
from dataclasses import dataclass

from cosim.plants.base import Plant
from cosim.plants.linear import Equations
from cosim.plants.site import SitePlant
from cosim.scenario.plant import PlantSection
from cosim.scenario.weather import WeatherSection
from cosim.weather.series import Weather
from cosim.wiring import builtin, state_space
from cosim.wiring.boptest import build_server, server_weather
from cosim.wiring.energyplus import build_energyplus
from cosim.wiring.fmu.plant import build_fmu
from cosim.wiring.fmu.weather import fmu_weather


def _nothing(*_: object) -> None:
    return None


@dataclass(frozen=True)
class PlantKind:
    """Each function takes the ``[plant]`` section first, and the step in seconds last."""

    build: Callable[[PlantSection, int], Plant]
    """The plant, not yet started."""
    equations: Callable[[PlantSection, int], Equations | None] = _nothing
    own_weather: Callable[[PlantSection, WeatherSection, int], Weather | None] = _nothing
    """The weather that the plant brings and keeps, if it does."""


KINDS = {
    "linear": PlantKind(builtin.build_builtin, equations=builtin.equations),
    "state-space": PlantKind(state_space.build_plant, equations=state_space.equations),
    "house": PlantKind(builtin.build_builtin),
    "site": PlantKind(lambda section, step_s: SitePlant()),
    "fmu": PlantKind(build_fmu, own_weather=fmu_weather),
    "boptest": PlantKind(build_server, own_weather=server_weather),
    "energyplus": PlantKind(build_energyplus),
}
"""By :attr:`PlantSection.kind`."""


def build_plant(section: PlantSection, step_s: int) -> Plant:
    """The plant of ``section``, not yet started."""
    return KINDS[section.kind].build(section, step_s)


def known_equations(section: PlantSection, step_s: int) -> Equations | None:
    """``None`` for a plant whose model must be identified."""
    return KINDS[section.kind].equations(section, step_s)
