"""The plant for a user's FMU file."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

from cosim.errors import InputError
from cosim.plants.base import Plant
from cosim.plants.boptest.case import Case, read_case
from cosim.plants.child import ChildPlant
from cosim.plants.clock import YEAR_S
from cosim.plants.fmu.binary import check_platform
from cosim.plants.fmu.description import Description, Interface, Program, describe
from cosim.plants.fmu.engines import check_engine
from cosim.plants.fmu.plant import FmuPlant
from cosim.plants.fmu.session import Launch
from cosim.plants.fmu.weather import weather_members
from cosim.plants.fmu.wiring import Wiring
from cosim.scenario.fmu import FmuSection
from cosim.scenario.plant import PlantSection
from cosim.wiring.fmu.signals import wire
from cosim.wiring.plausibility import doubt_totals

SAMPLE_S = 60
"""By default, temperatures and meters are sampled at least this often."""

LOG_FILES = ("*.err", "*_log.txt")
"""Where EnergyPlus FMUs, and some Modelica tools, write why they stopped."""

NEGATIVE_TIME = (
    "The unscored days begin at a negative time, which some FMUs cannot take: try a later "
    f"[run] start, or [plant.fmu] clock_offset_s = {YEAR_S}."
)


def build_fmu(section: PlantSection, step_s: int) -> Plant:
    """The plant, in a child process, not yet started."""
    description = describe(Path(section.model))
    launch, wiring = connect(section, description, step_s)
    return ChildPlant(
        partial(FmuPlant, launch, wiring),
        name=description.path.name,
        timeout_s=section.timeout_s,
        logs=LOG_FILES,
        info=wiring.info,
        warnings=tuple(doubt_totals(wiring.meters)),
        before_new_year="" if launch.clock_offset_s else NEGATIVE_TIME,
    )


def connect(section: PlantSection, description: Description, step_s: int) -> tuple[Launch, Wiring]:
    """Check all that can be checked without running the FMU."""
    options, launch = section.fmu or FmuSection(), launch_of(section, description, step_s)
    wiring = wire(section, description)
    member = weather_member(options, description, wiring)
    return replace(launch, weather_file=member if options.weather == "replace" else None), wiring


def launch_of(section: PlantSection, description: Description, step_s: int) -> Launch:
    options = section.fmu or FmuSection()
    program = choose_program(description, options.interface)
    check_platform(description, program)
    assert section.engine != "numpy"
    check_engine(section.engine, program)
    for folder in options.library_folders:
        if not folder.is_dir():
            raise InputError(f"[plant.fmu] library_folders: {folder} is not a folder.")
    return Launch(
        description.path,
        program,
        section.engine,
        options.library_folders,
        options.tolerance,
        options.substeps or _substeps(description, program, step_s),
        options.clock_offset_s,
    )


def choose_program(description: Description, interface: Interface | None) -> Program:
    offered, name = description.programs, description.path.name
    if not offered:
        raise InputError(
            f"{name} offers neither co-simulation nor model exchange. Export it again."
        )
    if interface and interface not in offered:
        raise InputError(f"[plant.fmu] interface: {name} offers {next(iter(offered))} only.")
    return offered[interface or next(iter(offered))]


def weather_table(options: FmuSection, description: Description) -> Case | None:
    """The BOPTEST case whose table tells the weather that the FMU keeps, if there is one."""
    case = read_case(description) if options.weather == "own" and not options.weather_file else None
    return case if case and "TDryBul" in case.columns else None


def weather_member(options: FmuSection, description: Description, wiring: Wiring) -> str | None:
    """The weather file in the FMU that is replaced or kept, if there is one."""
    name, files = description.path.name, weather_members(description)
    if options.weather == "inputs":
        if options.weather_file:
            raise InputError('[plant.fmu] weather_file needs weather = "replace" or "own".')
        if not any(feed.signal == "temp_air" for feed in wiring.feeds):
            raise InputError(
                f"{name} would get no weather. Feed temp_air to it in [plant.inputs], or set "
                '[plant.fmu] weather to "replace" (its weather file, by the run\'s) or "own".'
            )
        return None
    if weather_table(options, description):
        return None
    if options.weather_file is None and options.weather == "own" and not files:
        if not any(feed.signal == "temp_air" for feed in wiring.weather_outputs):
            raise InputError(
                f"{name} holds no weather file to take forecasts from. Name its outdoor "
                'temperature in [plant.outputs] with signal = "temp_air", to have it recorded.'
            )
        return None
    given = (options.weather_file or "").replace("\\", "/")
    found = [file for file in description.files if f"/{file}".endswith(f"/{given}")]
    found = found if given else files
    if len(found) != 1:
        holds = f"Choose from: {', '.join(found or files)}." if found or files else "It holds none."
        raise InputError(f"[plant.fmu] weather_file must name one weather file in {name}. {holds}")
    if options.weather == "replace" and found[0] not in files:
        raise InputError("[plant.fmu] weather_file: only .mos and .epw files can be replaced.")
    return found[0]


def _substeps(description: Description, program: Program, step_s: int) -> int:
    if program.interface == "co-simulation" and (own := description.own_step_s):
        count = round(step_s / own)
        if not math.isclose(count * own, step_s):
            raise InputError(
                f"{description.path.name} is made for a step of {own:g} s. Set [run] step_s to a "
                "multiple of that, or choose another with [plant.fmu] substeps."
            )
        if not description.variable_step:
            return count
        fitting = (n for n in range(math.ceil(step_s / SAMPLE_S), count) if count % n == 0)
        return next(fitting, count)
    if program.interface == "co-simulation" and not description.variable_step:
        return 1
    return math.ceil(step_s / SAMPLE_S)
