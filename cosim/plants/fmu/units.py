"""The units that FMUs use for the quantities that cosim exchanges with them."""

import math
import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """cosim's value is ``factor * value + offset``, in °C, W, J, m/s, Pa, degrees, s or m²."""

    quantity: str
    factor: float = 1.0
    offset: float = 0.0

    def inward(self, value: float) -> float:
        return self.factor * value + self.offset

    def times(self, factor: float) -> "Unit":
        return Unit(self.quantity, self.factor * factor, self.offset * factor)


_BTU_J = 1055.05585262
_FACTORS: dict[str, dict[str, float]] = {
    "power": {"W": 1, "kW": 1e3, "MW": 1e6, "J/s": 1, "Btu/h": _BTU_J / 3600},
    "energy": {"J": 1, "kJ": 1e3, "MJ": 1e6, "Wh": 3600, "kWh": 3.6e6, "Btu": _BTU_J},
    "flux": {"W/m2": 1, "kW/m2": 1e3},
    "speed": {"m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704},
    "pressure": {"Pa": 1, "hPa": 100, "kPa": 1e3, "mbar": 100, "bar": 1e5},
    "angle": {"deg": 1, "rad": 180 / math.pi},
    "share": {"1": 1, "%": 0.01},
    "time": {"s": 1, "min": 60, "h": 3600},
    "area": {"m2": 1, "ft2": 0.09290304},
}
UNITS = {
    "K": Unit("temperature", 1.0, -273.15),
    "degC": Unit("temperature"),
    "degF": Unit("temperature", 5 / 9, -160 / 9),
    **{
        name: Unit(quantity, factor)
        for quantity, factors in _FACTORS.items()
        for name, factor in factors.items()
    },
}
_SPELLINGS = {
    **{name.lower(): name for name in UNITS if not name.startswith("M")},
    **{"c": "degC", "celsius": "degC", "f": "degF", "fahrenheit": "degF", "kelvin": "K"},
    **{"-": "1", "percent": "%", "watt": "W", "watts": "W", "wm-2": "W/m2", "ms-1": "m/s"},
}
_EXPONENTS: dict[tuple[int, ...], str] = {  # of kg, m, s and K
    (0, 0, 0, 1): "K",
    (1, 2, -3, 0): "W",
    (1, 2, -2, 0): "J",
    (1, 0, -3, 0): "W/m2",
    (0, 1, -1, 0): "m/s",
    (1, -1, -2, 0): "Pa",
}


def parse_unit(text: str | None) -> Unit | None:
    """The unit that ``text`` spells, or ``None``."""
    plain = re.sub(r"[\s.*^()\[\]_]", "", text or "").replace("°", "deg").replace("²", "2")
    return UNITS.get(plain) or UNITS.get(_SPELLINGS.get(plain.lower(), ""))


def from_base_units(exponents: tuple[int, ...], factor: float, offset: float) -> Unit | None:
    """A unit that an FMU defines itself: its SI value is ``factor * value + offset``."""
    si = UNITS.get(_EXPONENTS.get(exponents, ""))
    return Unit(si.quantity, factor, offset + si.offset) if si and factor > 0 else None


def unit_names(*quantities: str) -> str:
    return ", ".join(name for name, unit in UNITS.items() if unit.quantity in quantities)
