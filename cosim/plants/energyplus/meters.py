"""The heat that each zone gets, and the energy that is bought for it."""

from cosim.plants.energyplus.engine import Engine
from cosim.plants.energyplus.idf import Object, new
from cosim.plants.energyplus.options import Options
from cosim.plants.energyplus.radiant import Radiant
from cosim.plants.energyplus.zones import Zone

END_USES = ("Heating", "Cooling", "Fans", "Pumps", "HeatRejection", "Humidifier", "HeatRecovery")
FUELS = (
    *("NaturalGas", "Propane", "FuelOilNo1", "FuelOilNo2", "Diesel", "Gasoline", "Coal"),
    *("OtherFuel1", "OtherFuel2", "DistrictHeatingWater", "DistrictHeatingSteam"),
    "DistrictCooling",
)
SITE = "ElectricityNet:Facility"
"""What the site buys, less what it feeds in."""


class Meters:
    def __init__(self, zones: list[Zone], units: list[Radiant], options: Options) -> None:
        self._options, self._zones = options, len(zones)
        self._heat: list[tuple[Object, int, float]] = []
        """A custom meter, its zone, and its sign."""
        for index, zone in enumerate(zones):
            own = [unit for unit in units if unit.zone == zone.name.upper()]
            for mode, sign in (("heating", 1.0), ("cooling", -1.0)):
                sources = [(zone.name, f"Zone Air System Sensible {mode.title()} Energy")]
                sources += [source for unit in own for source in unit.variables(mode)]
                for source in sources:
                    meter = new("Meter:Custom", f"cosim {len(self._heat)}", "Generic", *source)
                    self._heat.append((meter, index, sign))

    def objects(self) -> list[Object]:
        """What the model needs for them."""
        return [meter for meter, _, _ in self._heat]

    def connect(self, engine: Engine) -> None:
        def bought(given: tuple[str, ...] | None, resources: tuple[str, ...]) -> list[int]:
            if given is not None:
                return [engine.need("meter", name) for name in given]
            names = [f"{use}:{resource}" for use in END_USES for resource in resources]
            return [handle for name in names if (handle := engine.find("meter", name)) >= 0]

        entries = [(engine.need("meter", m[0]), index, sign) for m, index, sign in self._heat]
        electricity = bought(self._options.electricity_meters, ("Electricity",))
        entries += [(handle, self._zones, 1.0) for handle in electricity]
        entries += [(h, self._zones + 1, 1.0) for h in bought(self._options.fuel_meters, FUELS)]
        if (site := engine.find("meter", SITE)) >= 0:  # A model with no electricity has none.
            entries.append((site, self._zones + 2, 1.0))
        self._engine, self._handles = engine, [handle for handle, _, _ in entries]
        self._sums = [(place, sign) for _, place, sign in entries]

    def joules(self) -> list[float]:
        """Over the last time step: the heat of each zone with all its copies, electricity, fuel,
        and the whole site's electricity."""
        sums = [0.0] * (self._zones + 3)
        for (place, sign), value in zip(
            self._sums, self._engine.joules(self._handles), strict=True
        ):
            sums[place] += sign * value
        return sums
