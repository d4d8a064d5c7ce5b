"""The plant and the weather of a case on a BOPTEST server."""

from pathlib import Path

from cosim.errors import InputError
from cosim.plants.base import Plant
from cosim.plants.boptest.case import PREFIX, WARMUP_DAYS, Case
from cosim.plants.boptest.client import Address, local_url
from cosim.plants.boptest.plant import ServerPlant
from cosim.plants.boptest.remote import fetch
from cosim.scenario.boptest import BoptestSection
from cosim.scenario.plant import PlantSection
from cosim.scenario.weather import WeatherSection
from cosim.weather.series import Weather
from cosim.wiring.fmu.signals import wire
from cosim.wiring.recorded_weather import case_weather


def address_of(section: PlantSection) -> Address:
    url = section.boptest and section.boptest.url
    return Address(url or local_url(), section.model.removeprefix(PREFIX), section.timeout_s)


def build_server(section: PlantSection, step_s: int) -> Plant:
    """The plant, not yet started."""
    address, options = address_of(section), section.boptest or BoptestSection()
    wiring = wire(section, fetch(address).description)
    if wiring.feeds:
        raise InputError(
            f"[plant.inputs] {wiring.feeds[0].port.variable.name}: {address.name} keeps its own "
            "weather and gains. Give a value, or leave the input out."
        )
    if all(meter.signal == "heat" for meter in wiring.meters):
        raise InputError(f"[plant.outputs] needs an electricity or fuel meter for {address.name}.")
    period = options.period if options.warmup_days == WARMUP_DAYS else None
    return ServerPlant(address, wiring, options.price, period, options.warmup_days)


def server_weather(plant: PlantSection, section: WeatherSection, step_s: int) -> Weather:
    address = address_of(plant)
    if section.source != WeatherSection().source:
        raise InputError(
            f"{address.name} keeps its own weather, so {Path(section.source).name} would not reach "
            "it. Leave out --weather."
        )
    return case_weather(Case(address.name, {}, columns=fetch(address).columns), section, step_s)
