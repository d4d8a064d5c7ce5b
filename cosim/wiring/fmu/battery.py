"""From ``[plant.battery]`` to the ports of an FMU's battery."""

from dataclasses import replace

from cosim.errors import InputError
from cosim.plants.fmu.description import Variable
from cosim.plants.fmu.ports import Ports
from cosim.plants.fmu.units import Unit
from cosim.plants.fmu.wiring import BatteryPorts, Port, Wiring, switch_of
from cosim.scenario.stores import BatterySection, OwnBatterySection
from cosim.signals import Store


def with_battery(wiring: Wiring, section: OwnBatterySection, ports: Ports) -> Wiring:
    assert section.input and section.charge and section.capacity_kwh and section.power_kw

    def power(variable: Variable) -> Port:
        port = ports.port(variable, section.unit, ("power",), "battery")
        return replace(port, unit=port.unit.times(1 if section.positive == "charging" else -1))

    given, (empty, full) = ports.writable(section.input, "battery"), section.range
    others = [*wiring.inputs, *(variable for variable, _ in wiring.settings)]
    if any(other.first_name == given.first_name for other in others):
        raise InputError(
            f"{section.input!r} is in [plant.battery], and in [plant.inputs] or [plant.actuators] "
            "too. Keep one."
        )
    share = Unit("share", 1 / (full - empty), -empty / (full - empty))
    battery = BatteryPorts(
        power(given),
        Port(ports.readable(section.charge, "battery"), share),
        power(ports.readable(section.power, "battery")) if section.power else None,
        switch_of(given, ports.description),
    )
    size, most = (
        1e3 * kilo / ports.floor_area_m2 for kilo in (section.capacity_kwh, section.power_kw)
    )
    each_way = (section.round_trip or BatterySection.model_fields["round_trip"].default) ** 0.5
    wear, own = section.wear_per_kwh, battery.switch is not None
    device = Store("battery", size, most, most, each_way, each_way, 0.0, wear, own)
    return replace(wiring, battery=battery, info=replace(wiring.info, stores=(device,)))
