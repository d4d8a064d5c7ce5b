"""From ``[world.faults]`` to what is injected."""

from cosim.conditions.faults import Event, Faults
from cosim.errors import InputError
from cosim.plants.base import Boundary
from cosim.scenario.schema import Scenario
from cosim.scenario.world import EventSection
from cosim.signals import CHANNELS, PlantInfo
from cosim.units import DAY_S


def build_faults(
    scenario: Scenario, info: PlantInfo, boundary: Boundary, lead_days: int
) -> Faults | None:
    """``None`` in a world without any."""
    section, step_s = scenario.world.faults, boundary.weather.step_s
    shares = section.missing_readings, section.wild_readings, section.missing_forecasts
    if not any(shares) and not section.events:
        return None
    events = [_event(e, info, step_s, lead_days, boundary.steps) for e in section.events]
    return Faults(info, step_s, boundary.first_step, scenario.run.seed, shares, events)


def _event(event: EventSection, info: PlantInfo, step_s: int, lead_days: int, end: int) -> Event:
    first = int(((lead_days + event.day - 1) * DAY_S + event.hour * 3600) / step_s + 1e-6)
    if first >= end:
        raise InputError(
            f"[[world.faults.events]] has a fault on day {event.day}, but only "
            f"{end * step_s // DAY_S - lead_days} day(s) are scored. Move it, or run more --days."
        )
    stop = end if event.hours is None else first + max(round(event.hours * 3600 / step_s), 1)
    actuators = event.kind == "actuator"
    names = [a.name for a in info.actuators] if actuators else [*info.zones, *CHANNELS]
    if event.name is None:
        places = list(range(len(info.actuators if actuators else info.zones)))
    elif event.name in names:
        places = [names.index(event.name)]
    else:
        raise InputError(
            f"[[world.faults.events]] names '{event.name}', but a fault of kind '{event.kind}' "
            f"takes one of {', '.join(names)}."
        )
    return Event(event.kind, range(first, stop), places, event.value)
