"""Everything outside the building that a simulation needs, step by step."""

from dataclasses import dataclass, field

from cosim.arrays import Array, Mask
from cosim.conditions.bill import Bill
from cosim.signals import CHANNELS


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
    """Comfort limits in °C, shape (rows, zones): the tightest that hold during step ``k``."""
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
    files: tuple[str, ...] = ()
    """How each file was read."""
    finer: dict[str, Array] = field(default_factory=dict)
    """Those limits and rates that change within a step, with several rows for each step."""
    bill: Bill | None = None
    """``None`` where only the controlled energy is billed, at its price."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if hasattr(value, "setflags"):
                value.setflags(write=False)

    @property
    def occupied(self) -> Mask:
        """Whether the occupied band holds at any time of each step."""
        return self.disturbance[:, CHANNELS.index("occupied")] > 0

    def within(self, name: str, steps: slice) -> Array:
        """A limit or a rate during ``steps``, in one row for each, or in several equal parts."""
        coarse = getattr(self, name)
        fine = self.finer.get(name, coarse)
        parts = len(fine) // len(coarse)
        return fine[steps.start * parts : steps.stop * parts]
