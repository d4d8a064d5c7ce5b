"""The built-in buildings: as FMUs, in process, and as equations for a controller."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.models import rc
from cosim.plants.base import Plant
from cosim.plants.fmu.authoring import Blueprint, compiled, packed
from cosim.plants.fmu.builtin import Values, blueprint
from cosim.plants.fmu.compiler import CompileError
from cosim.plants.fmu.description import describe_folder
from cosim.plants.fmu.engines import check_engine
from cosim.plants.fmu.plant import FmuPlant
from cosim.plants.fmu.session import Launch
from cosim.plants.fmu.units import UNITS
from cosim.plants.linear import Equations, LinearPlant, Physics, linear_info
from cosim.scenario.fmu import ActuatorSection, FmuSection, InputSection, OutputSection
from cosim.scenario.plant import PlantSection
from cosim.wiring.fmu.plant import SAMPLE_S, choose_program
from cosim.wiring.fmu.signals import wire


def design_of(section: PlantSection) -> Blueprint:
    """The FMU of ``section`` with every parameter at its default."""
    return blueprint(section.model, section.fmi_version, section.zones)


def fmu_content(section: PlantSection, fmi_version: int | None = None) -> bytes:
    """An FMU file whose start values are the zones, parameters and temperature of ``section``."""
    design, values = design_of(section), starts(section)
    entries = design.entries()
    area = next(entry.start or 0 for entry in entries if entry.name == "floor_area")
    limit = values.get("u_max", 0) * area / section.zones
    ranges = {entry.name: (-limit, limit) for entry in entries if entry.family == "heat_flow"}
    version = fmi_version or section.fmi_version
    return packed(replace(design, fmi_version=version, starts=values, ranges=ranges), portable=True)


def starts(section: PlantSection) -> Values:
    """The values that the FMU starts with: parameters, and first temperatures."""
    values = section.stages()[0]
    if section.start_temperature is None:
        return values
    kelvin = section.start_temperature - UNITS["K"].offset
    return values | {e.name: kelvin for e in design_of(section).entries() if e.role == "initial"}


def physics(section: PlantSection, values: Mapping[str, float], step_s: int) -> Physics:
    """The equations of a linear plant with the parameters ``values``."""
    if section.model == "paper":
        limit = np.array([values["u_max"]])
        model = rc.paper_model(step_s, values["input_factor"])
        return Physics(replace(model, u_min=-limit, u_max=limit))
    return Physics(rc.office_model(rc.Office(**values), step_s, section.zones), values["heater"])


def first_state(section: PlantSection) -> Array:
    """The temperatures that a linear plant starts from, in °C."""
    start = rc.PAPER_START if section.model == "paper" else np.tile(rc.OFFICE_START, section.zones)
    if section.start_temperature is not None:
        start = np.full_like(start, section.start_temperature)
    return start


def equations(section: PlantSection, step_s: int) -> Equations:
    """What is known of a linear plant."""
    first, *later = (physics(section, values, step_s).model for values in section.stages())
    dates = [change.date for change in section.changes]
    return Equations(first, first_state(section), tuple(zip(dates, later, strict=True)))


def build_builtin(section: PlantSection, step_s: int) -> Plant:
    """A built-in plant on the engine that ``section`` names."""
    if section.engine == "numpy":
        return build_linear(section, step_s)
    try:
        return build_own_fmu(section, step_s)
    except CompileError as error:
        if section.kind != "linear":
            raise
        plant = build_linear(section, step_s)
        warning = f"The plant runs on the engine 'numpy', which has the same equations. {error}"
        plant.warnings = (warning,)
        return plant


def build_linear(section: PlantSection, step_s: int) -> Plant:
    """A linear plant that numpy steps."""
    first, *later = every = section.stages()
    return LinearPlant(
        linear_info(section.zones, max(values["u_max"] for values in every)),
        physics(section, first, step_s),
        first_state(section),
        [
            (change.date, physics(section, values, step_s))
            for change, values in zip(section.changes, later, strict=True)
        ],
    )


def build_own_fmu(section: PlantSection, step_s: int) -> Plant:
    """A built-in plant as its FMU. cosim's own code needs no child process."""

    if section.model == "paper":
        rc.paper_model(step_s)  # Refuses any step but its own.
    folder, options = compiled(design_of(section)), section.fmu or FmuSection()
    if options.model_dump(exclude_defaults=True).keys() - {"interface", "substeps", "tolerance"}:
        raise InputError(f"[plant.fmu]: {section.model} takes interface, substeps and tolerance.")
    description = describe_folder(folder, Path(section.model))
    program = choose_program(description, options.interface)
    assert section.engine != "numpy"
    check_engine(section.engine, program)
    wiring = wire(_with_tables(section), description)
    if section.kind == "linear":
        u_max = max(values["u_max"] for values in section.stages())
        wiring = replace(wiring, info=linear_info(section.zones, u_max))
    substeps = options.substeps or (1 if section.kind == "linear" else math.ceil(step_s / SAMPLE_S))
    launch = Launch(folder, program, section.engine, (), options.tolerance, substeps)
    return FmuPlant(launch, wiring, checked=False)


def _with_tables(section: PlantSection) -> PlantSection:
    """``section`` with the tables that a user would write for its FMU."""
    design = design_of(section)
    entries, linear = design.entries(), section.kind == "linear"
    outputs, actuators = {"electricity": OutputSection(signal="electricity")}, {}
    for end in design.suffixes():
        zone = f"room{end}" if linear else end.removeprefix("_")
        outputs[f"temp_room{end}"] = OutputSection(signal="temperature", zone=zone)
        if linear:
            outputs[f"heat{end}"] = OutputSection(signal="heat", zone=zone)
            table = {"kind": "heat_flow", "mode": "both", "min": -1e9, "max": 1e9}
            actuators[f"heat_flow{end}"] = table | {"applied": f"heat_flow_applied{end}"}
        else:
            actuators[f"valve{end}"] = {"kind": "modulation", "mode": "heating"}
        actuators[next(reversed(actuators))]["zones"] = [zone]
    fed = [e.name for e in entries if e.role == "input" and e.name not in actuators]
    inputs = {name: InputSection.model_validate(name) for name in fed}
    driven = {name: ActuatorSection.model_validate(table) for name, table in actuators.items()}
    if section.actuators:
        # The house is driven in another way, and the valves that are not named stay open.
        inputs |= {name: InputSection(value=1.0) for name in driven.keys() - section.actuators}
        every = tuple(end.removeprefix("_") for end in design.suffixes())
        driven = {
            name: entry.model_copy(
                update={"zones": entry.zones or (driven[name].zones if name in driven else every)}
            )
            for name, entry in section.actuators.items()
        }
    return section.model_copy(
        update={
            "floor_area_m2": next(e.start for e in entries if e.name == "floor_area"),
            "parameters": {k: v for k, v in starts(section).items() if k not in driven},
            "inputs": inputs,
            "actuators": driven,
            "outputs": outputs,
        }
    )
