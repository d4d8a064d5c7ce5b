"""The ``[controller]`` table, and the one place that turns it into a controller."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, get_args

from pydantic import Field

from cosim.control.settings import HistoryRule, Settings, Solver, Variant
from cosim.errors import InputError
from cosim.scenario.section import FilePath, Section

if TYPE_CHECKING:
    from cosim.models.linear import LinearModel
    from cosim.signals import Controller, PlantInfo

ControllerName = Literal[Variant, "thermostat", "builtin", "oracle"]
CONTROLLERS: tuple[str, ...] = get_args(ControllerName)


class ThermostatSection(Section):
    """``[controller.thermostat]``. It also drives the excitation, and days without a model."""

    margin_k: float = Field(1.0, ge=0, le=10)
    early_h: float = Field(2.0, ge=0, le=23)
    band_k: float | None = Field(None, gt=0, le=50)
    integral_h: float | None = Field(None, ge=0.1, le=1000)


class IdentificationSection(Section):
    """``[controller.identification]``, for a plant whose model is not known."""

    days: int = Field(14, ge=4, le=365)
    refit_days: int = Field(14, ge=0, le=3660)
    window_days: int = Field(42, ge=4, le=365)
    max_error_k: float = Field(1.0, gt=0, le=10)


class ControllerSection(Section):
    """``[controller]``."""

    name: ControllerName = "lmpc"
    solver: Solver = Settings.solver
    horizon: int = Field(Settings.horizon, ge=1, le=144)
    miss_rate: float = Field(Settings.miss_rate, gt=0, le=0.5)
    stored_days: int = Field(Settings.stored_days, ge=1, le=3660)
    history: HistoryRule = "shift"
    model: FilePath | None = None
    thermostat: ThermostatSection = ThermostatSection()
    identification: IdentificationSection = IdentificationSection()


def identification_days(section: ControllerSection, model_known: bool) -> int:
    """Unscored days before the scored period. Every controller gets them, so runs compare."""
    return 0 if model_known or section.model else section.identification.days


def build_controller(
    section: ControllerSection,
    *,
    info: "PlantInfo",
    step_s: int,
    discomfort_price: float,
    model: "LinearModel | None" = None,
    changes: "Sequence[tuple[int, LinearModel]]" = (),
    lead_days: int = 0,
    seed: int = 0,
    conditions: object = None,
    steps: int = 0,
) -> "Controller":
    """The controller that ``section`` names. Only ``oracle`` gets ``conditions`` and ``steps``."""
    from cosim.buildings.thermostat import Builtin, Thermostat, Tuning

    if section.name == "thermostat":
        return Thermostat(info, step_s, Tuning(**section.thermostat.model_dump()))
    if section.name == "builtin":
        if not info.has_builtin:
            raise InputError(
                "Controller 'builtin' needs a plant with its own controls, and this one has none. "
                "Use 'thermostat' as the baseline."
            )
        return Builtin()
    if model is None or section.name == "oracle":
        raise InputError(f"Controller '{section.name}' needs a plant whose model is known.")
    from cosim.buildings.predictive import KnownModelController

    settings = Settings(
        section.name, section.solver, section.horizon, section.miss_rate, section.stored_days
    )
    return KnownModelController(
        info, model, settings, discomfort_price, step_s, changes, section.history
    )
