"""An identified model: how it is made from a log, and the record that stores it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, ValidationError

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.identification.curves import Curves
from cosim.identification.energy import KNOTS_C
from cosim.identification.hours import HOURS
from cosim.identification.log import Input
from cosim.identification.network import MEASUREMENT_SD, Zone, linear_model, numbered, priors
from cosim.models.linear import LinearModel

FORMAT_VERSION = 2
METERS = ("electricity", "fuel")


class _Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    floor_area_m2: PositiveFloat
    zones: dict[str, Zone]
    inputs: list[Input]
    electricity: list[tuple[list[float], list[float]]]
    fuel: list[tuple[list[float], list[float]]]
    # Format 1 has none of the following.
    when_empty: list[list[tuple[float, float]]] | None = None
    running: list[list[NonNegativeFloat]] | None = None
    best_load: list[NonNegativeFloat] | None = None
    sensor_sd: PositiveFloat = MEASUREMENT_SD
    unsure: list[int] = []
    doubt: float = Field(0.0, ge=0, le=1)


@dataclass(frozen=True, eq=False)
class IdentifiedModel:
    """A building's thermal network and the energy that its inputs use, for any step length."""

    floor_area_m2: float
    zones: tuple[str, ...]
    inputs: tuple[Input, ...]
    network: tuple[Zone, ...]
    rates: Array
    """See :func:`~cosim.identification.energy.fit_rates`."""
    when_empty: Array
    running: Array
    """See :class:`~cosim.identification.running.Running`."""
    best_load: Array
    sensor_sd: float = MEASUREMENT_SD
    unsure: tuple[int, ...] = ()
    """Zones that it forecasts badly. Their set points keep to the edges of the band."""
    doubt: float = 0.0
    """The share of the inputs' effect, and of its cost, that it missed in the excited building."""

    def curves(self, step_s: int) -> Curves:
        """From inputs to effects. The linear model and the rates are in terms of effects."""
        return Curves(self.inputs, self.network, step_s)

    def linear(self, step_s: int) -> LinearModel:
        return linear_model(self.network, self.inputs, step_s, self.sensor_sd)

    def to_record(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "floor_area_m2": self.floor_area_m2,
            "zones": dict(zip(self.zones, self.network, strict=True)),
            "inputs": [asdict(source) for source in self.inputs],
            "temp_air": KNOTS_C.tolist(),
            **dict(zip(METERS, self.rates.tolist(), strict=True)),
            **{key: getattr(self, key).tolist() for key in ("when_empty", "running", "best_load")},
            "sensor_sd": self.sensor_sd,
            "unsure": list(self.unsure),
            "doubt": self.doubt,
        }

    @classmethod
    def from_record(cls, record: dict[str, Any], source: object) -> "IdentifiedModel":
        """Check ``record``, which people may have edited. ``source`` names it in errors."""
        try:
            stored = _Stored.model_validate(record)
            rates = np.array([stored.electricity, stored.fuel])
            if rates.shape != (len(METERS), len(stored.inputs), 2, len(KNOTS_C)) or rates.min() < 0:
                raise ValueError("each input needs two rows of energy rates, none negative")
            _check_network(stored.zones, stored.inputs)
            when_empty = _table("when_empty", stored.when_empty, rates.shape[:3])
            running = _table("running", stored.running, rates.shape[:2])
            best_load = _table("best_load", stored.best_load, rates.shape[1:2]).clip(max=1)
            if not set(stored.unsure) <= set(range(len(stored.zones))):
                raise ValueError("unsure names an unknown zone")
        except ValidationError as error:
            first = error.errors()[0]
            fault = f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}"
        except ValueError as error:
            fault = str(error)
        else:
            network = tuple(stored.zones.values())
            return cls(
                stored.floor_area_m2, tuple(stored.zones), tuple(stored.inputs), network, rates,
                when_empty, running, best_load, stored.sensor_sd, tuple(stored.unsure),
                stored.doubt,
            )  # fmt: skip
        raise InputError(f"{source} is not a valid model ({fault}). Run `cosim identify` again.")


def _table(name: str, values: list[Any] | None, shape: tuple[int, ...]) -> Array:
    table = np.zeros(shape) if values is None else np.array(values, dtype=float)
    if table.shape != shape:
        raise ValueError(f"{name} needs the shape {shape}")
    return table


def _check_network(zones: dict[str, Zone], inputs: Sequence[Input]) -> None:
    for source in inputs:
        if source.low >= source.high or not set(source.zones) <= set(range(len(zones))):
            raise ValueError(f"input {source.name!r} has an empty range or an unknown zone")
        if not {*source.closed[0], *source.closed[1]} <= set(range(HOURS)):
            raise ValueError(f"input {source.name!r} is closed in an hour beyond {HOURS - 1}")
        if source.loop and min(source.loop[0], source.loop[3]) <= 0:
            raise ValueError(f"the loop of input {source.name!r} needs a positive gain and reset")
    for z, (name, zone) in enumerate(zones.items()):
        others = set(numbered(zone, "h_zone")) & set(range(len(zones))) - {z}
        table = priors(z, len(zones), inputs, sorted(others))
        if odd := set(table) ^ set(zone):
            raise ValueError(f"zone {name!r} lacks or must not have {min(odd)!r}")
        for key, prior in table.items():
            value = zone[key]
            allowed = {"log": value > 0, "logit": 0 < value < 1, "non-negative": value >= 0}
            if not allowed.get(prior.scale, True):
                raise ValueError(f"{key} = {value:g} of zone {name!r} is out of range")
