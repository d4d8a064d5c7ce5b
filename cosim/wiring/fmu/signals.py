"""From a scenario's tables to the wiring of an FMU."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from cosim.errors import InputError
from cosim.plants.fmu.description import Description, Value, Variable
from cosim.plants.fmu.feeds import SIGNALS
from cosim.plants.fmu.ports import Ports, check_value
from cosim.plants.fmu.unmetered import serving
from cosim.plants.fmu.wiring import Drive, Feed, Meter, Port, Wiring, switch_of
from cosim.scenario.plant import PlantSection
from cosim.signals import PlantInfo
from cosim.wiring.fmu.actuators import wire_actuator, zone_index
from cosim.wiring.fmu.battery import with_battery

MAX_ZONES = 100


def wire(section: PlantSection, description: Description) -> Wiring:
    """Check the tables of ``section`` against the FMU, and convert their units."""
    if section.floor_area_m2 is None:
        raise InputError("[plant] floor_area_m2 is needed for an FMU: all results are per m².")
    ports = Ports(description, section.floor_area_m2)
    _check_aliases(section, description)
    zones, temperatures = _zones(section, ports)
    meters, weather_outputs = _other_outputs(section, ports, zones)
    if not section.actuators:
        raise InputError("[plant.actuators] is empty. Name the inputs that the controller sets.")
    burns = any(meter.signal == "fuel" for meter in meters)
    actuators, drives = zip(
        *(
            wire_actuator(name, entry, ports, zones, "fuel" if burns else "electricity")
            for name, entry in section.actuators.items()
        ),
        strict=True,
    )
    feeds, constants = wire_inputs(section, ports)

    def switches(variables: Sequence[Variable]) -> list[Variable]:
        found = (switch_of(variable, description) for variable in variables)
        return [switch for switch in found if switch and switch.name not in section.inputs]

    overriding = switches([drive.port.variable for drive in drives])
    wiring = Wiring(
        info=PlantInfo(zones, actuators, ports.floor_area_m2, len(overriding) == len(drives)),
        temperatures=temperatures,
        drives=drives,
        meters=meters,
        feeds=feeds,
        switches=(*overriding, *switches([variable for variable, _ in constants])),
        settings=(
            *ports.settings(section.parameters, "parameters", running=False),
            *constants,
            *((switch, True) for switch in switches([feed.port.variable for feed in feeds])),
        ),
        changes=tuple(
            (change.date, ports.settings(change.parameters, "changes", running=True))
            for change in section.changes
        ),
        weather_outputs=weather_outputs,
    )
    if section.battery:
        wiring = with_battery(wiring, section.battery, ports)
    _check_inputs(wiring, description)
    _check_meters(wiring)
    return wiring


def _zones(section: PlantSection, ports: Ports) -> tuple[tuple[str, ...], tuple[Port, ...]]:
    entries = section.temperatures
    if not 0 < len(entries) <= MAX_ZONES:
        raise InputError(
            f"[plant.outputs] needs 1 to {MAX_ZONES} zone temperatures, such as "
            'TRoo = { signal = "temperature", zone = "room" }.'
        )
    zones = tuple(entry.zone or name for name, entry in entries.items())
    air = [name for name, entry in entries.items() if entry.signal == "temperature"]
    if section.temperature == "operative" and air:
        raise InputError(
            f'[plant] temperature = "operative", but the zone of {air[0]} has none. Name it in '
            '[plant.outputs], with signal = "operative_temperature" and the same zone.'
        )
    twice = [zone for zone, count in Counter(map(str.casefold, zones)).items() if count > 1]
    if twice:
        raise InputError(f"[plant.outputs]: zone {twice[0]!r} has two temperatures. Keep one.")
    return zones, tuple(_output(section, name, ports, ("temperature",)) for name in entries)


def _output(section: PlantSection, name: str, ports: Ports, quantities: tuple[str, ...]) -> Port:
    entry = section.outputs[name]
    port = ports.port(ports.readable(name, "outputs"), entry.unit, quantities, "outputs")
    if entry.scale != 1 and quantities == ("temperature",):
        raise InputError(f"[plant.outputs] {name}: a temperature takes a unit, but no scale.")
    return replace(port, unit=port.unit.times(entry.scale))


def _other_outputs(
    section: PlantSection, ports: Ports, zones: Sequence[str]
) -> tuple[tuple[Meter, ...], tuple[Feed, ...]]:
    meters, weather = [], []
    for name, entry in section.outputs.items():
        where, zone = f"[plant.outputs] {name}", 0
        if entry.signal == "heat" and (entry.zone or len(zones) > 1):
            if entry.zone is None:
                raise InputError(f"{where}: say which zone gets this heat: {', '.join(zones)}.")
            zone = zone_index(entry.zone, zones, where)
        if entry.signal == "electricity" or entry.signal == "fuel" or entry.signal == "heat":
            port = _output(section, name, ports, ("power", "energy", "flux"))
            meters.append(Meter(port, entry.signal, zone, entry.cumulative))
        elif entry.signal in SIGNALS:
            weather.append(Feed(_output(section, name, ports, SIGNALS[entry.signal]), entry.signal))
    return tuple(meters), tuple(weather)


def wire_inputs(
    section: PlantSection, ports: Ports
) -> tuple[tuple[Feed, ...], list[tuple[Variable, Value]]]:
    feeds, constants = [], []
    for name, entry in section.inputs.items():
        variable = ports.writable(name, "inputs")
        if name in section.actuators:
            raise InputError(f"{name!r} is in [plant.inputs] and in [plant.actuators]. Keep one.")
        if entry.signal is None:
            assert entry.value is not None
            constants.append((variable, check_value(variable, entry.value, "[plant.inputs]")))
            continue
        unit = entry.unit or (None if variable.unit or entry.signal != "occupied" else "1")
        port = ports.port(variable, unit, SIGNALS[entry.signal], "inputs")
        if entry.scale != 1 and port.unit.quantity == "temperature":
            raise InputError(f"[plant.inputs] {name}: a temperature takes a unit, but no scale.")
        feeds.append(Feed(replace(port, unit=port.unit.times(1 / entry.scale)), entry.signal))
    return tuple(feeds), constants


def _check_aliases(section: PlantSection, description: Description) -> None:
    """Of two values for one input the last would win, and a meter would count twice."""
    written = [*section.inputs.items(), *section.actuators.items()]
    meters = [(n, e) for n, e in section.outputs.items() if n not in section.temperatures]
    for entries in (written, meters):
        seen: dict[str, str] = {}
        for name, entry in entries:
            variable = description.variables.get(name)
            other = seen.setdefault(variable.first_name if variable else name, name)
            if other != name and section.inputs.get(other) != entry:
                raise InputError(
                    f"{other!r} and {name!r} are two names of one variable in "
                    f"{description.path.name}. Keep one of them in the scenario."
                )


def _check_inputs(wiring: Wiring, description: Description) -> None:
    """An input that is forgotten would quietly stay at 0 K or 0 Pa."""
    stepped = {variable.first_name for variable in wiring.inputs}
    for _, settings in wiring.changes:
        if clash := stepped.intersection(variable.first_name for variable, _ in settings):
            raise InputError(f"[plant.changes]: {min(clash)!r} is set anew at every step.")
    covered = stepped | {variable.first_name for variable, _ in wiring.settings}
    inputs = [variable for variable in description.having("input") if variable.is_number]
    for variable in inputs:
        if switch := switch_of(variable, description):
            covered |= {variable.name, switch.name}
    if left := [variable.name for variable in inputs if variable.name not in covered]:
        more = f" and {len(left) - 10} more" if len(left) > 10 else ""
        raise InputError(
            f"{description.path.name} has inputs that the scenario leaves open: "
            f"{', '.join(left[:10])}{more}. Give each a signal or a value in [plant.inputs], or "
            "name it in [plant.actuators]."
        )


def _check_meters(wiring: Wiring) -> None:
    actuators, zones = wiring.info.actuators, wiring.info.zones
    heated = {meter.zone for meter in wiring.meters if meter.signal == "heat"}
    served = {zone for actuator in actuators for zone in actuator.zones}
    if heated and served - heated:
        raise InputError(
            f"[plant.outputs]: zone {zones[min(served - heated)]!r} has no heat meter. Give one "
            "for every controlled zone, or for none."
        )
    if bought := {meter.signal for meter in wiring.meters} - {"heat"}:
        for actuator in actuators:
            if actuator.mode != "cooling" and actuator.heating_carrier not in bought:
                raise InputError(
                    f"[plant.actuators] {actuator.name} heats with {actuator.heating_carrier}, "
                    f"but [plant.outputs] meters only {min(bought)}, so its heat would be priced "
                    "wrongly. Correct the meter's signal or heating_carrier, or add a meter."
                )
        return
    for zone in heated:
        if serving(actuators, zone, "heating") is serving(actuators, zone, "cooling") is None:
            raise InputError(f"[plant.outputs]: no actuator prices the heat of {zones[zone]!r}.")
    for actuator, drive in zip(actuators, wiring.drives, strict=True):
        needs = [
            f"{mode}_efficiency"
            for mode in ("heating", "cooling")
            if actuator.mode in (mode, "both") and getattr(actuator, f"{mode}_efficiency") is None
        ]
        needs += [] if heated else _needs_for_heat(actuator.kind, drive, wiring.info.has_builtin)
        if needs:
            raise InputError(
                "[plant.outputs] has no electricity or fuel meter. Add one, or give "
                f"[plant.actuators] {actuator.name} what it takes to work out the energy: "
                f"{' and '.join(needs)}."
            )


def _needs_for_heat(kind: str, drive: Drive, has_builtin: bool) -> list[str]:
    if kind == "setpoint":
        return ["a heat meter for its zones"]
    needs = ["capacity_w"] if kind == "modulation" and drive.capacity is None else []
    return needs + (["applied"] if has_builtin and drive.applied is None else [])
