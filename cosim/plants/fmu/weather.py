"""Weather that an FMU reads from a file of its own, or makes itself."""

from datetime import timedelta
from pathlib import Path

import numpy as np

from cosim.arrays import Array
from cosim.plants.base import Boundary
from cosim.plants.clock import YEAR_S, start_time_s
from cosim.plants.fmu import archive
from cosim.plants.fmu.cache import cached
from cosim.plants.fmu.description import Description
from cosim.plants.fmu.session import Launch, Session
from cosim.plants.fmu.wiring import Wiring
from cosim.weather.write import write_epw, write_mos


def weather_members(description: Description) -> list[str]:
    """The weather files that the FMU holds. A ``.mos`` file may also be any other table."""
    return [
        name
        for name in description.files
        if name.lower().endswith(".epw")
        or (
            name.lower().endswith(".mos")
            and b"#LOCATION" in archive.read_member(description.path, name)[:2000]
        )
    ]


def extract_weather(path: Path, member: str) -> Path:
    """A copy of the file ``member`` in the cache."""
    name = Path(member).name

    def fill(folder: Path) -> None:
        (folder / name).write_bytes(archive.read_member(path, member))

    return cached("weather", f"{archive.digest(path)} {member}", fill) / name


def replace_weather(file: Path, boundary: Boundary, clock_offset_s: float) -> None:
    """Overwrite ``file`` with the run's weather."""

    weather = boundary.weather
    first, end = boundary.first_step, boundary.first_step + boundary.steps
    if file.suffix.lower() == ".mos":
        if weather.typical:  # Some readers wrap times outside the year, and some do not.
            time_zero = -weather.steps if clock_offset_s == YEAR_S else 0
            first, end = min(first, time_zero), max(end, weather.steps)
        start_s = start_time_s(boundary) + (first - boundary.first_step) * weather.step_s
        write_mos(weather, first, end - first, file, start_s + clock_offset_s)
        return
    span = (0, weather.steps - 1) if weather.typical else (first, end - 1)
    day, last = (weather.first_day + timedelta(seconds=k * weather.step_s) for k in span)
    write_epw(weather, day, last, weather.step_s, file)


def record_weather(launch: Launch, wiring: Wiring, idle: list[float], step_s: int) -> Array:
    """The ``weather_outputs`` at each step of a year in which the FMU is left to itself.

    Actuators hold ``idle``, and inputs that follow a schedule hold their start values.
    """
    ports = [feed.port for feed in wiring.weather_outputs]
    inputs = [float(feed.port.variable.start or 0) for feed in wiring.feeds]
    inputs += [drive.port.outward(u) for drive, u in zip(wiring.drives, idle, strict=True)]
    inputs += [0.0] * len(wiring.switches)
    session, start, span = Session(launch), launch.clock_offset_s, step_s / launch.substeps
    try:
        write = session.instance.writer(wiring.inputs)
        read = session.instance.reader([port.variable for port in ports])
        stepper = session.initialise(start, start + YEAR_S, wiring.settings, lambda: write(inputs))
        rows = [read()]
        for k in range((YEAR_S // step_s - 1) * launch.substeps):
            stepper.advance(start + k * span, span)
            if (k + 1) % launch.substeps == 0:
                rows.append(read())
    finally:
        session.close()
    return np.array(rows) * [p.unit.factor for p in ports] + [p.unit.offset for p in ports]
