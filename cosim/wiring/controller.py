"""From ``[controller]`` to a controller."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, get_args

from cosim.actuators import kind_of
from cosim.arrays import Array
from cosim.conditions.conditions import Conditions
from cosim.conditions.world import World
from cosim.controllers.base import Controller
from cosim.controllers.budget import Budgeted
from cosim.controllers.equipped import equipped
from cosim.controllers.identified import IdentifiedController
from cosim.controllers.known import KnownModelController
from cosim.controllers.operator import Manner, operated
from cosim.controllers.oracle import Oracle
from cosim.controllers.schedule.controller import Schedule
from cosim.controllers.schedule.stage import Stage
from cosim.controllers.thermostat import Builtin, Thermostat, Tuning
from cosim.disturbance.bases import Basis, parse_basis
from cosim.errors import InputError
from cosim.files.atomic import read_json
from cosim.identification.excitation import Excitation
from cosim.identification.learner import Learner, Learning
from cosim.identification.model import FORMAT_VERSION, IdentifiedModel
from cosim.identification.network import MODEL_CHANNELS
from cosim.models.linear import LinearModel
from cosim.planning.settings import Planner, Settings
from cosim.scenario.controller import (
    ControllerSection,
)
from cosim.signals import PlantInfo
from cosim.units import DAY_S
from cosim.wiring.state_space import believed

VALVE_SMOOTHING = 0.02
"""Valves and compressors wear when they are switched at every step."""

_MANNERS: dict[str, Manner] = {"builtin": "own", "thermostat": "own", "schedule": "fixed"}


def identification_days(section: ControllerSection, model_known: bool) -> tuple[int, int]:
    """Unscored days to excite and then to settle. Every controller gets them, so runs compare."""
    chosen = section.identification
    given = section.model or section.state_space or (model_known and not chosen.always)
    return (0, 0) if given else (chosen.days, chosen.settle_days)


def build_controller(
    section: ControllerSection, *, info: PlantInfo, step_s: int, **rest: Any
) -> Controller:
    """The controller that ``section`` names, on the plant's actuators as they are built."""

    def named(seen: PlantInfo) -> Controller:
        return _named(section, info=seen, step_s=step_s, **rest)

    manner = _MANNERS.get(section.name, "learned")
    return operated(info, step_s, manner, lambda zones: equipped(zones, step_s, named))


def _named(
    section: ControllerSection,
    *,
    info: PlantInfo,
    step_s: int,
    discomfort_price: float,
    model: LinearModel | None = None,
    changes: Sequence[tuple[int, LinearModel]] = (),
    first_fit_day: int = 0,
    seed: int = 0,
    world: World | None = None,
    conditions: Conditions | None = None,
    steps: int = 0,
    start: Array | None = None,
) -> Controller:
    """The controller that ``section`` names. Only ``oracle`` gets the last three.

    The exception: ``schedule`` is tuned over ``conditions``.
    """
    if section.name == "own":
        raise InputError(
            "Controller 'own' stands for one of yours, and a scenario file never runs code. Name "
            "yours as FILE.py:NAME on the command line, or pass it in Python."
        )
    if section.name == "thermostat":
        return _thermostat(section, info, step_s, reference=model is not None)
    if section.name == "builtin":
        if not info.has_builtin:
            raise InputError(
                "Controller 'builtin' needs a plant with its own controls, and this one has none. "
                "Use 'thermostat' as the baseline."
            )
        return Builtin()
    if section.name == "oracle":
        if model is None or conditions is None or start is None:
            raise InputError(
                "Controller 'oracle' needs the plant's equations, which only office, office-slab, "
                "paper and a state-space plant give. "
                "For a bound on this plant, try 'mpc' with --forecast perfect."
            )

        return Oracle(info, model, conditions, steps, changes, start)

    tuning = section.model_dump(include={field.name for field in fields(Settings)})
    if section.smoothing is None:
        modulated = any(kind_of(actuator).wears for actuator in info.actuators)
        tuning["smoothing"] = VALVE_SMOOTHING if modulated else Settings.smoothing
    settings = Settings("lmpc" if section.name == "schedule" else section.name, **tuning)
    source: LinearModel | IdentifiedController
    if section.state_space:
        source, changes = believed(section.state_space, info, step_s), ()
    elif model is None or section.model or section.identification.always:
        source = _identified(section, settings, info, step_s, discomfort_price, first_fit_day, seed)
    else:
        source = model
    if section.name == "schedule":
        lead_days = first_fit_day + identification_days(section, model is not None)[1]
        lead_steps = lead_days * DAY_S // step_s
        stage = Stage(info, conditions, lead_steps, seed, world) if conditions else None
        return Schedule(info, step_s, section.schedule.model_dump(exclude_none=True), stage, source)
    if isinstance(source, IdentifiedController):
        return source

    bases = _parse_bases(section.bases, source.channels)
    return KnownModelController(
        info, source, settings, discomfort_price, step_s, changes, section.history, bases
    )


def budgeted(
    controller: Controller,
    name: str,
    kh_per_day: float | None,
    step_s: int,
    first_day: int,
    occupied_kh_per_day: float | None = None,
) -> Controller:
    """``controller``, held to a comfort budget from ``first_day`` on if it is a predictive one."""
    if kh_per_day is None or name not in get_args(Planner):
        return controller
    return Budgeted(
        controller, kh_per_day, step_s, first_day * DAY_S // step_s, occupied_kh_per_day
    )


def build_learner(
    section: ControllerSection, info: PlantInfo, step_s: int, first_fit_day: int
) -> Learner:
    """What fits and checks models of the plant. It starts without one."""

    chosen = section.identification
    learning = Learning(chosen.refit_days, chosen.window_days, chosen.max_error_k)
    return Learner(info, step_s, learning, first_fit_day)


def _identified(
    section: ControllerSection,
    settings: Settings,
    info: PlantInfo,
    step_s: int,
    discomfort_price: float,
    first_fit_day: int,
    seed: int,
) -> IdentifiedController:

    learner = build_learner(section, info, step_s, 0 if section.model else first_fit_day)
    if section.model:
        record = read_json(section.model, FORMAT_VERSION)
        learner.adopt(IdentifiedModel.from_record(record, section.model), section.model)
    thermostat = _thermostat(section, info, step_s)
    return IdentifiedController(
        info,
        learner,
        Excitation(info, step_s, seed),
        thermostat,
        settings,
        discomfort_price,
        step_s,
        section.history,
        _parse_bases(section.bases, MODEL_CHANNELS),
    )


def _thermostat(
    section: ControllerSection, info: PlantInfo, step_s: int, *, reference: bool = False
) -> Thermostat:
    """A ``reference`` plant keeps the fixed rule that its published figures rest on."""

    tuning = section.thermostat.model_dump()
    if reference and tuning["ramp_h_per_k"] is None:
        tuning["ramp_h_per_k"] = 0.0
    return Thermostat(info, step_s, Tuning(**tuning))


def _parse_bases(specs: dict[str, Any], channels: Sequence[str]) -> dict[str, Basis]:

    if unknown := specs.keys() - channels:
        raise InputError(
            f"[controller.bases]: this plant's model has no channel '{min(unknown)}'. "
            f"It has {', '.join(channels)}."
        )
    return {channel: parse_basis(spec) for channel, spec in specs.items()}
