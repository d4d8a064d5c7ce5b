"""Robust learning MPC for building simulators. docs/api.md describes every name here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cosim.errors import CosimError, InputError, RunError
from cosim.version import VERSION

if TYPE_CHECKING:
    from cosim import paper as paper
    from cosim import report as report
    from cosim.drafting.draft import Inspection, init_scenario, inspect_model
    from cosim.export.fmu import export_controller
    from cosim.export.plant import export_plant
    from cosim.export.plugin import Plugin
    from cosim.observation import Observation
    from cosim.results.comparison import Comparison
    from cosim.results.plan import Plan
    from cosim.results.result import Result
    from cosim.results.sweep import Sweep
    from cosim.runs.api import compare, run
    from cosim.runs.identify import Identification, identify
    from cosim.runs.replay import load_results
    from cosim.scenario.schema import Scenario
    from cosim.scenario.state_space import state_space
    from cosim.simulation.gym import make_env
    from cosim.simulation.simulation import Simulation
    from cosim.sweep.run import run_sweep
    from cosim.sweep.trade_off import trade_off
    from cosim.weather.load import load_weather
    from cosim.weather.series import Weather

__version__ = VERSION

__all__ = [
    "Comparison",
    "CosimError",
    "Identification",
    "InputError",
    "Inspection",
    "Observation",
    "Plan",
    "Plugin",
    "Result",
    "RunError",
    "Scenario",
    "Simulation",
    "Sweep",
    "Weather",
    "compare",
    "export_controller",
    "export_plant",
    "identify",
    "init_scenario",
    "inspect_model",
    "load_results",
    "load_weather",
    "make_env",
    "run",
    "run_sweep",
    "state_space",
    "trade_off",
]

# Each name is imported on first use, so that ``cosim --help`` loads no numerical library.
_HOMES = {
    "Comparison": "results.comparison",
    "Identification": "runs.identify",
    "Inspection": "drafting.draft",
    "Observation": "observation",
    "Plan": "results.plan",
    "Plugin": "export.plugin",
    "Result": "results.result",
    "Scenario": "scenario.schema",
    "Simulation": "simulation.simulation",
    "Sweep": "results.sweep",
    "Weather": "weather.series",
    "compare": "runs.api",
    "export_controller": "export.fmu",
    "export_plant": "export.plant",
    "identify": "runs.identify",
    "init_scenario": "drafting.draft",
    "inspect_model": "drafting.draft",
    "load_results": "runs.replay",
    "load_weather": "weather.load",
    "make_env": "simulation.gym",
    "run": "runs.api",
    "run_sweep": "sweep.run",
    "state_space": "scenario.state_space",
    "trade_off": "sweep.trade_off",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("paper", "report"):
            return import_module(f"cosim.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'cosim' has no attribute '{name}'")
        return getattr(import_module(f"cosim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
