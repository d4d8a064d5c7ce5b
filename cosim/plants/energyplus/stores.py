"""A model's own PV and stores, and how its battery and its water heater are driven."""

from difflib import get_close_matches

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.plants.energyplus.engine import Engine, Variable
from cosim.plants.energyplus.idf import Model, Object, new
from cosim.plants.energyplus.options import BatteryOptions, HeaterOptions, Options
from cosim.signals import Store, Stored
from cosim.units import WATER_WH_PER_L_K

FAMILIES = {
    "PV": ("generator:photovoltaic", "generator:pvwatts"),
    "Batteries": (
        "electricloadcenter:storage:simple",
        "electricloadcenter:storage:battery",
        "electricloadcenter:storage:liionnmcbattery",
    ),
    "Water heaters": ("waterheater:mixed", "waterheater:stratified"),
    "Ice and chilled-water tanks": (
        "thermalstorage:ice:simple",
        "thermalstorage:ice:detailed",
        "thermalstorage:chilledwater:mixed",
        "thermalstorage:chilledwater:stratified",
    ),
}
_SIMPLE, _KINETIC, _LI_ION = FAMILIES["Batteries"]
CONVERTER = 0.95
"""The efficiency of a charger that a model lacks, and the guess for its inverter's."""
_STORAGE, _BUS, _SCHEME, _CONVERTER, _MOST, _LEAST = 8, 6, 10, 12, 13, 14
"""Fields of an ElectricLoadCenter:Distribution."""


def objection(model: Model, item: Object) -> str:
    """Why it cannot be driven; empty if it can."""
    if item.kind in FAMILIES["Batteries"]:
        if (centre := _centre(model, item)) is None:
            return "no load centre has it"
        return "the model's own EMS sets it" * (centre[0].upper() in model.actuated)
    if item.kind != "waterheater:mixed":
        return "only a battery or a WaterHeater:Mixed can be driven"
    heat_pumps = model.family("waterheater:heatpump")
    schedule = item[2].upper()
    named = sum(schedule in map(str.upper, other.fields) for other in model.objects)
    reasons = {
        "it is not heated by electricity": item[10].lower() != "electricity",
        "it is a heat pump's tank": any(
            item[0].upper() in map(str.upper, h.fields) for h in heat_pumps
        ),
        "its volume or its heater is autosized, or 0": not (item.number(1) and item.number(6)),
        "its set point's schedule is shared": schedule not in model.schedules or named > 2,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def _centre(model: Model, battery: Object) -> Object | None:
    centres = model.all("ElectricLoadCenter:Distribution")
    return next((c for c in centres if c[_STORAGE].upper() == battery[0].upper()), None)


def _chosen(model: Model, family: str, name: str, table: str) -> Object:
    items = model.named(*FAMILIES[family])
    if (item := items.get(name.upper())) is None:
        near = get_close_matches(name.upper(), items, 1)
        hint = f"Did you mean '{items[near[0]][0]}'?" if near else "See cosim inspect."
        raise InputError(f"[plant.{table}] name: '{name}' is not in {model.path.name}. {hint}")
    if reason := objection(model, item):
        raise InputError(
            f"[plant.{table}]: '{item[0]}' cannot be driven: {reason}. Remove the table."
        )
    return item


def battery_sizes(model: Model, item: Object) -> tuple[float, float, float]:
    """The usable kWh, and guesses of the kW and the round trip at the meter."""
    centre = _centre(model, item)
    assert centre
    if item.kind == _SIMPLE:
        wh, trip = item.number(6) / 3600, item.number(4, 1) * item.number(5, 1)
        watts = min(item.number(7), item.number(8))
    else:
        cells = (
            item.number(4)
            * item.number(5)
            * item.number(6)
            * (item.number(10) + item.number(11))
            / 2
        )
        if item.kind == _LI_ION:
            cells = item.number(5) * item.number(6) * item.number(16, 3.342) * item.number(17, 3.2)
        # A cell's losses grow with its current. In four hours they are about a tenth.
        wh, watts, trip = cells, cells / 4, 0.9
    usable = centre.number(_MOST, 1) - centre.number(_LEAST)
    return wh * usable / 1e3, watts / 1e3, trip * CONVERTER ** (2 * _on_dc(centre))


def _on_dc(centre: Object) -> bool:
    return centre[_BUS].lower().endswith("dcstorage")


class Battery:
    """Its load centre's two actuators overrule the model's dispatch, until they are reset."""

    def __init__(self, model: Model, options: BatteryOptions, area: float) -> None:
        self._item = _chosen(model, "Batteries", options.name, "battery")
        centre = _centre(model, self._item)
        assert centre
        self._centre, self._area = centre, area
        self._range = centre.number(_LEAST), centre.number(_MOST, 1)
        self._inverter = CONVERTER if _on_dc(centre) else 1.0
        kwh, kw, trip = battery_sizes(model, self._item)
        kwh, kw = options.capacity_kwh or kwh, options.power_kw or kw
        each_way, power = (options.round_trip or trip) ** 0.5, 1e3 * kw / area
        sizes = 1e3 * kwh / area, power, power, each_way, each_way
        tracks = centre[_SCHEME].lower() in ("", "trackfacilityelectricdemandstoreexcessonsite")
        self.store = Store("battery", *sizes, 0.0, options.wear_per_kwh, True, tracks)

    def prepared(self, model: Model) -> Model:
        """Without a charger, the engine would fill a battery on the DC side from the grid for
        nothing. The model's own dispatch of such a battery never draws from the grid."""
        if not _on_dc(centre := self._centre) or centre[_CONVERTER]:
            return model
        fields = [centre[i] for i in range(max(len(centre.fields), _CONVERTER + 1))]
        fields[_CONVERTER] = "cosim charger"
        charger = new(
            "ElectricLoadCenter:Storage:Converter", fields[_CONVERTER], "", "SimpleFixed", CONVERTER
        )
        return model.edited({centre: new(centre.kind, *fields)}, [charger])

    def variables(self) -> list[Variable]:
        charge = "Simple Charge State" if self._item.kind == _SIMPLE else "Charge Fraction"
        return [
            (f"Electric Storage {name}", self._item[0])
            for name in (charge, "Charge Energy", "Discharge Energy")
        ]

    def connect(self, engine: Engine) -> None:
        self._engine, self._sensors = engine, engine.sensors(self.variables())
        self._actuators = [
            engine.need("actuator", "Electrical Storage", f"Power {way} Rate", self._centre[0])
            for way in ("Charge", "Draw")
        ]

    def drive(self, power: float) -> None:
        """In W/m² at the meter. A NaN leaves it to the model."""
        watts = max(power, 0) * self._inverter, max(-power, 0) / self._inverter
        for handle, value in zip(self._actuators, watts, strict=True):
            self._engine.write(handle, None if np.isnan(power) else self._area * value)

    def charge(self) -> float:
        share = self._engine.read(self._sensors[:1])[0]
        share /= self._item.number(6) if self._item.kind == _SIMPLE else 1.0
        return float((share - self._range[0]) / (self._range[1] - self._range[0]))

    def meters(self) -> list[tuple[Variable, float]]:
        """Its energies, and what a joule of each is at the site's meter."""
        return list(zip(self.variables()[1:], (1 / self._inverter, -self._inverter), strict=True))


class WaterHeater:
    """Its charge is its temperature within ``range``. The set point is never below that range."""

    def __init__(self, model: Model, options: HeaterOptions, area: float) -> None:
        item = self._item = _chosen(model, "Water heaters", options.name, "water_heater")
        self._schedule, self._range = model.schedules[item[2].upper()], options.range
        if options.range[1] + item.number(3) > item.number(4, 100):
            raise InputError(
                f"[plant.water_heater] range: '{item[0]}' vents above {item[4]} °C, and its "
                f"deadband is {item.number(3):g} K. Lower the range."
            )
        heat = 1e3 * item.number(1) * WATER_WH_PER_L_K * (options.range[1] - options.range[0])
        efficiency = item.number(11, 1)
        power = item.number(6) / efficiency / area
        self.store = Store("tank", heat / area, power, 0.0, efficiency, own_controls=True)

    def prepared(self, model: Model) -> Model:
        return model

    def variables(self) -> list[Variable]:
        return [
            (f"Water Heater {name}", self._item[0])
            for name in ("Final Tank Temperature", "Electricity Energy")
        ]

    def connect(self, engine: Engine) -> None:
        self._engine, self._sensors = engine, engine.sensors(self.variables()[:1])
        self._actuator = engine.need(
            "actuator", self._schedule.kind, "Schedule Value", self._schedule[0]
        )

    def drive(self, power: float) -> None:
        """The heater is on or off, whichever is nearer. A NaN leaves it to the model."""
        on = power > self.store.charge_w / 2
        point = self._range[1] + self._item.number(3) if on else self._range[0]
        self._engine.write(self._actuator, None if np.isnan(power) else point)

    def charge(self) -> float:
        low, high = self._range
        return float((self._engine.read(self._sensors)[0] - low) / (high - low))

    def meters(self) -> list[tuple[Variable, float]]:
        return [(self.variables()[1], 1.0)]


class Driven:
    """The stores that a scenario names. Rate variables show only the last of the engine's own
    sub-steps, so each energy is read through a meter."""

    def __init__(self, model: Model, options: Options, area: float) -> None:
        self.stores: list[Battery | WaterHeater] = []
        if options.water_heater:
            self.stores.append(WaterHeater(model, options.water_heater, area))
        if options.battery:
            self.stores.append(Battery(model, options.battery, area))
        self.devices = tuple(own.store for own in self.stores)

    def drive(self, powers: Array) -> None:
        for store, power in zip(self.stores, powers.tolist(), strict=True):
            store.drive(power)

    def prepared(self, model: Model) -> Model:
        for store in self.stores:
            model = store.prepared(model)
        meters = (
            new("Meter:Custom", name, "Generic", key, variable)
            for name, _, (variable, key), _ in self._meters()
        )
        return model.edited({}, meters)

    def _meters(self) -> list[tuple[str, int, Variable, float]]:
        return [
            (f"cosim store {i} {j}", i, *meter)
            for i, store in enumerate(self.stores)
            for j, meter in enumerate(store.meters())
        ]

    def variables(self) -> list[Variable]:
        return [variable for store in self.stores for variable in store.variables()]

    def connect(self, engine: Engine) -> None:
        for store in self.stores:
            store.connect(engine)
        self._engine = engine
        self._handles = [(engine.need("meter", name), i, f) for name, i, _, f in self._meters()]

    def joules(self) -> list[float]:
        """What each has taken at the site's meter over the last time step."""
        taken = [0.0] * len(self.stores)
        for handle, i, factor in self._handles:
            taken[i] += factor * self._engine.joules([handle])[0]
        return taken

    def reading(self, powers: Array) -> Stored | None:
        if not self.stores:
            return None
        return Stored(np.array([store.charge() for store in self.stores]), powers, 0 * powers, 0.0)
