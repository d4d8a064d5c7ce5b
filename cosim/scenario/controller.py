"""The ``[controller]`` table, and the one place that turns it into a controller."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Literal, get_args

from pydantic import Field, field_validator

from cosim.control.settings import HistoryRule, Settings, Solver, Variant
from cosim.errors import InputError
from cosim.files.settings import TableSettings
from cosim.scenario.section import FilePath, Section

if TYPE_CHECKING:
    from cosim.arrays import Array
    from cosim.buildings.identified import IdentifiedController
    from cosim.buildings.learner import Learner
    from cosim.buildings.thermostat import Thermostat
    from cosim.conditions.conditions import Conditions
    from cosim.disturbance.bases import Basis
    from cosim.models.linear import LinearModel
    from cosim.signals import Controller, PlantInfo

ControllerName = Literal[Variant, "thermostat", "builtin", "oracle"]
CONTROLLERS: tuple[str, ...] = get_args(ControllerName)
VALVE_SMOOTHING = 0.02
"""Valves and compressors wear when they are switched at every step."""


class ThermostatSection(Section):
    """``[controller.thermostat]``. It also drives the excitation, and days without a model."""

    margin_k: float = Field(1.0, ge=0, le=10)
    """How far inside the comfort band the set points lie, in K."""
    early_h: float = Field(2.0, ge=0, le=23)
    """How many hours before the band narrows its set points take over."""
    ramp_h_per_k: float | None = Field(None, ge=0, le=24)
    """Hours per K at which set points approach before the early start. By default it is learned
    from late arrivals, and 0 on the built-in linear plants."""
    band_k: float | None = Field(None, gt=0, le=50)
    """The error, in K, that calls for full output. By default 1, widened if the loop hunts."""
    integral_h: float | None = Field(None, ge=0.1, le=1000)
    """Integral time in hours. By default the loop is proportional only."""


class LogSection(Section, TableSettings):
    """``[controller.identification.log]``: how ``cosim identify --data`` reads its file."""

    columns: dict[str, str] = Field(default_factory=dict)
    """The header of each signal that is not found by its name."""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit of each signal whose header gives none, or a wrong one."""
    temp_unit: Literal["C", "F", "K"] | None = None
    """The unit of every temperature that ``units`` does not name."""
    label: Literal["start", "instant", "end"] = "start"
    """Which point of its interval a row's time stamp names. Zone temperatures are instants."""
    max_gap_hours: float = Field(2.0, ge=0, le=24 * 31)
    """A signal that lapses for longer breaks the log, whose longest piece is used."""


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


class ControllerSection(Section):
    """``[controller]``."""

    name: ControllerName = "lmpc"
    solver: Solver = Settings.solver
    horizon: int = Field(Settings.horizon, ge=1, le=144)
    miss_rate: float = Field(Settings.miss_rate, gt=0, le=0.5)
    stored_days: int = Field(Settings.stored_days, ge=0, le=3660)
    solve_every: int | None = Field(None, ge=1, le=1440)
    """Steps between solves. Left out: an hour for the LMPC variants, one step for the MPCs."""
    plan_every: int | None = Field(None, ge=1, le=1440)
    """Steps between day-long plans, and between choices of stored days. Left out: four hours."""
    smoothing: float | None = Field(None, ge=0, le=10)
    """Plans count full input as dearer by this share, which calms an actuator. Left out: 0.02 for
    a plant with a modulation, else 0."""
    history: HistoryRule = "shift"
    model: FilePath | None = None
    """A model that ``cosim identify`` saved."""
    bases: dict[str, str] = Field(default_factory=dict)
    """The basis of a disturbance channel, such as ``temp_air = "fourier:3"``."""
    thermostat: ThermostatSection = ThermostatSection()
    identification: IdentificationSection = IdentificationSection()

    @field_validator("bases")
    @classmethod
    def _readable(cls, bases: dict[str, str]) -> dict[str, str]:
        _parse_bases(bases, tuple(bases))
        return bases


def identification_days(section: ControllerSection, model_known: bool) -> tuple[int, int]:
    """Unscored days to excite and then to settle. Every controller gets them, so runs compare."""
    chosen = section.identification
    given = section.model or (model_known and not chosen.always)
    return (0, 0) if given else (chosen.days, chosen.settle_days)


def build_controller(
    section: ControllerSection,
    *,
    info: "PlantInfo",
    step_s: int,
    discomfort_price: float,
    model: "LinearModel | None" = None,
    changes: "Sequence[tuple[int, LinearModel]]" = (),
    first_fit_day: int = 0,
    seed: int = 0,
    conditions: "Conditions | None" = None,
    steps: int = 0,
    start: "Array | None" = None,
) -> "Controller":
    """The controller that ``section`` names. Only ``oracle`` gets the last three."""
    if section.name == "thermostat":
        return _thermostat(section, info, step_s, reference=model is not None)
    if section.name == "builtin":
        from cosim.buildings.thermostat import Builtin

        if not info.has_builtin:
            raise InputError(
                "Controller 'builtin' needs a plant with its own controls, and this one has none. "
                "Use 'thermostat' as the baseline."
            )
        return Builtin()
    if section.name == "oracle":
        if model is None or conditions is None or start is None:
            raise InputError(
                "Controller 'oracle' needs the plant's equations, which only office, office-slab "
                "and paper give. For a bound on this plant, try 'mpc' with --forecast perfect."
            )
        from cosim.buildings.oracle import Oracle

        return Oracle(info, model, conditions, steps, changes, start)

    tuning = section.model_dump(include={field.name for field in fields(Settings)})
    if section.smoothing is None:
        modulated = any(actuator.kind == "modulation" for actuator in info.actuators)
        tuning["smoothing"] = VALVE_SMOOTHING if modulated else Settings.smoothing
    settings = Settings(section.name, **tuning)
    if model is None or section.model or section.identification.always:
        return _identified(section, settings, info, step_s, discomfort_price, first_fit_day, seed)
    from cosim.buildings.predictive import KnownModelController

    bases = _parse_bases(section.bases, model.channels)
    return KnownModelController(
        info, model, settings, discomfort_price, step_s, changes, section.history, bases
    )


def build_learner(
    section: ControllerSection, info: "PlantInfo", step_s: int, first_fit_day: int
) -> "Learner":
    """What fits and checks models of the plant. It starts without one."""
    from cosim.buildings.learner import Learner, Learning

    chosen = section.identification
    learning = Learning(chosen.refit_days, chosen.window_days, chosen.max_error_k)
    return Learner(info, step_s, learning, first_fit_day)


def _identified(
    section: ControllerSection,
    settings: Settings,
    info: "PlantInfo",
    step_s: int,
    discomfort_price: float,
    first_fit_day: int,
    seed: int,
) -> "IdentifiedController":
    from cosim.buildings.excitation import Excitation
    from cosim.buildings.identified import IdentifiedController
    from cosim.models.identification.model import FORMAT_VERSION, IdentifiedModel
    from cosim.models.identification.network import MODEL_CHANNELS
    from cosim.results.atomic import read_json

    learner = build_learner(section, info, step_s, 0 if section.model else first_fit_day)
    if section.model:
        record = read_json(section.model, FORMAT_VERSION)
        learner.adopt(IdentifiedModel.from_record(record, section.model), section.model)
    thermostat = _thermostat(section, info, step_s)
    return IdentifiedController(
        info,
        learner,
        Excitation(info, thermostat, step_s, seed),
        thermostat,
        settings,
        discomfort_price,
        step_s,
        section.history,
        _parse_bases(section.bases, MODEL_CHANNELS),
    )


def _thermostat(
    section: ControllerSection, info: "PlantInfo", step_s: int, *, reference: bool = False
) -> "Thermostat":
    """A ``reference`` plant keeps the fixed rule that its published figures rest on."""
    from cosim.buildings.thermostat import Thermostat, Tuning

    tuning = section.thermostat.model_dump()
    if reference and tuning["ramp_h_per_k"] is None:
        tuning["ramp_h_per_k"] = 0.0
    return Thermostat(info, step_s, Tuning(**tuning))


def _parse_bases(specs: dict[str, str], channels: Sequence[str]) -> "dict[str, Basis]":
    if not specs:
        return {}
    from cosim.disturbance.bases import parse_basis

    if unknown := specs.keys() - channels:
        raise InputError(
            f"[controller.bases]: this plant's model has no channel '{min(unknown)}'. "
            f"It has {', '.join(channels)}."
        )
    return {channel: parse_basis(spec) for channel, spec in specs.items()}
