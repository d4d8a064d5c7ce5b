"""Everything outside the building that a simulation needs, step by step."""

from dataclasses import dataclass

from cosim.arrays import Array


@dataclass(frozen=True, eq=False)
class Conditions:
    """Row ``k`` is simulation step ``k``. The rows reach OUTLOOK_HOURS past the last step.

    The arrays are read-only, because every :class:`Outlook` shares them.
    """

    step_s: int
    first_step: int
    """Step 0 of the simulation on the weather's axis."""
    steps: int
    disturbance: Array
    """The true CHANNELS, shape (rows, len(CHANNELS))."""
    lower: Array
    """Comfort limits in °C at instant ``k``, shape (rows, zones)."""
    upper: Array
    electricity_price: Array
    """Per kWh, shape (rows,)."""
    fuel_price: Array
    electricity_emissions: Array
    """kg of CO₂ per kWh, shape (rows,)."""
    fuel_emissions: Array
    discomfort_price: float
    """Per K·h and m² of floor."""
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if hasattr(value, "setflags"):
                value.setflags(write=False)
