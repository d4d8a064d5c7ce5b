"""The ``[controller]`` table, and the one place that turns it into a controller."""

from typing import Any, Final, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from cosim.disturbance.bases import parse_basis
from cosim.logs.settings import LogSettings
from cosim.planning.settings import HistoryRule, Planner, Settings, Solver
from cosim.scenario.baselines import RuleSection, ThermostatSection
from cosim.scenario.section import FilePath, Section
from cosim.scenario.state_space import StateSpaceSection, as_rows, with_state_space

ControllerName = Literal[Planner, "schedule", "thermostat", "builtin", "oracle", "own"]
CONTROLLERS: tuple[str, ...] = get_args(ControllerName)
OWN: Final = "own"
"""Stands in a stored scenario for a user's own controller, which a file cannot name."""


def refuse_code(given: object) -> object:
    """Validates a controller's name, or a list of them."""
    for name in given if isinstance(given, list) else [given]:
        if isinstance(name, str) and ":" in name:
            raise ValueError(
                f"'{name}' names code, which a scenario or sweep file never runs. Give it to "
                "--controller of cosim run, or --controllers of compare and sweep"
            )
    return given


class LogSection(Section, LogSettings):
    """``[controller.identification.log]``."""


class IdentificationSection(Section):
    """``[controller.identification]``, for a plant whose model is not known."""

    always: bool = False
    """Identify even a built-in linear plant, whose equations are known."""
    days: int = Field(14, ge=5, le=365)
    """Days of excitation before the scored period."""
    settle_days: int = Field(7, ge=0, le=365)
    """Days of control between the two, which use up the heat that the excitation has stored."""
    refit_days: int = Field(14, ge=0, le=3660)
    """Days between refits; 0 keeps the first model that passes."""
    window_days: int = Field(42, ge=5, le=365)
    """The latest days that a refit uses."""
    max_error_k: float = Field(1.0, gt=0, le=10)
    """The largest RMS error, in K, of a zone's forecasts on held-out days."""
    log: LogSection = LogSection()


class FaultsSection(Section):
    """``[controller.faults]``, for data that is missing or wrong."""

    bridge: bool | None = None
    """Whether the controller gets mended data, in a world with faults. Left out: cosim's own do."""
    sensor_timeout_h: float = Field(6.0, ge=0, le=720)
    """A zone is handed to the safe rule after this long without its sensor."""


class ControllerSection(Section):
    """``[controller]``."""

    name: ControllerName = "lmpc"
    solver: Solver = Settings.solver
    horizon: int = Field(Settings.horizon, ge=1, le=144)
    miss_rate: float = Field(Settings.miss_rate, gt=0, le=0.5)
    stored_days: int = Field(Settings.stored_days, ge=0, le=3660)
    solve_every: int | None = Field(None, ge=1, le=1440)
    """Steps between solves. Left out: 2 h for ``lmpc``, 1 h for its variants, else one step."""
    plan_every: int | None = Field(None, ge=1, le=1440)
    """Steps between plans, or else between choices of stored days. Left out: four hours."""
    smoothing: float | None = Field(None, ge=0, le=10)
    """Plans count full input as dearer by this share, which calms an actuator. Left out: 0.02 for
    a plant with a modulation, else 0."""
    history: HistoryRule = "shift"
    model: FilePath | None = None
    """A model that ``cosim identify`` saved."""
    state_space: StateSpaceSection | None = None
    """A linear model of the user's own, in place of the plant's or an identified one."""
    bases: dict[str, Any] = Field(default_factory=dict)
    """The basis of a disturbance channel: a name such as ``"fourier:3"``, or a matrix."""
    thermostat: ThermostatSection = ThermostatSection()
    schedule: RuleSection = RuleSection()
    identification: IdentificationSection = IdentificationSection()
    faults: FaultsSection = FaultsSection()

    _no_code = field_validator("name", mode="before")(refuse_code)

    @field_validator("bases")
    @classmethod
    def _readable(cls, bases: dict[str, Any]) -> dict[str, Any]:
        bases = {name: b if isinstance(b, str) else as_rows(b) for name, b in bases.items()}
        for spec in bases.values():
            parse_basis(spec)
        return bases

    @model_validator(mode="before")
    @classmethod
    def _matrices_as_model(cls, table: object) -> object:
        return with_state_space(table, None)

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.state_space and (self.model or self.identification.always):
            raise ValueError("state_space and an identified model exclude each other. Remove one")
        return self
