"""The one place that wires a scenario into weather, a plant and a controller."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from itertools import compress
from pathlib import Path

import numpy as np

from cosim.actuators import kind_of
from cosim.conditions.conditions import Conditions
from cosim.conditions.faults import Faults
from cosim.conditions.meter import SiteMeter
from cosim.conditions.outlook import Forecaster
from cosim.conditions.world import Sensors
from cosim.controllers.base import Controller
from cosim.controllers.oracle import Oracle
from cosim.controllers.supervisor import Supervisor
from cosim.controllers.thermostat import Builtin
from cosim.drafting.complete import completed
from cosim.models.bands import without_stores
from cosim.observation import PlantView
from cosim.plants.base import Boundary, Plant
from cosim.plants.changes import change_steps
from cosim.plants.course import Course
from cosim.plants.stores import StoredPlant
from cosim.results.info import RunInfo
from cosim.results.learned import load_learned
from cosim.scenario.schema import Scenario
from cosim.weather.series import Weather
from cosim.weather.sites import site_name
from cosim.wiring.bill import bill_notes, build_meter
from cosim.wiring.conditions import build_conditions
from cosim.wiring.controller import budgeted, build_controller, identification_days
from cosim.wiring.faults import build_faults
from cosim.wiring.pace import at_own_pace
from cosim.wiring.period import check_length, scored_days
from cosim.wiring.plants import (
    KINDS,
    build_plant,
    known_equations,
)
from cosim.wiring.site import EARLIER_DAYS, NO_WEATHER, site_weather
from cosim.wiring.stores import described, metered, needs_meter, storing, with_pv, with_stores
from cosim.wiring.supervisor import duty_of, supervised
from cosim.wiring.weather import build_weather
from cosim.wiring.world import build_course, build_world

Maker = Callable[[PlantView], Controller]


@dataclass(frozen=True, eq=False)
class Setup:
    """A scenario as objects. The plant is not started yet; whoever holds the setup closes it."""

    scenario: Scenario
    info: RunInfo
    plant: Plant
    controller: Controller
    boundary: Boundary
    conditions: Conditions
    """The truth."""
    forecaster: Forecaster
    sensors: Sensors | None
    course: Course | None
    meter: SiteMeter | None
    supervisor: Supervisor
    """Around ``controller``. It is what a simulation steps and saves."""
    faults: Faults | None
    hands_off: range = range(0)
    """The steps that are left to the plant's own controls, whichever controller runs."""

    def __post_init__(self) -> None:
        self.supervisor.inner = self.controller  # It may have been replaced.

    @property
    def step_s(self) -> int:
        """Of the loop. A thermostat may take several of these in a step of the results."""
        return self.conditions.step_s


def weather_of(scenario: Scenario) -> Weather:
    """The scenario's weather, or the plant's own where it keeps one."""
    scenario = completed(scenario)[0]
    plant, section, step_s = scenario.plant, scenario.weather, scenario.run.step_s
    if plant.kind == "site":
        return site_weather(scenario)
    return KINDS[plant.kind].own_weather(plant, section, step_s) or build_weather(section, step_s)


def plant_of(scenario: Scenario) -> Plant:
    """The scenario's plant, not yet started."""
    scenario = completed(scenario)[0]
    return build_plant(scenario.plant, scenario.run.step_s)


def build(
    scenario: Scenario,
    weather: Weather | None = None,
    plant: Plant | None = None,
    own: Maker | None = None,
    *,
    identifies: bool = True,
) -> Setup:
    """Check all that can be checked before the first step. ``weather`` and ``plant`` save work.

    ``own`` makes the controller, where the scenario names none of cosim's. Without ``identifies``
    there are no days for identification.
    """
    weather = weather or weather_of(scenario)
    plant = plant.inner if isinstance(plant, StoredPlant) else plant or plant_of(scenario)
    try:
        weather, plant = at_own_pace(completed(scenario)[0], weather, plant)
        return _wire(scenario, weather, plant, own, identifies)
    except BaseException:
        plant.close()
        raise


def _wire(
    given: Scenario, weather: Weather, plant: Plant, own: Maker | None, identifies: bool
) -> Setup:
    scenario, guessed = completed(given)
    run, step_s = scenario.run, weather.step_s
    scored = scored_days(run, weather)
    known = known_equations(scenario.plant, step_s)
    excited, settling = identification_days(scenario.controller, known is not None)
    if not plant.info.zones:  # Nothing is identified, and a file's earlier days are learned from.
        excited, settling = 0, max(min(scored.start, EARLIER_DAYS) - run.warmup_days, 0)
    excited, settling = excited * identifies, settling * identifies
    first_fit_day = run.warmup_days + excited
    lead_days = first_fit_day + settling + scenario.plant.own_days
    per_day = 86_400 // step_s
    first_step, steps = (scored.start - lead_days) * per_day, (lead_days + len(scored)) * per_day
    zones = plant.info.zones
    check_length(steps, len(zones))
    conditions = build_conditions(
        metered(scenario),
        scenario.comfort,
        scenario.schedule,
        weather,
        first_step,
        steps,
        zones,
        lead_steps=lead_days * per_day,
        floor_area_m2=plant.info.floor_area_m2,
    )
    conditions, rooms = (
        with_pv(conditions, scenario, weather, plant.info.floor_area_m2),
        without_stores(plant.info),
    )
    plant, uses = with_stores(plant, scenario, conditions, weather)
    stored = plant.info if needs_meter(scenario) else None
    meter = build_meter(conditions, plant_meters_all=plant.meters_site, stored=stored)

    truth, forecaster, sensors = build_world(scenario, conditions)
    changes = known.changes if known else ()
    at = change_steps([day for day, _ in changes], weather, first_step, steps) if changes else []
    later = [(step, changed) for step, (_, changed) in zip(at, changes, strict=True)]
    section = scenario.controller
    if section.name != "oracle":
        later = list(compress(later, (change.told for change in scenario.plant.changes)))
    controller: Controller = Builtin()
    if own:
        controller = own(PlantView(**vars(plant.info), step_s=step_s))
    elif section.name == "oracle" and stored and (known or (stored.stores and not zones)):
        model, start = (known.model, known.start) if known else (None, np.empty(0))
        controller = Oracle(stored, model, truth, steps, later, start, uses, lead_days * per_day)
    else:
        if zones:
            controller = build_controller(
                section,
                info=rooms,
                step_s=step_s,
                discomfort_price=conditions.discomfort_price,
                model=known.model if known else None,
                changes=later,
                first_fit_day=first_fit_day,
                seed=run.seed,
                world=scenario.world,
                conditions=truth if section.name == "oracle" else conditions,
                steps=steps,
                start=known.start if known else None,
            )
            comfort = scenario.comfort
            budget, part = comfort.budget_kh_per_day, comfort.budget_occupied_kh_per_day
            controller = budgeted(controller, section.name, budget, step_s, lead_days, part)
        controller = storing(controller, section, plant.info, step_s)

    warnings = [*guessed, *plant.warnings, *weather.warnings, *truth.warnings]
    warnings += bill_notes(conditions, lead_days, plant_meters_all=plant.meters_site)
    keeps_weather = scenario.plant.keeps_weather
    if first_step < 0 and not weather.typical:
        warnings.append(
            f"{lead_days - scored.start} of the {lead_days} days of warm-up and identification lie "
            f"before {weather.path.name} begins, and repeat its first day. A later --start gives "
            "them real weather."
        )
    from_file = bool(weather.reading) and not (keeps_weather or site_name(scenario.weather.source))
    info = RunInfo(
        controller=scenario.controller.name,
        plant=Path(scenario.plant.model).name,
        weather=weather.path.name
        if keeps_weather or weather.format == NO_WEATHER
        else Path(scenario.weather.source).name,
        site=weather.site.name,
        forecast=scenario.weather.forecast,
        typical_year=bool(weather.typical),
        zones=list(zones),
        actuators=[
            {key: getattr(actuator, key) for key in ("name", "kind", "mode")}
            | {"low": float(actuator.low), "high": float(actuator.high)}
            | {"unit": kind_of(actuator).unit, "zones": [zones[i] for i in actuator.zones]}
            for actuator in plant.info.actuators
        ],
        floor_area_m2=float(plant.info.floor_area_m2),
        step_s=run.step_s,
        first_day=_first_day(weather, scored.start - lead_days),
        lead_days=lead_days,
        days=len(scored),
        discomfort_price=conditions.discomfort_price,
        warnings=warnings,
        files=[weather.reading] * from_file + list(conditions.files),
        world=scenario.world.kind,
        forecast_hours=scenario.weather.forecast_hours,
        demand_charges=[charge.name for charge in truth.bill.charges] if truth.bill else [],
        stores=[described(device, plant.info.floor_area_m2) for device in plant.info.stores],
    )
    own_days = scenario.plant.own_days if plant.info.has_builtin else 0
    hands_off = range((lead_days - own_days) * per_day, lead_days * per_day)
    boundary = Boundary(weather, first_step, steps, truth.disturbance, lead_days * per_day)
    faults = build_faults(scenario, plant.info, boundary, lead_days)
    duty = duty_of(scenario.controller, faulty=faults is not None)
    model = known.model if known else None
    supervisor = supervised(controller, scenario.controller, plant.info, step_s, duty, model)
    if run.learned is not None:
        load_learned(run.learned, supervisor, info)
    course = build_course(known, at, step_s)
    return Setup(
        given,
        info,
        plant,
        controller,
        boundary,
        truth,
        forecaster,
        sensors,
        course,
        meter,
        supervisor,
        faults,
        hands_off,
    )


def _first_day(weather: Weather, day: int) -> str:
    if not weather.typical:
        return (weather.first_day + timedelta(day)).isoformat()
    years, rest = divmod(day, 365)
    in_2001 = weather.first_day + timedelta(rest)
    return in_2001.replace(year=in_2001.year + years).isoformat()
